"""The learners that estimate the propensity and the arms' mean outcomes."""
