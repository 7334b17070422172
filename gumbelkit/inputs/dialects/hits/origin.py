"""Finds the aligner that wrote a file, from the comments and header lines at its head."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.aligners.origin import Origin
from gumbelkit.core.aligners.tool import match_and_mismatch
from gumbelkit.inputs.dialects.named_matrices import NAMES, named_matrix

_LINE_CHARACTERS = 4000
# These programs pass on another's alignments, or are our own.
_NOT_ALIGNERS = re.compile(r"samtools|sambamba|samblaster|picard|MarkDuplicates|SortSam|bam|gumbelkit", re.IGNORECASE)
_OFTEN_PRINTED = ("BLOSUM62", "BLOSUM80", "HOXD70")


def origin_in(lines: Iterable[str]) -> Origin:
    heads = (line for line in lines if line.startswith(("#", "@PG", "@RG", "@CO", "@mm", "***")))
    text = "".join(line[:_LINE_CHARACTERS].rstrip("\r\n") + "\n" for line in heads)
    found = [origin for tool in TOOLS.values() if tool.read and (origin := tool.read(text))]
    origin = found[0] if found else Origin(by_an_aligner=False)
    programs = _sam_programs(text)
    origin.has_raw_tag = programs[:1] == ["gumbelkit"]
    aligners = [name for name in programs if not _NOT_ALIGNERS.match(name)]
    if not found:
        origin.unknown += [f"the program {name[:30]}" for name in aligners[:1]]
    elif len(found) > 1:
        origin.unknown.append(f"a second aligner ({found[1].tool})")
    if isinstance(origin.matrix, str) and not _is_built_in(origin.matrix, origin.tool):
        origin.matrix, origin.has_own_matrix = None, True
    elif isinstance(origin.matrix, dict) and "scores" in origin.matrix:
        origin.matrix = _in_short(origin.matrix)
    return origin


def _sam_programs(text: str) -> list[str]:
    lines = re.findall(r"^@PG\t.*", text, re.MULTILINE)
    fields = [dict(re.findall(r"\t(PN|ID):([^\t]+)", line)) for line in lines]
    return [name for each in fields if (name := each.get("PN") or each.get("ID"))]


def _is_built_in(name: str, tool: str | None) -> bool:
    """A name in a file is never opened as a path."""
    return name in NAMES or (tool is not None and name.removeprefix(TOOLS[tool].matrix_prefix) in NAMES)


def _in_short(printed: dict[str, Any]) -> Any:
    """A matrix's name, or its match and mismatch, if it has them."""
    letters, scores = printed["alphabet"], np.array(printed["scores"])
    if letters == "ACGT" and np.array_equal(scores, np.where(np.eye(4), scores[0, 0], scores[0, 1])):
        return match_and_mismatch(int(scores[0, 0]), int(scores[0, 1]))
    for name in _OFTEN_PRINTED:
        known = named_matrix(name)
        if set(letters) <= set(known.alphabet):
            order = [known.alphabet.index(letter) for letter in letters]
            if np.array_equal(known.scores[np.ix_(order, order)], scores):
                return name
    return printed
