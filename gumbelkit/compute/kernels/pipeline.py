"""A shorter way through numba's compiler, for kernels that are built from many small pieces.

Left alone, numba optimises each piece and makes machine code of it, then does so again in each caller, at every level
of nesting. Here a piece is only translated, and a whole kernel is optimised once.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen, compiler
from numba.core.types.misc import unliteral

# Kernels have no closures, array expressions or parallel loops for these passes to work on.
_IDLE_PASSES = {
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "WithLifting",
}


class _KernelLibrary(codegen.JITCodeLibrary):
    def add_linking_library(self, library: Any) -> None:
        if library not in self._linking_libraries:
            super().add_linking_library(library)
            for piece in getattr(library, "callees", ()):
                self.add_linking_library(piece)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _WithoutEnvironments:
    """A code generator for pieces. They touch no Python object, so they need no environment to find one in."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Numba would write its address into the piece's machine code."""


class _PieceLibrary(_KernelLibrary):
    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def _optimize_final_module(self) -> None:
        """That is left to the kernel which takes it in."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """It has no machine code."""
        self._ensure_finalized()
        return 0


class KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class PieceCompiler(KernelCompiler):
    library_class = _PieceLibrary


def for_any_constant(dispatcher: Any) -> Any:
    """Numba would compile a callee again for each constant that it is given. LLVM makes use of those anyway."""
    specialised = dispatcher.get_call_template

    def general(arguments: Any, keywords: Any) -> Any:
        return specialised(tuple(map(unliteral, arguments)), keywords)

    dispatcher.get_call_template = general
    return dispatcher


@contextmanager
def without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for cycles among them would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This files them all as old, so that the very next collection does not go through them.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
