"""The Model page: the roles, the learner and the fit."""
