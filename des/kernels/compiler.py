"""Switching a kernel to machine code.

The kernel's attributes are copied into a record, which machine code reads through one pointer.
The object then changes class, so that Python reads and writes that same record, and calls the
compiled methods. Each is compiled when first needed, and kept on disk for later runs.
"""

import inspect
from ctypes import addressof, c_char
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numba import config, from_dtype, types

from des.kernels import Interface, Kernel
from des.kernels.numba_types import NUMBERS, WORDS, InterfaceType, KernelType, RecordType
from tiersim_jit import CompileError, warn_of_failure
from tiersim_jit.buffers import BufferType


def switch_to_machine_code(kernel: Any) -> None:
    if config.DISABLE_JIT:
        return
    values, cls = vars(kernel), kernel.__class__
    fields = {name: kind for name, value in values.items() if (kind := _type_of(value))}
    shared = {name: values[name] for name in fields}
    kernel.__class__ = _compiled_class(cls, *fields.items())  # If this fails, nothing has changed.
    values["_record"] = np.zeros(WORDS * len(fields) + 1, np.int64)
    kernel._record[0] = kernel.method_table.ctypes.data
    for name, value in shared.items():
        setattr(kernel, name, value)


def _type_of(value: object) -> Any:
    """How machine code sees an attribute; None if it does not."""
    if isinstance(value, _Compiled):
        return value.known_as
    if isinstance(value, memoryview):
        return _buffer_type(value.format)
    if isinstance(value, tuple) and value and isinstance(value[0], Kernel):
        (kind,) = {_type_of(part) for part in value}
        return BufferType(kind)
    return NUMBERS.get(type(value.item() if isinstance(value, np.generic) else value))


@cache
def _buffer_type(item_format: str) -> Any:
    return BufferType(from_dtype(np.dtype(item_format)))


class _Compiled:
    known_as: KernelType
    """Its type to the kernels that hold it."""
    method_table: Any
    """For an interface, the address of each of its methods."""
    _record: Any

    @cached_property
    def address(self) -> int:
        return int(self._record.ctypes.data)


@cache
def _compiled_class(cls: type, *fields: tuple[str, Any]) -> type:
    own_type = RecordType(cls, dict(fields))
    members: dict[str, Any] = {"known_as": own_type, "method_table": np.zeros(0)}
    for base in cls.__mro__:
        if Interface in base.__bases__:
            members["known_as"] = interface = InterfaceType(base)
            members["method_table"] = np.array([*map(own_type.address, interface.methods)])
    for name, kind in own_type.fields.items():
        field = _Number if kind in NUMBERS.values() else _Reference
        members[name] = field(name, own_type.place(name), kind)
    for name, _ in inspect.getmembers(cls, lambda member: hasattr(member, "is_kernel")):
        members[name] = cached_property(partial(_bound, own_type, name))
    return type(cls.__name__, (cls, _Compiled), members)


def _bound(own_type: RecordType, name: str, kernel: _Compiled) -> Any:
    """The compiled method itself. Going round numba's dispatcher saves most of a call's cost."""
    try:
        return partial(own_type.entry_point(name), kernel.address)
    except CompileError as error:
        warn_of_failure(error)
        return partial(getattr(own_type.cls, name), kernel)


class _Number:
    """An attribute that lives in the record, since machine code may change it."""

    def __init__(self, name: str, word: int, kind: Any) -> None:
        self._name, self._word = name, word
        self._dtype = np.float64 if kind == types.float64 else np.int64

    def __get__(self, kernel: _Compiled, owner: type) -> Any:
        return kernel._record.view(self._dtype).item(self._word)

    def __set__(self, kernel: _Compiled, value: float) -> None:
        if self._dtype is np.int64 and isinstance(value, float | np.floating):
            raise TypeError(f"{self._name} was compiled as a whole number, and cannot be {value}.")
        kernel._record.view(self._dtype)[self._word] = value


class _Reference:
    """A buffer or a kernel. The record has its address, and the object keeps it alive."""

    def __init__(self, name: str, word: int, kind: Any) -> None:
        self._name, self._word, self._kind = name, word, kind

    def __set__(self, kernel: _Compiled, value: Any) -> None:
        if (kind := _type_of(value)) is not self._kind and kind != self._kind:
            raise TypeError(f"{self._name} was compiled as {self._kind}, and cannot change type.")
        vars(kernel)[self._name] = value
        if isinstance(value, _Compiled):
            kernel._record[self._word] = value.address
            return
        if isinstance(value, tuple):
            value = vars(kernel)[f"{self._name} addresses"] = np.array([p.address for p in value])
        kernel._record[self._word] = addressof(c_char.from_buffer(value)) if len(value) else 0
        kernel._record[self._word + 1] = len(value)
