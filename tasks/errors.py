"""The errors that reach users as a message, with no traceback."""


class KFactorError(Exception):
    """The work failed, or has no solution. The command line exits with 1.

    Every error of this package derives from it.

    Examples
    --------
    >>> import kfactor
    >>> issubclass(kfactor.NoFactorError, kfactor.KFactorError)
    True
    """


class InputError(KFactorError, ValueError):
    """A spec, file, store or argument cannot be used. The command line exits with 2.

    It is also a `ValueError`.

    Examples
    --------
    >>> import kfactor
    >>> try:
    ...     kfactor.predict(k=0, c=2)
    ... except kfactor.InputError as error:
    ...     print(error)
    k must be at least 1, not 0
    """
