"""The matrix and the gap costs that an aligner's output states, in its command line or in its comments."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.core.scheme.gaps import GapCost, Gaps
from gumbelkit.core.scheme.matrix import AMINO_ACIDS
from gumbelkit.core.scheme.tools import TOOLS, SearchKind
from gumbelkit.inputs.dialects.named_matrices import NAMES, named_matrix
from gumbelkit.inputs.files.text import number


class Scoring(NamedTuple):
    """Values of a scheme's keys, as the tool takes them. None is unknown, or follows from the other."""

    matrix: Any = None
    gaps: Any = None
    obstacle: str | None = None
    """What the search used that these keys do not express."""


# The match, the mismatch, and the opening and extension costs, from each program's source.
_MINIMAP2_USUAL = {"A": "2", "B": "4", "O": "4,24", "E": "2,1"}
_MINIMAP2_PRESETS = {
    **dict.fromkeys(("", "map-ont", "map-pb", "map10k", "ava-ont", "ava-pb", "lr:hq", "lr:hqae"), _MINIMAP2_USUAL),
    **{name: {"A": "1", "B": "4", "O": "6,26", "E": "2,1"} for name in ("map-hifi", "map-ccs", "asm20")},
    **{name: {"A": "2", "B": "8", "O": "12,24", "E": "2,1"} for name in ("sr", "short")},
    "asm5": {"A": "1", "B": "19", "O": "39,81", "E": "3,1"},
    "asm10": {"A": "1", "B": "9", "O": "16,41", "E": "2,1"},
}
_BWA_USUAL = {"A": "1", "B": "4", "O": "6", "E": "1"}
_BWA_PRESETS = {
    "": _BWA_USUAL,
    "intractg": _BWA_USUAL | {"B": "9", "O": "16"},
    **{name: dict.fromkeys("ABOE", "1") for name in ("pacbio", "pbref", "ont2d")},
}
_LAST_ROW = re.compile(r"^# ([A-Z*])((?: +-?\d{1,9})+) *$", re.MULTILINE)


def _short_options(command: str, with_values: str) -> dict[str, str]:
    """The values of one-letter options, which may be run together as in -ax sr."""
    options, words = {}, iter(command.split())
    for word in words:
        if word.startswith("-") and not word.startswith("--"):
            for place, letter in enumerate(word[1:], 2):
                if letter in with_values:
                    options[letter] = word[place:] or next(words, "")
                    break
    return options


def _numbers(options: dict[str, str], letters: Iterable[str]) -> list[tuple[float, float]] | None:
    """Each option is one number or two, and one stands for both. None if any is something else."""
    pairs = []
    for letter in letters:
        values = [number(part) for part in options[letter].split(",")]
        first, last = values[0], values[-1]
        if first is None or last is None:
            return None
        pairs.append((first, last))
    return pairs


def _two_costs(numbers: list[tuple[float, float]]) -> Scoring:
    """From the options -A, -B, -O and -E."""
    (match, _), (mismatch, _), openings, extensions = numbers
    costs = [{"open": opening, "extend": extension} for opening, extension in zip(openings, extensions, strict=True)]
    return Scoring({"match": match, "mismatch": -mismatch}, costs[0] if costs[0] == costs[1] else costs)


def of_minimap2(command: str) -> Scoring:
    options = _short_options(command, "wkKtrfvgGIdTsxpMnzABOEmNuRFCoeUJjb")
    preset = options.get("x", "")
    if preset.startswith(("splice", "cdna")) or "--splice" in command.split():
        return Scoring(obstacle="spliced alignment")
    if preset not in _MINIMAP2_PRESETS:
        return Scoring(obstacle=f"the preset {preset[:20]!r}")
    if options.get("b", "0") != "0":
        return Scoring(obstacle="a score of its own for transitions")
    numbers = _numbers(_MINIMAP2_PRESETS[preset] | options, "ABOE")
    return Scoring(obstacle="scores that cannot be read") if numbers is None else _two_costs(numbers)


def of_bwa(command: str) -> Scoring:
    if "mem" not in command.split():
        return Scoring()
    options = _short_options(command, "kcvsrtRABOEUwLdTQDmINofWxGhyKXHFz")
    preset = options.get("x", "")
    numbers = _numbers(_BWA_PRESETS[preset] | options, "ABOE") if preset in _BWA_PRESETS else None
    if numbers is None:
        return Scoring(obstacle="scores that cannot be read")
    if not preset:
        # The match score scales the costs that were not given.
        match = numbers[0][0]
        for place, letter in enumerate("BOE", 1):
            if letter not in options:
                numbers[place] = (match * numbers[place][0], match * numbers[place][1])
    return _two_costs(numbers)


