"""Reads what aligners put at the head of their output: command lines, numbers and matrices."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from gumbelkit.core.scheme.matrix import AMINO_ACIDS

_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d{0,9}|\.\d{1,9})")
_MATRIX_ROW = re.compile(r"^# +([A-Z*])((?: +-?\d{1,9})+) *$", re.MULTILINE)
_SHOWN = 30


def first(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.MULTILINE)


class Grammar(NamedTuple):
    """A tool's options, with their dashes and with spaces between them. One that takes a value ends in =."""

    harmless: str
    """They choose which alignments are found or how they are written, and leave each one's score as it is."""
    bearing: str
    """They bear on scores, strands or translation. One that the tool's reader does not take up is named."""
    has_short_options: bool = True
    """Whether one dash starts one letter, or several run together as in -ax."""


class Options:
    """The options of one search. Those that are not harmless and that nobody takes are `left`."""

    def __init__(self, given: list[tuple[str, str]], harmless: str) -> None:
        """Of several values for one name, the last counts."""
        self._given, self._values = given, dict(given)
        self._settled = set(harmless.replace("=", "").split())

    @classmethod
    def of_command(cls, command: str, grammar: Grammar) -> "Options":
        listed = set(f"{grammar.harmless} {grammar.bearing}".split())
        given, words = [], iter(command.split())
        for word in words:
            if not re.match(r"--?\w", word):
                continue
            if word.startswith("--") or not grammar.has_short_options:
                name, sign, value = word.partition("=")
                given.append((name, next(words, "") if f"{name}=" in listed and not sign else value))
                continue
            for place, letter in enumerate(word[1:], 2):
                if f"-{letter}=" in listed:
                    given.append((f"-{letter}", word[place:] or next(words, "")))
                    break
                given.append((f"-{letter}", ""))
                if f"-{letter}" not in listed:
                    # The rest of the word may be its value.
                    break
        return cls(given, grammar.harmless)

    def all_values(self, name: str) -> list[str]:
        """In the order given. This does not take the option up."""
        return [value for each, value in self._given if each == name]

    def has(self, *names: str) -> bool:
        """Takes up flags."""
        self._settled.update(names)
        return any(name in self._values for name in names)

    def text(self, *names: str) -> str | None:
        """Takes up an option, under any of its names."""
        self._settled.update(names)
        return next((self._values[name] for name in names if name in self._values), None)

    def choice(self, name: str, understood: Sequence[str]) -> str | None:
        """Takes up an option only if it has one of these values."""
        return self.text(name) if self._values.get(name) in understood else None

    def numbers(self, *names: str, separator: str = ",") -> list[float] | None:
        """Takes up an option only if it holds numbers."""
        for name in names:
            parts = self._values.get(name, "").split(separator)
            if all(map(_NUMBER.fullmatch, parts)):
                self._settled.add(name)
                return list(map(float, parts))
        return None

    def number(self, *names: str, usual: float) -> float:
        return (self.numbers(*names) or [usual])[0]

    @property
    def left(self) -> list[str]:
        return [
            f"{name}{' ' if name[0] == '-' else '='}{value}".strip()[:_SHOWN]
            for name, value in self._values.items()
            if name not in self._settled
        ]


def sam_command(text: str, program: str) -> str | None:
    """None if no @PG line names the program, and empty if that has no command.

    A command loses its quotes, so the read group and the comments that it passed on are taken out of it.
    """
    line = first(rf"^@PG(?=.*\t(?:PN|ID):{program}\b).*", text)
    if line is None:
        return None
    command = line[0].partition("\tCL:")[2]
    for passed in re.findall(r"^@(?:RG|CO)\t.*", text, re.MULTILINE):
        for form in (passed, passed.replace("\t", "\\t"), passed.replace("\t", " ")):
            command = command.replace(form, "passed")
        for field in passed.split("\t")[1:]:
            command = command.replace(field, "passed")
    return command.partition("\t")[0].strip('"')


def printed_matrix(text: str) -> Any:
    """The key `matrix`, if the comments hold one whose columns are in the order of its rows."""
    rows = {letter: [int(cell) for cell in cells.split()] for letter, cells in _MATRIX_ROW.findall(text)}
    letters = AMINO_ACIDS if rows.keys() >= set(AMINO_ACIDS) else "ACGT"
    if not rows.keys() >= set(letters) or any(len(row) != len(rows) for row in rows.values()):
        return None
    places = [list(rows).index(letter) for letter in letters]
    return {"alphabet": letters, "scores": [[rows[letter][place] for place in places] for letter in letters]}
