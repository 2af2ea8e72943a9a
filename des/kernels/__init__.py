"""Kernels: state in plain arrays, with methods that run as Python or as machine code.

Positions, neighbour search, the channel and the caches are needed by both engines, and must be
fast in long runs without making short ones wait for a compiler. So each is written once, as a
`Kernel`. It starts as an ordinary Python object, and `compile` switches it to machine code in
place. Both ways give the same numbers.

A method marked `@kernel` keeps to what numba can compile without allocating: numbers, loops, `math`
and other `@kernel` functions, but no `:=`, `super()`, `try`, closure or recursion. It takes and
returns `int`, `float` and `bool`, as annotated. It sees those attributes that are numbers, buffers,
other kernels, or a tuple of like kernels. Anything that allocates, such as growing a buffer, is an
ordinary method. An attribute keeps the type that it starts with, so start a sum at `0.0`: a method
that would round a float is refused. Whatever cannot be compiled runs as Python, with a warning that
the tests take for an error.

Machine code checks no index. So a buffer that can fill needs `check_index`, and a change is best
tried as Python first, with `NUMBA_DISABLE_JIT=1`.

Where there is a choice, as among eviction policies, the base class is an `Interface`. Others know
only its public `@kernel` methods, so they are compiled once, whichever subclass they are given.
"""

import sys
from collections.abc import Callable, Iterator, MutableSequence
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tiersim_jit import warn_of_failure

FloatBuffer = MutableSequence[float]
IntBuffer = MutableSequence[int]
FlagBuffer = MutableSequence[bool]
"""Views of NumPy arrays. Python reads their items three times as fast as an array's."""

Function = TypeVar("Function", bound=Callable[..., Any])
Buffer = TypeVar("Buffer", FloatBuffer, IntBuffer, FlagBuffer)


def kernel(function: Function) -> Function:
    """Mark a method or function as fit for compiling."""
    function.is_kernel = True  # type: ignore[attr-defined]
    return function


@kernel
def check_index(index: int, length: int) -> None:
    """Call this before using the next place of a buffer that can fill."""
    if index < 0 or index >= length:
        raise IndexError("A buffer of a kernel has no such place: its owner made too little room.")


class Kernel:
    runs_python = False
    """Set by a subclass whose methods call a user's code, and so cannot be compiled."""

    def compile(self) -> Self:
        """Switch to machine code. A kernel that needs Python stays, but its parts switch."""
        if hasattr(self, "known_as"):  # It has switched, and so have all its parts.
            return self
        for part in self._parts():
            part.compile()
        if not self.needs_python:
            try:
                from des.kernels.compiler import switch_to_machine_code

                switch_to_machine_code(self)
            except Exception as error:
                warn_of_failure(error)
                self.runs_python = True
        return self

    @classmethod
    def has_machine_code(cls) -> bool:
        """Whether one of this class has been compiled, so that another would cost no wait."""
        return any("known_as" in vars(compiled) for compiled in cls.__subclasses__())

    @property
    def needs_python(self) -> bool:
        if hasattr(self, "known_as"):
            return False
        return self.runs_python or any(part.needs_python for part in self._parts())

    def _grow_buffers(self, size: int, *names: str) -> None:
        """Lengthen these of its buffers; with none named, all."""
        buffers = [name for name, value in vars(self).items() if isinstance(value, memoryview)]
        for name in names or buffers:
            setattr(self, name, grown(getattr(self, name), size))

    def _parts(self) -> Iterator["Kernel"]:
        for value in vars(self).values():
            parts = value if isinstance(value, tuple) else (value,)
            yield from (part for part in parts if isinstance(part, Kernel))


class Interface(Kernel):
    """A direct subclass is a set of methods, and its own subclasses are the choices."""


def is_worth_compiling(interpreted_s: float) -> bool:
    """Whether work that takes so long as Python repays the wait for numba, which loads slowly."""
    return interpreted_s > (0.03 if "des.kernels.compiler" in sys.modules else 0.6)


def floats(values: ArrayLike) -> FloatBuffer:
    return cast(FloatBuffer, _view(values, np.float64))


def ints(values: ArrayLike) -> IntBuffer:
    """Whole numbers below two billion, such as nodes and contents."""
    return cast(IntBuffer, _view(values, np.int32))


def longs(values: ArrayLike) -> IntBuffer:
    return cast(IntBuffer, _view(values, np.int64))


def flags(values: ArrayLike) -> FlagBuffer:
    return cast(FlagBuffer, _view(values, np.bool_))


def array(buffer: FloatBuffer | IntBuffer | FlagBuffer) -> NDArray[Any]:
    """The same memory as a NumPy array."""
    return np.asarray(buffer)


def grown(buffer: Buffer, size: int, filler: float = 0) -> Buffer:
    """A longer copy."""
    longer = np.full(size, filler, array(buffer).dtype)
    longer[: len(buffer)] = buffer
    return cast(Buffer, longer.data)


def _view(values: ArrayLike, dtype: type) -> object:
    items: NDArray[Any] = np.ascontiguousarray(values, dtype)
    return (items if items.flags.writeable else items.copy()).data
