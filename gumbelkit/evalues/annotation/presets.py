"""The schemes to try when a file's numbers do not fit the one that was given."""

from collections.abc import Iterator, Mapping
from typing import Any

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.aligners.tool import Tool
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.inputs.loaders.schemes import make_scheme


def presets_for(scheme: Scheme, tool: Tool | None, has_tags: bool) -> Iterator[tuple[str, Scheme]]:
    """Each with the flags that select it: for SAM and PAF those of the mappers, and else the tool's and BLAST's."""
    kind = kind_of(scheme.alphabet)
    search = "protein" if kind == "protein" else "nucleotide"
    if kind == "other":
        return
    usual = TOOLS["blastp" if kind == "protein" else "blastn"]
    for each in TOOLS.values():
        is_likely = each.tag != "other" if has_tags else each.is_kin(tool or usual) or each.is_kin(usual)
        if not is_likely or search not in each.searches:
            continue
        if search == next(iter(each.searches)):
            yield f"--like {each.name}", make_scheme(like=each.name)
        for option, keys in each.presets.items():
            flags = f"--like {each.name} {_flags(keys)}"
            yield (
                flags if "--matrix" in flags else f"{each.name}'s {option}, which is {flags}",
                make_scheme(like=each.name, **keys),
            )
    if scheme.gaps and scheme.is_local:
        yield "the same scores with --no-gaps", scheme.with_gaps(None)


def _flags(keys: Mapping[str, Any]) -> str:
    matrix, words = keys["matrix"], []
    if isinstance(matrix, str):
        words.append(f"--matrix {matrix}")
    else:
        words.append(f"--match {matrix['match']:g} --mismatch {matrix['mismatch']:g}")
    for key in ("open", "extend") if "gaps" in keys else ():
        words.append(f"--gap-{key} {','.join(f'{piece[key]:g}' for piece in keys['gaps'])}")
    if "mode" in keys:
        words.append(f"--mode {keys['mode']}")
    return " ".join(words)