def _costs(opening: str | None, extension: str | None, usual: tuple[float, float] | None = None) -> Any:
    """The key `gaps`, or None if neither cost is given. One that is left out is the `usual` one."""
    given = [number(text or "") for text in (opening, extension)]
    if usual and given != [None, None]:
        given = [default if cost is None else cost for cost, default in zip(given, usual, strict=True)]
    return None if None in given else {"open": given[0], "extend": given[1]}


def _usual_costs(tool: str, search: SearchKind, matrix: str) -> tuple[float, float]:
    return TOOLS[tool].matrix_gaps.get(matrix, TOOLS[tool].searches[search].gaps[0])


def _by_name(name: str, gaps: Any) -> Scoring:
    return Scoring(name, gaps) if name in NAMES else Scoring(gaps=gaps, obstacle="a matrix file")


def of_diamond(command: str) -> Scoring:
    options = dict(re.findall(r"--(matrix|custom-matrix|gapopen|gapextend)[ =]+(\S+)", command))
    name = options.get("matrix", "BLOSUM62").upper()
    gaps = _costs(options.get("gapopen"), options.get("gapextend"), _usual_costs("diamond", "protein", name))
    if "custom-matrix" in options or name not in NAMES:
        return Scoring(gaps=gaps, obstacle="a matrix file")
    return Scoring(name, gaps)


def of_ssearch(command: str, search: SearchKind) -> Scoring:
    options = _short_options(command, "bcCdeEfFgjJklmMNoOPrRsTvVwWxXyzZ")
    given = options.get("s", "BLOSUM50").upper()
    name = TOOLS["ssearch36"].aliases.get(given, given)
    usual = _usual_costs("ssearch36", search, name if search == "protein" else "")
    gaps = _costs(options.get("f"), options.get("g"), usual)
    if "P" in options:
        return Scoring(gaps=gaps, obstacle="a position-specific matrix")
    if search == "protein":
        return _by_name(name, gaps)
    scores = [number(part) for part in options.get("r", "+5/-4").split("/")]
    if "s" in options or len(scores) != 2 or None in scores:
        return Scoring(gaps=gaps, obstacle="a matrix file")
    return Scoring({"match": scores[0], "mismatch": scores[1]}, gaps)


def of_report(fields: dict[str, str]) -> Scoring:
    gaps, name = _costs(fields.get("open"), fields.get("extend")), fields.get("matrix", "").upper()
    match, mismatch = number(fields.get("match", "")), number(fields.get("mismatch", ""))
    if match and mismatch:
        return Scoring({"match": match, "mismatch": mismatch}, gaps)
    return _by_name(name, gaps)


def of_emboss(text: str) -> Scoring:
    fields = dict(re.findall(r"^# (Matrix|Gap_penalty|Extend_penalty): (\S+)", text, re.MULTILINE))
    gaps, name = _costs(fields.get("Gap_penalty"), fields.get("Extend_penalty")), fields.get("Matrix", "")
    if name in NAMES or (name.startswith("E") and name[1:] in NAMES):
        return Scoring(name, gaps)
    return Scoring(gaps=gaps, obstacle="a matrix file")


def of_last(text: str) -> Scoring:
    costs = re.search(r"^# a=(\d{1,9}) b=(\d{1,9}) A=(\d{1,9}) B=(\d{1,9})", text, re.MULTILINE)
    gaps = None
    if costs:
        values = [float(each) for each in costs.groups()]
        gaps = Gaps((GapCost(*values[:2]),), (GapCost(*values[2:]),))
    return Scoring(_printed_matrix(text), gaps)


def _printed_matrix(text: str) -> Any:
    """LAST prints its columns in the order of its rows."""
    rows = {letter: [int(cell) for cell in cells.split()] for letter, cells in _LAST_ROW.findall(text)}
    letters = AMINO_ACIDS if rows.keys() >= set(AMINO_ACIDS) else "ACGT"
    if not rows.keys() >= set(letters) or any(len(row) != len(rows) for row in rows.values()):
        return None
    places = [list(rows).index(letter) for letter in letters]
    scores = np.array(list(rows.values()))[np.ix_(places, places)]
    if letters == "ACGT" and np.array_equal(scores, np.where(np.eye(4), scores[0, 0], scores[0, 1])):
        return {"match": int(scores[0, 0]), "mismatch": int(scores[0, 1])}
    for name in ("BLOSUM62", "BLOSUM80") if letters == AMINO_ACIDS else ("HOXD70",):
        known = named_matrix(name)
        order = [known.alphabet.index(letter) for letter in letters]
        if np.array_equal(known.scores[np.ix_(order, order)], scores):
            return name
    return {"alphabet": letters, "scores": scores.tolist()}
