"""Appends E-values and bit scores to a table of hits."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.core.law import GumbelLaw
from gumbelkit.errors import InputError, quoted
from gumbelkit.files.hit_tables import HitTable, Line
from gumbelkit.files.text import at_line, number, open_bytes, plain
from gumbelkit.results.result import Result
from gumbelkit.significance.scores import evalue, law_of

_CHUNK = 8192
_SCORE, _ROWS, _COLUMNS, _RECORD = "score", "row length", "column length", "record"
_USUAL_NAMES = {
    _SCORE: ("score", "raw score", "raw_score", "rawscore", "raw"),
    _ROWS: ("qlen", "query length", "query_length"),
    _COLUMNS: ("slen", "subject length", "subject_length", "tlen", "target_length"),
    _RECORD: ("qseqid", "query id", "query acc.ver", "qaccver", "query"),
}
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_ADDED = ("gumbelkit_evalue", "gumbelkit_bits")

Source = Result | GumbelLaw


def annotate(
    source: Source | Mapping[str, Source | None],
    hits: str | Path,
    *,
    score_column: str | int | None = None,
    row_length_column: str | int | None = None,
    column_length_column: str | int | None = None,
    record_column: str | int | None = None,
    database: tuple[float, float] | None = None,
    warnings: list[str] | None = None,
) -> Iterator[str]:
    """Yields the table's text, piece by piece, with an E-value and a bit score appended to each hit.

    Columns are named as in the header or numbered from 1. `database` is a total length and a number of
    sequences, and replaces the column length. If `source` maps record names to laws, each hit uses its
    record's, and gets NA if that is None. Warnings are added to `warnings`.
    """
    given = {_SCORE: score_column, _ROWS: row_length_column, _COLUMNS: column_length_column, _RECORD: record_column}
    if database:
        del given[_COLUMNS]
    if not isinstance(source, Mapping):
        law_of(source)
        del given[_RECORD]
    wanted = {role: _USUAL_NAMES[role] if name is None else (str(name),) for role, name in given.items()}
    with open_bytes(Path(hits)) as stream:
        table = HitTable(stream, Path(hits), wanted)
        annotator, lines = (_Annotator(table, source, database, [] if warnings is None else warnings), iter(table))
        while chunk := list(islice(lines, _CHUNK)):
            yield annotator.text(chunk)


class _Annotator:
    def __init__(self, table: HitTable, source: Any, database: tuple[float, float] | None, warnings: list[str]) -> None:
        self._table, self._source, self._database, self._warnings = table, source, database, warnings
        self._width: int | None = None

    def text(self, lines: list[Line]) -> str:
        added: dict[int, tuple[str, ...]] = {line.number: _ADDED for line in lines if line.is_header}
        groups: dict[str | None, list[Line]] = {}
        for line in lines:
            if line.cells is not None:
                self._check_width(line, len(line.cells))
                if not line.is_header:
                    groups.setdefault(self._cell(line, _RECORD) if _RECORD in self._table.columns else None, []).append(
                        line
                    )
        for record, group in groups.items():
            added.update(zip((line.number for line in group), self._statistics(record, group), strict=True))
        join = self._table.delimiter.join
        return "".join(join((line.text, *added.get(line.number, ()))) + line.ending for line in lines)

    def _check_width(self, line: Line, width: int) -> None:
        self._width = self._width or width
        if width != self._width:
            message = f"this row has {width} cells, and the first has {self._width}. Mend it, or start it with #."
            raise at_line(self._table.path, line.number, message)

    def _cell(self, line: Line, role: str) -> str:
        assert line.cells is not None
        return plain(line.cells[self._table.columns[role]]).strip()

    def _number(self, line: Line, role: str) -> float:
        cell = self._cell(line, role)
        value = float(cell) if cell.isdecimal() else number(cell)
        if role == _SCORE and value is not None and abs(value) < 1e15:
            if "," in cell and self._table.delimiter != ";" and _GROUPED.fullmatch(cell):
                raise at_line(
                    self._table.path,
                    line.number,
                    f"the score {cell} could be a decimal or in the thousands. Use a point, or no grouping.",
                )
            return value
        if value is None or role == _SCORE:
            raise at_line(self._table.path, line.number, f"the {role} {quoted(cell)} is not a plain number.")
        if not (1 <= value <= limits.SEQUENCE_LENGTH and value.is_integer()) or _GROUPED.fullmatch(cell):
            raise at_line(
                self._table.path, line.number, f"the {role} is {cell}; write a positive whole number, with no grouping."
            )
        return value

    def _statistics(self, record: str | None, lines: list[Line]) -> list[tuple[str, ...]]:
        if record is not None and record not in self._source:
            raise at_line(
                self._table.path,
                lines[0].number,
                f"the record {quoted(record)} is not in the sweep. Sweep every query.",
            )
        source = self._source if record is None else self._source[record]
        if source is None:
            self._warn("Some hits have NA, because the sweep found no Gumbel law for their record.")
            return [("NA", "NA")] * len(lines)
        roles = (_SCORE, _ROWS) if self._database else (_SCORE, _ROWS, _COLUMNS)
        arrays = np.array([[self._number(line, role) for role in roles] for line in lines]).T
        try:
            found = evalue(source, *arrays, *(self._database or ()))
        except InputError as error:
            raise InputError(f"{self._table.path}: {error}") from None
        for warning in found.warnings:
            self._warn(warning)
        point = "," if self._table.delimiter == ";" else "."
        return [
            (scientific(log).replace(".", point), f"{bits:.1f}".replace(".", point))
            for log, bits in zip(found.log_evalue.value.tolist(), found.bits.value.tolist(), strict=True)
        ]

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)


def scientific(log_value: float) -> str:
    """exp(log_value) to three digits, however small."""
    if abs(log_value) < 690 or log_value == -math.inf:
        return f"{math.exp(log_value):.3g}"
    exponent, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.2e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry):+d}"
