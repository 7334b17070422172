"""A compiled kernel as bytes, and back.

Beside the machine code, numba keeps LLVM's form of the whole kernel, and reads through that on every load. Only another
kernel that calls this one has any use for it, so here it is read when such a kernel is compiled.
"""

from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core import compiler, serialize


def pickled(compiled: Any) -> bytes:
    (name, kind, (machine_code, bitcode)), *rest = compiled._reduce()
    library = name, kind, (machine_code, _names_only(compiled.library))
    return bytes(serialize.dumps((library, rest, bitcode)))


def _names_only(library: Any) -> bytes:
    """A module of empty functions, which tells numba what the machine code defines."""
    module = ir.Module()
    for defined in library.get_defined_functions():
        function = ir.Function(module, ir.FunctionType(ir.VoidType(), []), defined.name)
        ir.IRBuilder(function.append_basic_block()).ret_void()
    return bytes(binding.parse_assembly(str(module)).as_bitcode())


def revived(context: Any, unpickled: Any) -> Any:
    library, rest, bitcode = unpickled
    compiled = compiler.CompileResult._rebuild(context, library, *rest)
    compiled.library._get_module_for_linking = cache(lambda: binding.parse_bitcode(bitcode))
    return compiled
