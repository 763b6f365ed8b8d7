"""The errors that a user is meant to read."""


class InputError(ValueError):
    """Bad input or an impossible job. The message is one line: what is wrong, where, and what to do."""
