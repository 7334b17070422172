"""Every aligner that the folder `known` describes."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from gumbelkit.core.aligners import known
from gumbelkit.core.aligners.tool import Tool
from gumbelkit.errors import InputError, nearest, quoted

TOOLS: dict[str, Tool] = {
    tool.name: tool
    for module in iter_modules(known.__path__)
    for tool in import_module(f"{known.__name__}.{module.name}").TOOLS
}


def tool_named(name: Any) -> Tool:
    word = str(name).lower()
    for tool in TOOLS.values():
        if word in (tool.name, *tool.other_names):
            return tool
    raise InputError(f"{quoted(name)} is not a known aligner. {nearest(word, TOOLS)}")
