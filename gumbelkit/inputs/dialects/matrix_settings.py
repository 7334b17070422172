"""The frequencies and gap costs that matrix files carry beside their scores."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from gumbelkit.core.scheme.gaps import GapCost, Gaps
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.cells import is_comment, split_cells
from gumbelkit.inputs.files.text import at_line, number

_BACKGROUND = re.compile(r"#[\s,;]*background\b[^:]*:(.*)", re.IGNORECASE)
_LAMBDA = re.compile(r"#[\s,;]*lambda\s*\(precomputed[^:]*:[\s,;]*([^\s;]*)", re.IGNORECASE)
_FREQS = re.compile(r"#?[\s,;]*freqs\b(.*)", re.IGNORECASE)
_LAST = re.compile(r"#last[\s,;](.*)", re.IGNORECASE)
_LAST_COST = re.compile(r"(?<![\w-])-([aAbB])[\s,;]*([^\s;]*)")
_ASSIGNMENT = re.compile(r"(\w+)[\s,;]*=[\s,;]*([^\s;]*)")
_LASTZ_NAMES = {"gap_open_penalty": "a", "o": "a", "gap_extend_penalty": "b", "e": "b"}


@dataclass
class Settings:
    """Gap costs go by LAST's letters: a and b for deletions, A and B for insertions."""

    path: Path
    from_last: bool = False
    scale: float | None = None
    _costs: dict[str, float] = field(default_factory=dict)
    _background: tuple[int, list[str]] | None = None
    _pairs: tuple[int, list[str]] | None = None

    def take(self, line: int, text: str) -> bool:
        """Notes what a line sets. Returns False if it may be part of the table of scores."""
        text = text.strip(' \t";,')
        if match := _BACKGROUND.match(text):
            self._background = (line, split_cells(match[1].replace('"', " ")))
        elif match := _LAMBDA.match(text):
            self.scale = number(match[1].strip(',"'))
        elif match := _FREQS.match(text):
            self._pairs = (line, split_cells(match[1]))
        elif match := _LAST.match(text):
            self.from_last = True
            for name, value in _LAST_COST.findall(match[1]):
                self._set_cost(line, name, value)
        elif not is_comment(text):
            assignments = _ASSIGNMENT.findall(text.partition("#")[0][:1000])
            for name, value in assignments:
                if name.lower() in _LASTZ_NAMES:
                    self._set_cost(line, _LASTZ_NAMES[name.lower()], value)
            return bool(assignments)
        return True

    def _set_cost(self, line: int, name: str, text: str) -> None:
        value = number(text.strip(',"'))
        if value is None or value < 0:
            raise at_line(self.path, line, f"the gap cost {quoted(text)} is not a number of 0 or more.")
        if self._costs.setdefault(name, value) != value:
            raise at_line(
                self.path, line, f"this gap cost was {self._costs[name]:g} above and is now {value:g}. Keep one."
            )

    def gaps(self) -> Gaps | None:
        if not {"a", "b"} <= self._costs.keys():
            return None
        deletion = GapCost(self._costs["a"], self._costs["b"])
        return Gaps((deletion,), (GapCost(self._costs.get("A", deletion.open), self._costs.get("B", deletion.extend)),))

    def frequencies(self, alphabet: tuple[str, ...]) -> dict[str, float] | None:
        if self._pairs:
            line, cells = self._pairs
            letters, values = [cell.upper() for cell in cells[::2]], cells[1::2]
        elif self._background:
            line, values = self._background
            letters = list(alphabet)
            # The list may end with an entry for X that the matrix has no row for.
            if len(values) == len(letters) + 1 and "X" not in letters and (number(values[-1]) or 0) < 1e-3:
                values = values[:-1]
            elif len(values) == len(letters) - 1 and letters[-1] == "X":
                letters.pop()
        else:
            return None
        numbers = [value for value in map(number, values) if value is not None and value >= 0]
        if not len(numbers) == len(values) == len(set(letters)):
            raise self._miscounted(line, len(numbers), len(letters))
        return dict(zip(letters, numbers, strict=True))

    def _miscounted(self, line: int, found: int, wanted: int) -> InputError:
        return at_line(
            self.path, line, f"{found} valid frequencies stand for {wanted} letters. Mend or remove the line."
        )
