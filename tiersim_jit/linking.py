"""Optimizing a function once, together with all that it calls.

By itself, numba optimizes each function and makes machine code of it, and then does both again
inside every caller. In a deep chain of calls that took most of the time of compiling. Here, a
function that only machine code calls is a *part*: it is kept as LLVM's input, and is linked into
each *entry* that needs it.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import binding
from numba.core import codegen

from tiersim_jit import passes


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The entry's own optimization does all of this."""
        module.data_layout = self._codegen._data_layout


class _Part(_Library):
    def finalize(self) -> None:
        self._finalized = True


class _Entry(_Library):
    def add_ir_module(self, module: Any) -> None:
        """An entry is never inlined: a copy in its wrapper for Python would be optimized again."""
        for function in module.functions:
            if function.blocks and not function.linkage:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        module, linked = self._final_module, dict.fromkeys(_needed_by(self, set()))
        own = {function.name for function in module.functions if not function.is_declaration}
        for library in linked:
            if isinstance(library, _Part):
                module.link_in(library._final_module, preserve=True)
        for function in module.functions:
            if not (function.is_declaration or function.name in own):
                function.linkage = binding.Linkage.internal
        self._linking_libraries = [each for each in linked if not isinstance(each, _Part)]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """numba would run all passes twice, to drop reference counts, of which there are none."""
        made = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        manager, *builder = made if isinstance(made, tuple) else (made,)  # By numba's version.
        manager.run(self._final_module, *builder)


def _needed_by(library: Any, seen: set[Any]) -> Iterator[Any]:
    """A library that is not a part already has all that it needs."""
    for called in library._linking_libraries:
        if called not in seen:
            seen.add(called)
            yield called
            if isinstance(called, _Part):
                yield from _needed_by(called, seen)


class EntryPipeline(passes.Pipeline):
    library: type = _Entry

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.flags.no_compile = self.library is _Part
        return super().define_pipelines()


class PartPipeline(EntryPipeline):
    library = _Part
