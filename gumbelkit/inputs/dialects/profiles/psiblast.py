"""The matrix that PSI-BLAST writes with -out_ascii_pssm."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gumbelkit.core.scheme.matrix import AMINO_ACIDS
from gumbelkit.inputs.dialects.profiles.stated import Block, Line, Stated, groups

_LEAST_SCORE = -1e5


def _read(block: Block) -> Stated:
    letters = block.lines[1][1].split()[: len(AMINO_ACIDS)] if len(block.lines) > 1 else []
    if sorted(letters) != sorted(AMINO_ACIDS):
        raise block.error(block.lines[0][0] + 1, "lacks the line that names the 20 amino acids")
    rows: list[list[float]] = []
    for line_number, line in block.lines[2:]:
        # A score of −10 or less fills its column, and runs into the one before.
        cells = line.replace("-", " -").split()
        if cells == ["K", "Lambda"] and rows:
            return Stated(block.name, "matrix", "".join(letters), np.array(rows))
        if cells[0] != str(len(rows) + 1):
            raise block.error(line_number, f"lacks position {len(rows) + 1} here")
        rows.append(block.numbers(line_number, cells[2 : 2 + len(letters)], len(letters), _LEAST_SCORE))
    raise block.error(block.lines[-1][0], "is cut short: it does not end with K and Lambda")


def read_matrices(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    """The format has no names, so a matrix gets that of its file."""
    stem = "query" if str(path) == "-" else path.name.partition(".")[0]
    _, *matrices = groups(lines, "Last position-specific")
    for count, each in enumerate(matrices, 1):
        yield _read(Block(path, stem if count == 1 else f"{stem}-{count}", each))
