"""Reads letter amounts from sequences, or from a table of counts, fractions or percentages."""

import re
from itertools import pairwise
from pathlib import Path

from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.cells import Row, before_comment, is_comment, split_cells
from gumbelkit.inputs.dialects.sequences import count_letters, sequence_format
from gumbelkit.inputs.files.text import at_line, number, open_bytes, stream_text, ungrouped

_TABLE_BYTES = 2**20
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def read_amounts(path: Path, alphabet: tuple[str, ...]) -> tuple[dict[str, float], float | None]:
    """The amount of each letter; and if they were counted in sequences, `Counted.memory`."""
    with open_bytes(path) as stream:
        if form := sequence_format(stream, path):
            if max(map(len, alphabet)) > 1:
                raise InputError(
                    f"Symbols such as {quoted(max(alphabet, key=len))} cannot be counted in {path}. "
                    "Give a table of counts."
                )
            return count_letters(stream, path, form)
        text = stream_text(stream, path, _TABLE_BYTES)
    lines = enumerate(_closed_up(text, alphabet).split("\n"), 1)
    rows = [Row(line, _cells(content)) for line, content in lines if not is_comment(content)]
    entries = _entries(path, [row for row in rows if row.cells], alphabet)
    amounts: dict[str, float] = {}
    for line, letter, cell in entries:
        value = number(cell)
        if value is None or value < 0:
            raise at_line(path, line, f"the amount {quoted(cell)} of {quoted(letter)} is not a number of 0 or more.")
        if letter in amounts:
            raise at_line(path, line, f"the letter {quoted(letter)} is given twice. Keep one.")
        amounts[letter] = value
    _refuse_grouped_digits(path, entries, sum(amounts.values()))
    return amounts, None


def _closed_up(text: str, alphabet: tuple[str, ...]) -> str:
    """3 100 is one count, unless it could be two: in a row of amounts, or if every letter's line has two numbers."""
    starts = tuple(letter.upper() for letter in alphabet)
    rows = [cells for line in text.split("\n") if (cells := _cells(line)) and cells[0].upper() in starts]
    spaces_separate = not re.search("[\t;,:=|]", text)
    if spaces_separate and (len(rows) < 2 or {len(cells) for cells in rows} == {3}):
        first, second = ([number(cells[column]) or 0 for cells in rows if len(cells) == 3] for column in (1, 2))
        if len(rows) < 2 or _proportional(first, second) or not all(len(cells[2]) == 3 for cells in rows):
            return text
    return ungrouped(text)


def _proportional(first: list[float], second: list[float]) -> bool:
    totals = sum(first), sum(second)
    return all(totals) and all(abs(a / totals[0] - b / totals[1]) <= 0.006 for a, b in zip(first, second, strict=True))


def _cells(line: str) -> list[str]:
    return split_cells(re.sub(r"[:=]", " ", before_comment(line).replace("%", "")))


def _entries(path: Path, rows: list[Row], alphabet: tuple[str, ...]) -> list[tuple[int, str, str]]:
    """(line, letter, amount), from a letter on each row or from a row of letters above a row of amounts."""
    letters = {letter.upper() for letter in alphabet}
    width = max(map(len, alphabet))
    for header, below in pairwise(rows):
        if not header.is_numeric and below.is_numeric and sum(cell.upper() in letters for cell in header.cells) > 1:
            names = [cell for cell in header.cells if len(cell) <= width]
            amounts = below.cells[number(below.cells[0]) is None :]
            if len(amounts) > 1:
                if len(names) != len(amounts) or any(row.is_numeric and row.line > below.line for row in rows):
                    raise at_line(
                        path, below.line, f"give one row of {len(names)} amounts below the {len(names)} letters."
                    )
                return [(below.line, name, amount) for name, amount in zip(names, amounts, strict=True)]
    rows = _letter_first(rows, letters)
    listed = [row for row in rows if len(row.cells[0]) <= width and (row.is_numeric or len(row.cells) <= 2)]
    if not listed:
        raise InputError(f"{path} holds neither sequences (FASTA, FASTQ) nor lines of a letter and its amount.")
    columns = min(len(row.cells) for row in listed)
    for row in rows:
        inside = listed[0].line <= row.line <= listed[-1].line
        if inside and (len(row.cells[0]) > width or len(row.cells) != columns or columns not in (2, 3)):
            raise at_line(
                path,
                row.line,
                f"expected a letter and its amount, but found {quoted(' '.join(row.cells))}. "
                "Write numbers without digit grouping.",
            )
    if columns == 3:
        _require_proportional(path, listed)
    return [(row.line, row.cells[0], row.cells[1]) for row in listed]


def _letter_first(rows: list[Row], letters: set[str]) -> list[Row]:
    """Puts the letter before its amount, and drops remarks, if every row of a letter has them."""
    if not any(row.cells[0].upper() in letters for row in rows):
        rows = [Row(row.line, row.cells[::-1]) for row in rows]
    listed = [row for row in rows if row.cells[0].upper() in letters]
    if all(len(row.cells) > 2 and row.cells[2][0].isalpha() for row in listed):
        return [Row(row.line, row.cells[:2]) for row in rows]
    return rows


def _require_proportional(path: Path, rows: list[Row]) -> None:
    """A count beside its percentage is one table. Two other columns would leave a choice."""
    first, second = ([number(row.cells[column]) or 0.0 for row in rows] for column in (1, 2))
    if not _proportional(first, second):
        raise at_line(path, rows[0].line, "the two columns of amounts disagree. Keep one, and use decimal points.")


def _refuse_grouped_digits(path: Path, entries: list[tuple[int, str, str]], total: float) -> None:
    """Beside a plain 987, a 1,234 or 1.234 may be a count in the thousands."""
    grouped = [entry for entry in entries if _GROUPED.fullmatch(entry[2])]
    whole = [entry for entry in entries if entry[2].isdigit() and float(entry[2]) > 0]
    others = [entry for entry in entries if entry not in grouped and not entry[2].isdigit()]
    if grouped and whole and not others and not any(abs(total / usual - 1) < 0.005 for usual in (100, 1000)):
        line, _, cell = grouped[0]
        raise at_line(path, line, f"{cell} could be a decimal or a count in the thousands. Write it without grouping.")
