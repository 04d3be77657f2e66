"""The Tests page: whether the effect varies, and along what."""
