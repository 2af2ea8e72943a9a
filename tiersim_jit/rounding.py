"""A step of compiling that refuses to round a number where Python would not.

Given 0.5 for an attribute, item, argument or result that is a whole number, numba takes 0.
"""

from typing import Any

from numba import types
from numba.core import compiler_machinery, ir


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class RefuseRounding(compiler_machinery.AnalysisPass):  # type: ignore[misc]
    _name = "tiersim_refuse_rounding"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for statement in block.body:
                for value, wanted in _conversions(state, statement):
                    if _rounds(given := state.typemap[value.name], wanted):
                        raise TypeError(f"{statement.loc.short()} would round {given} to {wanted}.")
        return False


def _conversions(state: Any, statement: Any) -> list[tuple[Any, Any]]:
    """The variables that a statement hands on, each with the type that it is converted to."""
    match statement:
        case ir.SetAttr():
            return [(statement.value, state.calltypes[statement].args[-1])]
        case ir.SetItem() | ir.StaticSetItem():
            return [(statement.value, getattr(state.typemap[statement.target.name], "dtype", None))]
        case ir.Assign(value=ir.Expr(op="cast") as result):
            return [(result.value, state.return_type)]
        case ir.Assign(value=ir.Expr(op="call") as call):
            return list(zip(call.args, state.calltypes[call].args, strict=False))
    return []


def _rounds(given: Any, wanted: Any) -> bool:
    if isinstance(given, types.BaseTuple) and isinstance(wanted, types.BaseTuple):
        return any(map(_rounds, given, wanted))
    if isinstance(wanted, types.Boolean):
        return isinstance(given, types.Number)
    return isinstance(wanted, types.Integer) and isinstance(given, types.Float)
