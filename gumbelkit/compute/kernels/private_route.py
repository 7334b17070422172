"""Every private name of numba's that gumbelkit uses. Importing it fails if one is missing.

They buy three things.
- A shorter way through the compiler. Left alone, numba optimises each piece of a kernel and makes machine code of it,
  then does so again in each caller. Here a piece is only translated, and a whole kernel is optimised once.
- Code for a level of instructions, and not for one model of processor.
- A store of our own, whose entries load quickly.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from typing import Any

import llvmlite
import numba
from llvmlite import binding, ir
from numba.core import caching, codegen, compiler, cpu, registry, serialize
from numba.core.types.misc import unliteral

from gumbelkit.compute.kernels.cache import Entries
from gumbelkit.compute.kernels.clock import pause_work_clock
from gumbelkit.compute.kernels.level import INSTRUCTIONS, LEVEL, NATIVE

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


class _LevelGenerator(codegen.JITCPUCodegen):
    """Makes code for a level of instructions. Numba's own generator, for the very processor, is left as it is."""

    def _get_host_cpu_name(self) -> str:
        return INSTRUCTIONS

    def _get_host_cpu_features(self) -> str:
        return ""


@cache
def _generator() -> Any:
    return registry.cpu_target.target_context.codegen() if INSTRUCTIONS == NATIVE else _LevelGenerator("gumbelkit")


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


class _KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(_generator(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _PieceCompiler(_KernelCompiler):
    library_class = _PieceLibrary


def _for_any_constant(dispatcher: Any) -> Any:
    """Numba would compile a callee again for each constant that it is given. LLVM makes use of those anyway."""
    specialised = dispatcher.get_call_template

    def general(arguments: Any, keywords: Any) -> Any:
        return specialised(tuple(map(unliteral, arguments)), keywords)

    dispatcher.get_call_template = general
    return dispatcher


@contextmanager
def _without_collection() -> Iterator[None]:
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


class _KernelCache(caching.NullCache):
    """Numba asks it for a signature, and if it gets None, compiles that and hands it back to be saved.

    Beside the machine code, numba keeps LLVM's form of the whole kernel, and reads through that on every load. Only
    another kernel that calls this one has any use for it, so here it is read when such a kernel is compiled.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._entries = Entries(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._entries.load(_key(signature))) is None:
            return None
        library, rest, bitcode = found["code"]
        compiled = compiler.CompileResult._rebuild(context, library, *rest)
        compiled.library._get_module_for_linking = cache(lambda: binding.parse_bitcode(bitcode))
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # The annotation is a listing of the source, with its path.
        (name, kind, (machine_code, bitcode)), *rest = compiled._replace(type_annotation="")._reduce()
        code = (name, kind, (machine_code, _names_only(compiled.library))), rest, bitcode
        self._entries.save(_key(signature), bytes(serialize.dumps({"signature": signature, "code": code})))


def _key(signature: Any) -> str:
    """All that decides a kernel's code, besides its source."""
    target = _generator().magic_tuple() if INSTRUCTIONS == NATIVE else (binding.get_process_triple(), INSTRUCTIONS)
    return repr((signature, LEVEL, target, numba.__version__, llvmlite.__version__))


def _names_only(library: Any) -> bytes:
    """A module of empty functions, which tells numba what the machine code defines."""
    module = ir.Module()
    for defined in library.get_defined_functions():
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), []), defined.name)
        ir.IRBuilder(function.append_basic_block()).ret_void()
    return bytes(binding.parse_assembly(str(module)).as_bitcode())


# Kernels allocate nothing, so reference counting is switched off; it would cost more than a short edge does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
PIECE_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _PieceCompiler}


def piece(function: Callable[..., Any], forceinline: bool) -> Any:
    return _for_any_constant(numba.njit(forceinline=forceinline, **PIECE_OPTIONS)(function))


def kernel(function: Callable[..., Any]) -> Any:
    dispatcher = _for_any_constant(numba.njit(nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS)(function))
    dispatcher._cache = _KernelCache(function)
    # Numba would search every installed package for extensions, which no kernel uses.
    dispatcher._compilation_chain_init_hook = lambda: None
    dispatcher._compile_for_args = pause_work_clock()(_without_collection()(dispatcher._compile_for_args))
    return dispatcher


def _require_the_names() -> None:
    """A name that is only overridden or assigned to would otherwise be ignored in silence."""
    generator = registry.cpu_target.target_context.codegen()
    library = codegen.JITCodeLibrary(generator, "probe")
    for owner, names in (
        (generator, "_get_host_cpu_name _get_host_cpu_features _module_pass_manager _data_layout magic_tuple set_env"),
        (library, "_optimize_functions _optimize_final_module _finalize_final_module _get_module_for_linking"),
        (library, "_linking_libraries _final_module _codegen _finalized _ensure_finalized enable_object_caching"),
        (library, "add_linking_library get_pointer_to_function get_defined_functions"),
        (numba.njit(_require_the_names), "_cache _compilation_chain_init_hook _compile_for_args get_call_template"),
        (caching.NullCache, "load_overload save_overload"),
        (compiler, "CompileResult._reduce CompileResult._rebuild CompileResult.type_annotation"),
        (compiler, "Compiler.define_pipelines"),
        (cpu.CPUTargetOptions, "_nrt no_cfunc_wrapper no_cpython_wrapper"),
        (serialize, "dumps"),
    ):
        attrgetter(*names.split())(owner)


_require_the_names()
