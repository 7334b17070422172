"""A table, and its forms for a terminal and for a spreadsheet. In both, users' text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gumbelkit.display import cell_text, printable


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
        from rich.console import Console
        from rich.table import Column
        from rich.table import Table as Grid
        from rich.text import Text

        console = Console(markup=False, emoji=False, highlight=False)
        if not console.is_terminal:
            console.width = self.width
        cells = [list(map(printable, self.columns)), *(list(map(cell_text, row)) for row in self.rows)]
        if self.title:
            console.print(printable(self.title), style="bold")
        for place, shown in enumerate(_fitting(cells, console.width)):
            columns = (Column(Text(cells[0][index]), overflow="fold") for index in shown)
            grid = Grid(*columns, box=None, pad_edge=False)
            for row in cells[1:]:
                grid.add_row(*(Text(row[index]) for index in shown))
            console.line(min(place, 1))
            console.print(grid)
        for note in self.notes:
            console.print(printable(note), style="dim")


def _fitting(cells: list[list[str]], width: int) -> list[list[int]]:
    """The columns in groups that fit side by side. Each group after the first repeats the name."""
    widths = [2 + max(map(len, column)) for column in zip(*cells, strict=True)]
    name = cells[0].index("name") if "name" in cells[0] else 0
    groups = [list(range(name + 1))]
    for index in range(name + 1, len(widths)):
        if groups[-1][-1] != name and sum(widths[each] for each in [*groups[-1], index]) > width + 2:
            groups.append([name])
        groups[-1].append(index)
    return groups


def _spreadsheet_cell(cell: Any) -> str:
    if cell is None or isinstance(cell, float | int | Digits):
        return "" if cell is None else f"{cell:.8g}" if isinstance(cell, float) else str(cell)
    text = printable(str(cell))
    # The apostrophe is a spreadsheet's own mark for text.
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@", '"')) else text
