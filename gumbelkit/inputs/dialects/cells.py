"""Splits the lines of a small table into cells, whatever separates them."""

import re
from typing import NamedTuple

from gumbelkit.inputs.files.text import number

_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?%?")
_QUOTED = re.compile(r'"([^"]*)"')


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_numeric(self) -> bool:
        """Whether most cells after the first are numbers. One typing slip does not hide a row."""
        tail = self.cells[1:9] or self.cells
        return 2 * sum(number(cell.rstrip("%")) is not None for cell in tail) > len(tail) - (len(tail) > 1)


def split_cells(line: str) -> list[str]:
    """The non-empty cells. A comma separates them, unless something else does and it stands between digits."""
    line = _QUOTED.sub(lambda match: f" {match[1]} " if _DECIMAL_COMMA.fullmatch(match[1]) else match[1], line)
    words = line.replace(";", " ").replace("|", " ").split()
    if "," not in line:
        return words
    separated = len(words) > 1 or ";" in line
    return [
        cell
        for word in words
        for cell in ([word] if separated and _DECIMAL_COMMA.fullmatch(word) else word.split(","))
        if cell
    ]


def before_comment(line: str) -> str:
    """A spreadsheet's #DIV/0! or #N/A is a faulty cell, not the start of a comment."""
    return re.split(r"#(?![A-Z/0]+[!?]|N/A)", line, maxsplit=1)[0]


def is_comment(line: str) -> bool:
    return line.lstrip(' \t";,').startswith("#")
