"""Teaching numba what a kernel is: a pointer to a record, with attributes and methods.

numba's own `jitclass` cannot be kept on disk between runs, has no subclasses, and counts
references at every step. A kernel owns no memory in machine code, so passing one costs one word.
"""

import inspect
from functools import cache
from importlib import import_module
from typing import Any, get_args

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing import templates

from des.kernels.machine_code import jitted
from tiersim_jit.buffers import make_buffer
from tiersim_jit.store import digest, source_digest

WORDS = 2
"""The room of an attribute in a record: an address and a length, or a number."""
NUMBERS = {bool: types.boolean, int: types.int64, float: types.float64}

_WORD = ir.IntType(64)


class KernelType(types.Type):  # type: ignore[misc]
    """It names its class instead of holding it, since numba keeps types on disk."""

    def __init__(self, cls: type, fields: dict[str, Any]) -> None:
        self.module, self.class_name, self.fields = cls.__module__, cls.__name__, fields
        sources = [source_digest(base.__module__) for base in cls.__mro__[:-1]]
        super().__init__(f"{cls.__name__}_{digest(cls, type(self), fields, sources)}")

    @property
    def cls(self) -> Any:
        return getattr(import_module(self.module), self.class_name)

    def signature(self, name: str) -> Any:
        declared = inspect.signature(getattr(self.cls, name), eval_str=True)
        _, *arguments = (each.annotation for each in declared.parameters.values())
        signature = _declared(declared.return_annotation)(self, *map(_declared, arguments))
        return signature.replace(pysig=declared)

    def call(self, context: Any, builder: Any, name: str, arguments: Any) -> Any:
        raise NotImplementedError


class RecordType(KernelType):
    """A kernel of a known class. Its methods are called directly, and may be inlined."""

    def place(self, name: str) -> int:
        """Where an attribute is in the record, after the address of the method table."""
        return 1 + WORDS * list(self.fields).index(name)

    def entry_point(self, name: str) -> Any:
        """What Python calls, with the record's address first."""
        return _compiled(self, name, for_python=True, is_part=False).entry_point

    def address(self, name: str) -> int:
        method = _compiled(self, name, is_part=False)
        return int(method.library.get_pointer_to_function(method.fndesc.llvm_func_name))

    def call(self, context: Any, builder: Any, name: str, arguments: Any) -> Any:
        method = _compiled(self, name)
        context.add_linking_libs([method.library])
        return context.call_internal(builder, method.fndesc, method.signature, arguments)


class InterfaceType(KernelType):
    """A kernel of any subclass. Its methods are called through the table in its record."""

    def __init__(self, cls: type) -> None:
        super().__init__(cls, {})

    @property
    def methods(self) -> list[str]:
        marked = inspect.getmembers(self.cls, lambda member: hasattr(member, "is_kernel"))
        return [name for name, _ in marked if not name.startswith("_")]

    def call(self, context: Any, builder: Any, name: str, arguments: Any) -> Any:
        signature, convention = self.signature(name), context.call_conv
        pointer = convention.get_function_type(signature.return_type, signature.args).as_pointer()
        table = builder.load(_word(builder, arguments[0], 0, _WORD.as_pointer()))
        method = builder.load(_word(builder, table, self.methods.index(name), pointer))
        given = signature.return_type, signature.args, arguments
        status, result = convention.call_function(builder, method, *given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result


@cache
def _compiled(kind: RecordType, name: str, **how: bool) -> Any:
    method = jitted(getattr(kind.cls, name), **how)
    signature = kind.signature(name)
    method.compile(signature)
    return method.overloads[signature.args]


def _declared(annotation: Any) -> Any:
    if parts := get_args(annotation):
        return types.Tuple([NUMBERS[part] for part in parts])
    return types.none if annotation is None else NUMBERS[annotation]


def _word(builder: Any, words: Any, place: int, kind: Any) -> Any:
    return builder.bitcast(builder.gep(words, [_WORD(place)]), kind.as_pointer())


class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: KernelType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = KernelType

    def generic_resolve(self, kind: KernelType, name: str) -> Any:
        if not hasattr(getattr(kind.cls, name, None), "is_kernel"):
            return kind.fields.get(name)
        _lower_calls_of(name)
        members = {"key": (KernelType, name), "cases": [kind.signature(name).as_method()]}
        return types.BoundFunction(type(name, (templates.ConcreteTemplate,), members), kind)


@cache
def _lower_calls_of(name: str) -> None:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return signature.args[0].call(context, builder, name, arguments)

    imputils.lower_builtin((KernelType, name), KernelType, types.VarArg(types.Any))(call)


def _get(context: Any, builder: Any, kind: RecordType, record: Any, name: str) -> Any:
    field, place = kind.fields[name], kind.place(name)
    if not isinstance(field, types.Array):
        word = _word(builder, record, place, context.get_data_type(field))
        return context.unpack_value(builder, field, word)
    item = context.get_data_type(field.dtype)
    data = builder.load(_word(builder, record, place, item.as_pointer()))
    length = builder.load(_word(builder, record, place + 1, _WORD))
    return make_buffer(context, builder, field, data, length)


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (record, value) = signature.args, arguments
    if (field := kind.fields[name]) not in NUMBERS.values():
        raise TypeError(f"{name} is not a number, so only an ordinary method can set it.")
    word = _word(builder, record, kind.place(name), context.get_data_type(field))
    context.pack_value(builder, field, context.cast(builder, value, given, field), word)


def _from_address(kind: RecordType, address: Any, call: Any) -> Any:
    pointer = call.builder.inttoptr(call.pyapi.long_as_longlong(address), _WORD.as_pointer())
    return extending.NativeValue(pointer)


extending.register_model(RecordType)(_Pointer)
extending.register_model(InterfaceType)(_Pointer)
extending.unbox(RecordType)(_from_address)
templates.infer_getattr(_Attributes)
imputils.lower_getattr_generic(RecordType)(_get)
imputils.lower_setattr_generic(RecordType)(_set)
