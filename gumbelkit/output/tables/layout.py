"""A table, and its forms for a terminal and for a spreadsheet. In both, users' text stays text."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len, set_cell_size

from gumbelkit.display import cell_text, for_files, printable

# Codes of the terminal's styles. Rich's own tables would take longer to import than a default estimate takes to run.
_BOLD, _DIM = 1, 2


class Digits(str):
    """A number already written out, which a spreadsheet should read as a number."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    title: str = ""
    notes: Sequence[str] = ()
    width: int = 10_000
    """The columns that it may fill where no terminal says."""

    def tsv_lines(self) -> Iterator[str]:
        yield "\t".join(map(_spreadsheet_cell, self.columns)) + "\n"
        for row in self.rows:
            yield "\t".join(map(_spreadsheet_cell, row)) + "\n"

    def print(self) -> None:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else self.width
        cells = [list(map(printable, self.columns)), *(list(map(cell_text, row)) for row in self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        if self.title:
            print(_styled(_wrapped(printable(self.title), width), _BOLD))
        for place, shown in enumerate(_fitting(cells[0], widths, width)):
            print(end="\n" if place else "")
            last_column = min(sum(widths[index] + 2 for index in shown[:-1]), width // 2)
            for number, row in enumerate(cells):
                line = "  ".join(set_cell_size(row[index], widths[index]) for index in shown).rstrip()
                line = _wrapped(line, width, last_column)
                print(line if number else _styled(line, _BOLD))
        for note in self.notes:
            print(_styled(_wrapped(printable(note), width), _DIM))


def _wrapped(line: str, width: int, indent: int = 0) -> str:
    return textwrap.fill(line, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False)


def _styled(text: str, style: int) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if sys.stdout.isatty() and os.environ.get("TERM") != "dumb" else text


def _fitting(header: list[str], widths: list[int], width: int) -> list[list[int]]:
    """The columns in groups that fit side by side. Each group after the first repeats the name."""
    name = header.index("name") if "name" in header else 0
    groups = [list(range(name + 1))]
    for index in range(name + 1, len(widths)):
        if groups[-1][-1] != name and sum(widths[each] + 2 for each in [*groups[-1], index]) > width + 2:
            groups.append([name])
        groups[-1].append(index)
    return groups


def _spreadsheet_cell(cell: Any) -> str:
    if cell is None or isinstance(cell, float | int | Digits):
        return "" if cell is None else f"{cell:.8g}" if isinstance(cell, float) else str(cell)
    text = for_files(str(cell))
    # The apostrophe is a spreadsheet's own mark for text.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@", '"')) else text
