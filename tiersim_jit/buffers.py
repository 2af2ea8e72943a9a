"""Buffers in machine code: numba's arrays, with a much shorter way to make one and to index it.

Kernels do little else, and the compiler's time follows the number of instructions that it is given.
"""

import operator
from typing import Any

from numba import extending, types
from numba.core import cgutils, datamodel, imputils


class BufferType(types.Array):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        super().__init__(item, 1, "C", name=f"buffer({item})")


def make_buffer(context: Any, builder: Any, kind: BufferType, items: Any, length: Any) -> Any:
    model, size = context.data_model_manager[kind], getattr(kind.dtype, "bitwidth", 64) // 8
    fields = {"itemsize": size, "strides": [size]}
    constants = [
        model.get_model(place).get_value_type()(fields.get(name))
        for place, name in enumerate(model._fields)
    ]
    buffer = builder.insert_value(
        model.get_value_type()(constants), items, _place(context, kind, "data")
    )
    buffer = builder.insert_value(buffer, length, _place(context, kind, "nitems"))
    return builder.insert_value(buffer, length, [_place(context, kind, "shape"), 0])


def _place(context: Any, kind: BufferType, field: str) -> Any:
    return context.data_model_manager[kind].get_field_position(field)


def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to it. As in Python, a negative index counts from the end."""
    (kind, index_kind, *_), (buffer, index, *_) = signature.args, arguments
    index = context.cast(builder, index, index_kind, types.int64)
    length = builder.extract_value(buffer, _place(context, kind, "nitems"))
    from_end = builder.add(index, length)
    index = builder.select(builder.icmp_signed("<", index, index.type(0)), from_end, index)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, length)
    return builder.gep(builder.extract_value(buffer, _place(context, kind, "data")), [index], True)


def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = _item(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.args[0].dtype, item)


def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    kind, item = signature.args[0].dtype, _item(context, builder, signature, arguments)
    context.pack_value(
        builder, kind, context.cast(builder, arguments[2], signature.args[2], kind), item
    )


extending.register_model(BufferType)(datamodel.models.ArrayModel)
imputils.lower_builtin(operator.getitem, BufferType, types.Integer)(_get)
imputils.lower_builtin(operator.setitem, BufferType, types.Integer, types.Any)(_set)
