"""A kernel's function as numba sees it, with the helpers that machine code has its own way."""

from functools import cache
from types import FunctionType
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from des.kernels import numbers
from tiersim_jit.compiling import jit


@cache
def jitted(function: Any, *, for_python: bool = False, is_part: bool = True) -> Any:
    """A function for numba, in whose view the functions that it calls are compiled too.

    Only machine code can call it, unless it is `for_python`, which takes longer to compile. Unless
    it `is_part` of its callers, it has an address of its own.
    """
    scope = dict(function.__globals__)
    for name in set(function.__code__.co_names).intersection(scope):
        if isinstance(called := scope[name], FunctionType):
            scope[name] = jitted(called) if hasattr(called, "is_kernel") else _NATIVE.get(called)
    copy = FunctionType(function.__code__, scope)
    copy.__qualname__ += "_for_python" * for_python + "_part" * is_part
    return jit(copy, "des", is_part=is_part, no_cpython_wrapper=not for_python)


def _native_normal_quantile() -> Any:
    """SciPy's own routine, linked by name so that the machine code can be kept."""
    address = extending.get_cython_function_address("scipy.special.cython_special", "ndtri")
    binding.add_symbol("tiersim_ndtri", address)
    ndtri = types.ExternalFunction("tiersim_ndtri", types.float64(types.float64, types.intc))
    return jit(lambda share: ndtri(share, 0), "des", is_part=True, no_cpython_wrapper=True)


def _native_prefetch(_: Any, buffer: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        items = context.make_array(buffer)(context, builder, arguments[0]).data
        item = builder.bitcast(builder.gep(items, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        to_read, to_keep, is_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [item, to_read, to_keep, is_data])

    return types.none(buffer, types.int64), lower


_NATIVE: dict[object, Any] = {
    numbers.preload: extending.intrinsic(_native_prefetch),
    numbers.unsigned: types.uint64,
    numbers.signed: types.int64,
    numbers.normal_quantile: _native_normal_quantile(),
}
