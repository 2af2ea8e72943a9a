"""Handing a large named tuple from function to function by its address.

numba would pass seven words for each of its arrays at every call, which is very slow to compile.
"""

from functools import cache
from typing import Any

from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates, typeof

from tiersim_jit.buffers import BufferType
from tiersim_jit.store import digest


@cache
def pass_by_address(cls: type) -> None:
    """Machine code can then read the fields of this named tuple, and hand it on."""
    as_tuple = typeof.typeof_impl.dispatch(tuple)
    typeof.typeof_impl.register(cls, lambda *arguments: AddressType(as_tuple(*arguments)))


class AddressType(types.Type):  # type: ignore[misc]
    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"{whole.instance_class.__name__}_{digest(whole)}")


class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: AddressType) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = AddressType

    def generic_resolve(self, kind: AddressType, name: str) -> Any:
        field = kind.whole[kind.whole.fields.index(name)]
        is_buffer = isinstance(field, types.Array) and (field.ndim, field.layout) == (1, "C")
        return BufferType(field.dtype) if is_buffer else field


def _get(context: Any, builder: Any, kind: AddressType, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(kind.whole).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, whole, 0, kind.whole.fields.index(name)))
    # The tuple is written before its entry is called, and no entry is inlined: see `linking`.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


def _from_python(kind: AddressType, value: Any, call: Any) -> Any:
    whole = call.unbox(kind.whole, value)
    place = cgutils.alloca_once_value(call.builder, whole.value)
    address = call.builder.bitcast(place, cgutils.voidptr_t)
    return extending.NativeValue(address, whole.is_error, whole.cleanup)


extending.register_model(AddressType)(_Pointer)
extending.unbox(AddressType)(_from_python)
templates.infer_getattr(_Fields)
imputils.lower_getattr_generic(AddressType)(_get)
