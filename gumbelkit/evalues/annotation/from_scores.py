"""Significance among random letters, from the score and the lengths that each hit states."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import quoted
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.annotation.provenance import Reading
from gumbelkit.evalues.search.anchored import check_anchored_size
from gumbelkit.evalues.search.database import Database
from gumbelkit.evalues.significance import formula
from gumbelkit.evalues.significance.evidence import LEAST_CHECKED, log_chance
from gumbelkit.evalues.significance.random_letters import RandomLetters
from gumbelkit.evalues.significance.scores import LARGEST_SCORE, bit_scores, law_of
from gumbelkit.evalues.significance.validity import LEAST_ROOM, NOTABLE, scheme_cautions
from gumbelkit.inputs.dialects.hits.entries import (
    QUERY,
    QUERY_LENGTH,
    SCORE,
    SUBJECT,
    SUBJECT_LENGTH,
    WITH_SEQUENCES,
    Entry,
    HitFile,
    Statistics,
)
from gumbelkit.inputs.files.text import at_line, number, plain, ungrouped

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "*", "-", ".", "none", "null", "<na>"})
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:([.,])[0-9]{3}(?:\1[0-9]{3})+|[.,](?!000)[0-9]{3})")

Laws = Result | GumbelLaw | Scheme | Mapping[str, Result | GumbelLaw | None]
"""One law, or a law or None for each query; or a scheme whose mode has none."""


class FromScores:
    def __init__(self, hits: HitFile, source: Laws, reading: Reading, database: Database | None, seed: int) -> None:
        self._seed = seed
        self._hits, self._source, self._reading, self._database = hits, source, reading, database
        self._counts: Counter[str] = Counter()
        self._warnings: dict[str, None] = {}
        self._random: RandomLetters | None = None

    def __call__(self, entries: Sequence[Entry]) -> list[Statistics | None]:
        found: list[Statistics | None] = [None] * len(entries)
        groups: dict[str, list[tuple[int, list[float]]]] = {}
        for place, entry in enumerate(entries):
            if numbers := self._numbers(entry):
                groups.setdefault(self._record(entry), []).append((place, numbers))
        for record, rows in groups.items():
            source = self._source[record] if isinstance(self._source, Mapping) else self._source
            if source is None:
                self._warnings["Some hits have NA, because the sweep found no Gumbel law for their record."] = None
                continue
            given = np.array([each for _, each in rows]).T
            evaluated = self._anchored(source, given) if isinstance(source, Scheme) else self._evaluate(source, given)
            for (place, _), statistics in zip(rows, evaluated, strict=True):
                found[place] = statistics
        return found

    def _record(self, entry: Entry) -> str:
        if not isinstance(self._source, Mapping):
            return ""
        record = plain(entry.values[QUERY]).strip()
        if record not in self._source:
            message = f"the record {quoted(record)} is not in the sweep. Sweep every query."
            raise at_line(self._hits.path, entry.number, message)
        return record

    def _numbers(self, entry: Entry) -> list[float] | None:
        roles = (SCORE, QUERY_LENGTH) if self._database else (SCORE, QUERY_LENGTH, SUBJECT_LENGTH)
        cells = [entry.values.get(role, "") for role in roles]
        if all(cell.isdecimal() and cell.isascii() and cell[0] != "0" and len(cell) < 15 for cell in cells):
            return list(map(float, cells))
        cells = [ungrouped(plain(cell).strip()) for cell in cells]
        if entry.values.get(SUBJECT) == "*" or any(cell.lower() in MISSING for cell in cells):
            return None
        return [
            self._score(entry, cells[0]),
            *(self._length(entry, *each) for each in zip(roles[1:], cells[1:], strict=True)),
        ]

    def _score(self, entry: Entry, cell: str) -> float:
        value, fault = number(cell), None
        if value is None or abs(value) >= LARGEST_SCORE:
            fault = f"the score {quoted(cell)} is not a plain number. Correct it, or write NA."
        elif "," in cell and not self._hits.decimal_comma and _GROUPED.fullmatch(cell):
            fault = f"the score {cell} could be a decimal or in the thousands. Use a point, or no grouping."
        if fault:
            raise at_line(self._hits.path, entry.number, fault)
        return value or 0.0

    def _length(self, entry: Entry, role: str, cell: str) -> float:
        """1,200 is a whole number only if it is in the thousands, but 1.000 could be either."""
        cell = re.sub("[.,]", "", cell) if _THOUSANDS.fullmatch(cell) else cell
        value = number(cell)
        if (
            value is None
            or not (1 <= value <= limits.SEQUENCE_LENGTH and value.is_integer())
            or _GROUPED.fullmatch(cell)
        ):
            shown = cell if value is not None else quoted(cell)
            message = f"the {role} is {shown}; write a positive whole number, with no grouping."
            raise at_line(self._hits.path, entry.number, message)
        return value

    def _evaluate(self, source: Result | GumbelLaw, numbers: Floats) -> list[Statistics]:
        law, (scores, rows, columns) = law_of(source), self._oriented(numbers)
        logs, _, room = formula.evaluate(law, scores, rows, columns)
        self._counts["rows"] += len(scores)
        if not isinstance(source, Result):
            self._counts["short"] += int(((room < 0) & (logs > LEAST_CHECKED)).sum())
        else:
            scheme, is_sweep = source.scheme, isinstance(self._source, Mapping)
            possible = scores <= scheme.greatest_score(rows, columns) * (1 + 1e-9)
            short = possible & (room < LEAST_ROOM) & (scores > 0)
            if short.any():
                # A sweep has too many schemes to simulate each.
                random = self._random = (not is_sweep and self._random) or RandomLetters(scheme, law, source.seed)
                logs[short] = random.expected(scores[short], rows[short], columns[short], is_sweep)["log_value"]
            self._counts["negative"] += int((scores < 0).sum())
            if not self._database:
                self._counts["impossible"] += int((~possible).sum())
            if scheme.grid and scheme.grid % 1 == 0:
                steps = scores / scheme.grid
                self._counts["off the lattice"] += int((np.abs(steps - np.rint(steps)) > 1e-4).sum())
            cautions = (f"{caution} {WITH_SEQUENCES}." for caution in scheme_cautions(scheme, scores.min(), NOTABLE))
            self._warnings |= dict.fromkeys([*source.warnings, *cautions])
        return self._statistics(scores, logs, bit_scores(law, scores).value)

    def _anchored(self, scheme: Scheme, numbers: Floats) -> list[Statistics]:
        scores, rows, columns = self._oriented(numbers)
        query, subject = (columns, rows) if scheme.query_is_column else (rows, columns)
        largest = int((query if scheme.mode == "glocal" else query * subject).argmax())
        check_anchored_size(scheme.mode, int(query[largest]), int(subject[largest]))
        self._random = self._random or RandomLetters(scheme, None, self._seed)
        logs = self._random.expected(scores, rows, columns)["log_value"]
        self._counts.update(
            rows=len(scores), impossible=int((scores > scheme.greatest_score(rows, columns) + 1e-9).sum())
        )
        self._warnings |= dict.fromkeys(scheme.sources.warnings)
        return self._statistics(scores, logs, (np.log(rows * columns) - log_chance(logs)) / math.log(2))

    def _oriented(self, numbers: Floats) -> tuple[Floats, Floats, Floats]:
        """The scores, and the lengths of the rows and of the columns."""
        mean = (self._database.length or 0) / self._database.sequences if self._database else numbers[-1]
        rows, columns = np.broadcast_arrays(numbers[1], mean)[:: -1 if self._reading.query_is_column else 1]
        return numbers[0], rows, columns

    def _statistics(self, scores: Floats, logs: Floats, bits: Floats) -> list[Statistics]:
        """`logs` are ln E for one strand of one pair."""
        logs, count = logs + math.log(self._reading.strands), self._database.sequences if self._database else 1
        found = scores, logs + math.log(count), log_chance(logs), bits
        return list(map(Statistics, *(column.tolist() for column in found)))

    @property
    def warnings(self) -> list[str]:
        faults = {
            "short": "sequences so short for the score that E may be too large by orders of magnitude. Give a result.",
            "impossible": "a score that this scheme cannot give at such lengths. Check the scheme and the columns.",
            "negative": "a score below 0, which no local alignment has. Give the --mode of the search.",
            "off the lattice": "a score that this scheme cannot give, as bits are. Check the scheme and columns.",
        }
        counted = [
            f"{count:,} of {self._counts['rows']:,} hits {'has' if count == 1 else 'have'} {fault}"
            for name, fault in faults.items()
            if (count := self._counts[name])
        ]
        return [*self._warnings, *counted]
