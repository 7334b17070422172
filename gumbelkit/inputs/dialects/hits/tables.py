"""Tables of hits: TSV or CSV, with a header, a comment that names the columns, or an aligner's own layout."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.inputs.dialects.hits.columns import EVALUE_NAMES, NAMES, NOT_RAW, TWELVE, is_twelve, unnamed_layout
from gumbelkit.inputs.dialects.hits.entries import (
    BITS,
    QUERY,
    QUERY_LENGTH,
    SCORE,
    SUBJECT,
    SUBJECT_LENGTH,
    WITH_SEQUENCES,
    Entry,
    HitFile,
    Line,
    Lines,
    Statistics,
    added_names,
    is_blank_or_comment,
    split_ending,
    written,
)
from gumbelkit.inputs.files.text import at_line, number, plain

# The header must come within this many lines that are not comments.
_PREAMBLE_LINES = 50
_DELIMITERS = "\t;,"
# A point before just three digits may mark thousands.
_DECIMAL_POINT = re.compile(r"\.(?![0-9]{3}$)|^0\.")
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average|median):?", re.IGNORECASE)
_FLAGS = {
    SCORE: "--score-column",
    QUERY_LENGTH: "--row-length-column",
    SUBJECT_LENGTH: "--column-length-column",
    QUERY: "--record-column",
    SUBJECT: "--subject-column",
}


class HitTable(HitFile):
    """`given` holds the columns that the user chose, by role: a name, or a number counted from 1."""

    def __init__(self, lines: Lines, needed: tuple[str, ...], given: Mapping[str, str], rate: float | None) -> None:
        super().__init__(lines, needed)
        self._given, self._rate = given, rate
        self._delimiter, self._first_line, self._header, self._width = "\t", 0, "", 0
        self._columns: dict[str, int] = {}
        self._evalue_column: int | None = None
        if lines.rows:
            self._find_layout()
            self.decimal_comma = self._has_decimal_commas()

    def _has_decimal_commas(self) -> bool:
        """Semicolons go with them, unless the table's own numbers have points and no commas."""
        if self._delimiter != ";":
            return False
        cells = [cell for _, line in self.lines.rows for cell in self._cells(line) if number(cell) is not None]
        return any("," in cell for cell in cells) or not any(_DECIMAL_POINT.search(cell) for cell in cells)

    def _find_layout(self) -> None:
        seen: Sequence[str] = ()
        for place, (line_number, line) in enumerate(self.lines.rows[:_PREAMBLE_LINES]):
            for delimiter in sorted(_DELIMITERS, key=lambda each: (each not in line, _DELIMITERS.index(each))):
                self._delimiter, self._first_line = delimiter, line_number
                cells = self._cells(line)
                names, certain = self._names(cells, place)
                if certain or not self._missing(names, len(cells)):
                    self._adopt(names, len(cells))
                    self._take_in_odd_rows(place)
                    return
                seen = max(seen, names, key=len)
        if not self._adopt_bare_names():
            self._adopt(seen, len(seen))

    def _adopt_bare_names(self) -> bool:
        """A list of pairs with no header. A wrong guess cannot pass, since each name must be in its FASTA file."""
        first_line, line = self.lines.rows[0]
        if self.needed != (QUERY, SUBJECT) or self._given.keys() & set(self.needed):
            return False
        self._delimiter = next((each for each in _DELIMITERS if each in line), "\t")
        rows = [self._cells(each) for _, each in self.lines.rows[:2]]
        numeric = {tuple(number(cell) is None for cell in cells[2:]) for cells in rows}
        named = any(cell.lower() in usual for cell in rows[0] for usual in NAMES.values())
        if len(rows[0]) < 2 or len(numeric) > 1 or named:
            return False
        self._first_line, self._header = first_line, ""
        self.notes.append(
            "The table has no header, so its first two columns are taken to be the query and the subject."
        )
        self._adopt(TWELVE[:2], len(rows[0]))
        return True

    def _take_in_odd_rows(self, place: int) -> None:
        """With no header, the rows that show the layout may follow some that are no title.

        Such a row has a missing value, or opens a quoted cell that runs on into the next line.
        """
        for line_number, line in () if self._header else reversed(self.lines.rows[:place]):
            cells = self._cells(line)
            runs_on = line.startswith('"') and line.count('"') % 2 == 1
            if runs_on or (len(cells) == self._width and any(number(cell) is not None for cell in cells)):
                self._first_line = line_number

    def _cells(self, line: str) -> list[str]:
        return [plain(cell).strip() for cell in _split(line.rstrip("\r\n"), self._delimiter)]

    def _names(self, cells: list[str], place: int) -> tuple[Sequence[str], bool]:
        """Of the columns, if the table starts at this row, and whether it surely does."""
        self._header, origin = "", self.origin
        if len(cells) > 1 and (names := self._commented_names(cells)):
            return names, True
        rows = [self._cells(line) for _, line in self.lines.rows[place:]]
        if len(cells) > 1 and (layout := unnamed_layout(rows, self._rate)):
            names, tool = layout
            guessed = names[2:] if len(names) == 5 else names[len(TWELVE) :]
            if guessed and self._given.keys() & {SCORE, QUERY_LENGTH, SUBJECT_LENGTH}:
                names = names[: -len(guessed)]
            elif guessed and SCORE in self.needed:
                self._report_guess(guessed, checked=len(names) > 5 or "score" not in guessed)
            origin.tool, origin.by_an_aligner = origin.tool or tool, origin.by_an_aligner or len(names) > 2
            return names, True
        chosen = [int(name) - 1 for name in self._given.values() if name.isdecimal() and 0 < int(name) <= len(cells)]
        if not any(number(cells[index]) is not None for index in chosen) and any(cell[:1].isalpha() for cell in cells):
            by_number = all(self._given.get(role, "").isdecimal() for role in self.needed)
            if not by_number or not any(number(cell) is not None for cell in cells):
                self._header = self.lines.rows[place][1].rstrip("\r\n")
        return [cell.lower() for cell in cells] if self._header else [""] * len(cells), False

    def _report_guess(self, names: Sequence[str], checked: bool) -> None:
        guess = f"The table has no header, so its last columns are taken to be {' '.join(names)}."
        if checked:
            self.notes.append(guess)
        else:
            self.warnings.append(
                f"{guess} Nothing in it shows that this is the raw score, and bits would give wrong E-values. If it "
                "is, say so with a header line: qseqid sseqid score qlen slen."
            )

    def _commented_names(self, cells: list[str]) -> Sequence[str]:
        comments = [line for line_number, line in self.lines.head if line_number < self._first_line and line[0] == "#"]
        if fields := next((line.partition("Fields:")[2] for line in reversed(comments) if "# Fields:" in line), ""):
            names = [name.strip().lower() for name in fields.split(",")]
            self.origin.by_an_aligner = True
            if len(names) > len(cells) or (
                names[1:2] == ["query length"] and is_twelve(cells) and not cells[1].isdecimal()
            ):
                # The FASTA package names two columns of lengths that it does not write.
                return TWELVE if is_twelve(cells) else ()
            # LAST's BlastTab+ leaves its last column, the raw score, unnamed.
            if self.origin.tool == "last" and len(names) == 14 and [bool(cell) for cell in cells[14:]].count(True) == 1:
                return [*names, "score"]
            return names
        names = [name.lower() for name in self._cells(comments[-1][1:])] if comments else []
        if not 1 < len(names) <= len(cells) or sum(name in usual for name in names for usual in NAMES.values()) < 2:
            return ()
        self._header = comments[-1].rstrip("\r\n") if len(names) == len(cells) else ""
        return names

    def _index(self, role: str, names: Sequence[str], width: int) -> int | None:
        wanted = self._given.get(role)
        if wanted and wanted.isdecimal():
            return int(wanted) - 1 if 0 < int(wanted) <= width else None
        return next(
            (names.index(name) for name in ([wanted.lower()] if wanted else NAMES[role]) if name in names), None
        )

    def _missing(self, names: Sequence[str], width: int) -> list[str]:
        return [role for role in self.needed if self._index(role, names, width) is None]

    def _adopt(self, names: Sequence[str], width: int) -> None:
        if missing := self._missing(names, width):
            raise self._not_found(missing[0], names, width)
        found = {role: self._index(role, names, width) for role in NAMES}
        self._columns, self._width = {role: index for role, index in found.items() if index is not None}, width
        self._evalue_column = next((names.index(name) for name in EVALUE_NAMES if name in names), None)
        if SCORE in self.needed and (name := [*names, *[""] * width][self._columns[SCORE]]) in NOT_RAW:
            raise InputError(
                f"{self.path}: the column {quoted(name)} holds {NOT_RAW[name]}, and the raw score is needed. "
                f"{WITH_SEQUENCES}; or ask the aligner for the raw score."
            )
        if writers := [tool for tool in TOOLS.values() if tool.columns and tool.columns <= set(names)]:
            self.origin.tool = self.origin.tool or max(writers, key=lambda tool: len(tool.columns)).name
            self.origin.by_an_aligner = True
        self.origin.by_an_aligner |= {"qseqid", "sseqid"} <= set(names)
        usual = next((names.index(name) for name in NAMES[QUERY_LENGTH] if name in names), None)
        self.lengths_are_literal = QUERY_LENGTH in self._given and self._columns.get(QUERY_LENGTH) != usual

    def _not_found(self, role: str, names: Sequence[str], width: int) -> InputError:
        name = self._given.get(role, NAMES[role][0])
        if name.isdecimal() or not any(names):
            hint = f"It has {width} columns."
        elif role == SCORE and role not in self._given and NOT_RAW.keys() & set(names):
            hint = "It has bit scores or E-values, but only a raw score will do."
        else:
            hint = nearest(name, [each[:30] for each in names if each not in NOT_RAW])
        remedy = f"name the column, or number it from 1, with {_FLAGS[role]}."
        remedy = remedy.capitalize() if SUBJECT in self.needed else f"{WITH_SEQUENCES}; or {remedy}"
        return InputError(f"{self.path} has no {role} column {quoted(name)}. {hint} {remedy}")

    def __iter__(self) -> Iterator[Entry]:
        lines, columns = iter(self.lines), self._columns.items()
        for line_number, line in lines:
            text, ending = split_ending(line)
            if text == self._header and text:
                yield Entry(line_number, text, ending, "header")
            elif line_number < self._first_line or is_blank_or_comment(line):
                yield Entry(line_number, line)
            else:
                if self._delimiter != "\t" and line.count('"') % 2:
                    text, ending = split_ending(self._with_continuation(line_number, line, lines))
                cells = _split(text, self._delimiter)
                if len(cells) == self._width + 1 and text.endswith(self._delimiter):
                    cells, text, ending = cells[:-1], text[:-1], self._delimiter + ending
                if self._is_total(cells):
                    yield Entry(line_number, text, ending, "total")
                    continue
                self._check_width(line_number, len(cells))
                yield Entry(line_number, text, ending, "hit", {role: cells[index] for role, index in columns})

    def _is_total(self, cells: list[str]) -> bool:
        """A query may have such a name too, but then it has a subject."""
        if not _TOTAL.fullmatch(cells[0].strip() or next((cell.strip() for cell in cells if cell.strip()), "")):
            return False
        subject = "".join(cells[self._columns.get(SUBJECT, len(cells)) :][:1]).strip()
        return (
            len(cells) != self._width
            or not subject.strip("-")
            or bool(_TOTAL.fullmatch(subject))
            or number(subject) is not None
        )

    def _check_width(self, line_number: int, width: int) -> None:
        """LAST ends its rows with as many key=value pairs as it has."""
        if width != self._width and not (self.origin.tool == "last" and width > max(11, *self._columns.values())):
            message = f"this row has {width} cells, and the first has {self._width}. Mend it, or start it with #."
            raise at_line(self.path, line_number, message)

    def _with_continuation(self, line_number: int, line: str, lines: Iterator[Line]) -> str:
        """A quoted cell may hold line ends. A quote inside a plain cell, as in 5", is just a character."""
        if not any(cell.lstrip().startswith('"') for cell in line.split(self._delimiter)):
            return line
        for _, more in islice(lines, 1000):
            line += more
            if more.count('"') % 2:
                return line
        raise at_line(self.path, line_number, "a quotation mark is opened and never closed. Close or remove it.")

    def added(self, entry: Entry, found: Statistics | None, realigned: bool) -> str:
        cells = added_names(realigned) if entry.kind == "header" else written(found, realigned)
        padding = max(self._width - len(_split(entry.text, self._delimiter)), 0) if entry.kind == "total" else 0
        text = self._delimiter * (1 + padding) + self._delimiter.join(cells)
        return text.replace(".", ",") if self.decimal_comma else text

    def replaced(self, entry: Entry, found: Statistics | None) -> str:
        if self._evalue_column is None:
            return super().replaced(entry, found)
        cells, line = _split(entry.text, self._delimiter), io.StringIO()
        is_plain = self._delimiter.join(cells) == entry.text
        for column, cell in zip((self._evalue_column, self._columns.get(BITS)), written(found, False), strict=True):
            if column is not None:
                cells[column] = cell.replace(".", ",") if self.decimal_comma else cell
        if is_plain:
            return self._delimiter.join(cells)
        csv.writer(line, delimiter=self._delimiter).writerow(cells)
        return line.getvalue().removesuffix("\r\n")


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line or (delimiter == "\t" and line.count('"') % 2):
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)
