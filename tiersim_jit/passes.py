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
        typer = state.typingctx = _own_copy(state.typingctx)
        state.targetctx = state.targetctx.subtarget(__class__=_Target, typing_context=typer)
        passes = compiler_machinery.PassManager("kernel")
        for each in PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _ShortCalls(callconv.CPUCallConv):  # type: ignore[misc]
    """A callee writes its exception where the caller would, so passing it on is one instruction.

    Any code but 0 is an error. The other codes are for generators and for optional results.
    """

    def call_function(
        self, builder: Any, callee: Any, result: Any, kinds: Any, arguments: Any, attrs: Any = None
    ) -> Any:
        if builder.function.ftype.return_type != callconv.errcode_t:  # It is called from Python.
            return super().call_function(builder, callee, result, kinds, arguments, attrs)
        with builder.goto_entry_block():
            place = builder.alloca(self.get_return_type(result).pointee)
        packed = self._get_arg_packer(kinds).as_arguments(builder, arguments)
        code = builder.call(callee, [place, self._get_excinfo_argument(builder.function), *packed])
        known = {"code": code, "is_error": cgutils.is_true(builder, code)}
        status = callconv.Status(*map(known.get, callconv.Status._fields))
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
def _own_copy(context: Any) -> Any:
    """The original also serves any numba code of the user's."""
    own = copy(context)
    own.__class__ = _Typing
    return own


@cache
def _cached(function: Any) -> _CachedFunction:
    return _CachedFunction(function.templates)


extending.register_model(_CachedFunction)(extending.models.OpaqueModel)
