"""The search's functions run as machine code or, where that cannot be had, as Python."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from placement.per_node.state import State
from tiersim_jit import CompileError, warn_of_failure

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile at the first call. The function must not allocate."""
    return cast(Function, _Compiled(function))


class _Compiled:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._failed = function, False

    def __call__(self, *arguments: Any) -> Any:
        if not self._failed and self._dispatcher:
            try:
                return self._dispatcher(*arguments)
            except CompileError as error:
                warn_of_failure(error)
                self._failed = True
        with np.errstate(all="ignore"):  # As in machine code.
            return self._function(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes this for, in a function that calls it."""
        return self._part._numba_type_

    @cached_property
    def _part(self) -> Any:
        return self._jitted(is_part=True, no_cpython_wrapper=True)

    @cached_property
    def _dispatcher(self) -> Any:
        return self._jitted()

    def _jitted(self, **options: bool) -> Any:
        """None if numba is switched off, or broken."""
        try:
            import numba

            from tiersim_jit.addresses import pass_by_address
            from tiersim_jit.compiling import jit

            if not numba.config.DISABLE_JIT:
                pass_by_address(State)
                return jit(self._function, "placement", **options)
        except Exception as error:
            warn_of_failure(error)
        return None
