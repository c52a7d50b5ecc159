"""The errors that reach users as a message, with no traceback."""


class KFactorError(Exception):
    """The work failed, or has no solution. The command line exits with 1."""


class InputError(KFactorError, ValueError):
    """A spec, file, store or argument cannot be used. The command line exits with 2."""
