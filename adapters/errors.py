"""The failure that a command reports without a traceback."""


class AdapterError(Exception):
    """Something outside the program went wrong. The message names the cause and the remedy; exit status 1."""


class UsageError(AdapterError):
    """The call itself was wrong, such as a column that the file does not have; exit status 2."""
