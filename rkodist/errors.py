"""The two ways in which rkodist fails on purpose."""


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message gives the cause and the remedy."""


class RunError(RuntimeError):
    """A run started and could not go on. The best result so far is kept."""
