"""numba's steps from Python to LLVM's input, without those that kernels have no use for.

Kernels have no closures, array expressions or `try`, and own no memory. The time of compiling
follows the number of steps, and the number of instructions that they make.
"""

from copy import copy
from functools import cache
from typing import Any

from numba import extending
from numba.core import callconv, cgutils, compiler, compiler_machinery, cpu, types, typing
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped

from tiersim_jit.rounding import RefuseRounding

PASSES = [
    untyped.TranslateByteCode,
    untyped.FixupArgs,
    untyped.GenericRewrites,
    untyped.ReconstructSSA,
    typed.NopythonTypeInference,
    RefuseRounding,
    typed.PreLowerStripPhis,
    typed.AnnotateTypes,
    typed.NativeLowering,
    typed.NoPythonBackend,
]


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = copy(state.typingctx)  # The originals serve the user's own numba code.
        state.typingctx.__class__ = _Typing
        state.targetctx = state.targetctx.subtarget(
            __class__=_Target, typing_context=state.typingctx
        )
        passes = compiler_machinery.PassManager("kernel")
        for each in PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _ShortCalls(callconv.CPUCallConv):  # type: ignore[misc]
    """A callee writes its exception where the caller would, so passing it on is one instruction."""

    def call_function(
        self, builder: Any, callee: Any, result: Any, kinds: Any, arguments: Any, attrs: Any = None
    ) -> Any:
        if builder.function.ftype.return_type != callconv.errcode_t:  # It is called from Python.
            return super().call_function(builder, callee, result, kinds, arguments, attrs)
        with builder.goto_entry_block():
            place = builder.alloca(self.get_return_type(result).pointee)
        packed = self._get_arg_packer(kinds).as_arguments(builder, arguments)
        code = builder.call(callee, [place, self._get_excinfo_argument(builder.function), *packed])
        unused = dict.fromkeys(callconv.Status._fields)
        status = callconv.Status(
            **unused | {"code": code, "is_error": cgutils.is_true(builder, code)}
        )
        return status, self.context.get_returned_value(builder, result, builder.load(place))

    def return_status_propagate(self, builder: Any, status: Any) -> None:
        builder.ret(status.code)


class _Target(cpu.CPUContext):  # type: ignore[misc]
    call_conv = property(_ShortCalls)


class _CachedFunction(types.Function):
    """numba would try every meaning of `+` twice for each use of it."""

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        known, key = vars(self).setdefault("_known", {}), (*arguments, *dict(keywords).items())
        if key not in known:
            known[key] = super().get_call_type(context, arguments, keywords)
        return known[key]


class _Typing(typing.Context):  # type: ignore[misc]
    def _lookup_global(self, value: Any) -> Any:
        found = super()._lookup_global(value)
        return _cached(found) if type(found) is types.Function else found


@cache
def _cached(function: Any) -> _CachedFunction:
    return _CachedFunction(function.templates)


extending.register_model(_CachedFunction)(extending.models.OpaqueModel)
