"""Compiling with numba, for both `des` and `placement`. All of it is internal.

This file and `store` do not import numba, which is slow to load and may be broken.
"""

import warnings

_failures: list[Exception] = []


class CompileError(Exception):
    """Not one of numba's errors, which it would take for the fault of a caller."""


def warn_of_failure(error: Exception) -> None:
    """Only of the first, since one cause usually stops many functions."""
    if not _failures:
        warnings.warn(
            "tiersim could not compile some of its code, and runs that as Python. The results are"
            f" the same, but may take a hundred times as long. The cause: {error}",
            RuntimeWarning,
            stacklevel=2,
        )
    _failures.append(error)
