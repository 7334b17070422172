"""A profile as its file states it, and what the readers share."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from gumbelkit.arrays import Floats
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.files.text import at_line, number

Line = tuple[int, str]
_GREATEST = 1e12


class Stated(NamedTuple):
    name: str
    kind: Literal["hmm", "matrix", "array", "motif"]
    alphabet: str
    """Empty for an array."""
    values: Floats
    """(position, letter): an HMM's chances, a motif's counts, or else scores."""
    background: Floats | None = None
    transitions: Floats | None = None
    """An HMM's chances, laid out as in `Profile`."""
    notes: tuple[str, ...] = ()


class Block(NamedTuple):
    """The lines of one model, without the blank ones."""

    path: Path
    name: str
    lines: list[Line]

    def error(self, line: int, cause: str) -> InputError:
        return at_line(self.path, line, f"{quoted(self.name)} {cause}. Correct the file, or fetch it again.")

    def numbers(self, line: int, cells: list[str], count: int | None, least: float = 0.0) -> list[float]:
        """The cells of one row, which must be `count` numbers of at least `least`."""
        values = list(map(number, cells))
        for cell, value in zip(cells, values, strict=True):
            if value is None or not least <= value <= _GREATEST:
                raise self.error(line, f"has {quoted(cell)} where a number{' of 0 or more' * (not least)} is needed")
        if count is not None and len(values) != count:
            raise self.error(line, f"has {len(values)} numbers in a row that needs {count}")
        return [value or 0.0 for value in values]


def groups(lines: Iterable[Line], start: str) -> Iterator[list[Line]]:
    """The lines that are not blank, from each that has this `start`. The first group holds those before any."""
    group: list[Line] = []
    for line_number, line in lines:
        if text := line.strip():
            if text.startswith(start):
                yield group
                group = []
            group.append((line_number, text))
    yield group
