"""A user's demand model in place of coverage: how it is asked, and the surrogate that is fitted to it."""
