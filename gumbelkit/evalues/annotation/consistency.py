"""Tests the scheme against the first rows of a file: their bit scores, and for DNA their identities."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.scheme.tools import TOOLS
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.annotation.stated import same_scores, stated_keys
from gumbelkit.evalues.significance.scores import bit_scores, law_of
from gumbelkit.inputs.dialects.hits import entries as roles
from gumbelkit.inputs.dialects.hits.entries import BITS, SCORE, WITH_SEQUENCES, Entry, HitFile
from gumbelkit.inputs.dialects.hits.scoring import of_minimap2
from gumbelkit.inputs.files.text import number
from gumbelkit.inputs.loaders.schemes import make_scheme

# Values fit a scheme if they are within so much and such a share of its own. Aligners' tables differ that much.
_SLACK, _SLACK_SHARE = 1.5, 0.04
# Where no preset fits, other frequencies or gaps may explain a difference of up to so many times the slack.
_MOST_SLACKS = 6
_SAMPLED_ROWS = 200
_CIGAR_STEP = re.compile(r"([0-9]{1,12})([MID=X])")


class _Preset(NamedTuple):
    flags: str
    keys: dict[str, Any]


class _Counts(NamedTuple):
    """What an alignment of DNA is made of."""

    matches: float
    mismatches: float
    gap_lengths: list[float]


class _Check(NamedTuple):
    stated: Floats
    expected: Callable[[Scheme], Floats]
    """What the same rows would state under a scheme."""
    fault: str
    first_row: str
    """With a place for the stated value."""


def _presets(scheme: Scheme, tagged: bool) -> list[_Preset]:
    if kind_of(scheme.alphabet) == "protein":
        names = ("BLOSUM62", *TOOLS["blastp"].matrix_gaps)
        return [_Preset(f"--like blastp --matrix {name}", {"like": "blastp", "matrix": name}) for name in names]
    if kind_of(scheme.alphabet) != "nucleotide":
        return []
    tools = ("minimap2", "bwa") if tagged else ("blastn", "megablast", "blastn-short")
    presets = [_Preset(f"--like {name}", {"like": name}) for name in tools]
    for name in ("map-hifi", "sr", "asm5", "asm10") if tagged else ():
        matrix, gaps, _ = of_minimap2(f"-x {name}")
        opening, extension = (",".join(f"{piece[key]:g}" for piece in gaps) for key in ("open", "extend"))
        flags = f"--match {matrix['match']:g} --mismatch {matrix['mismatch']:g} --gap-open {opening}"
        flags = f"minimap2's -x {name}, which is --like minimap2 {flags} --gap-extend {extension}"
        presets.append(_Preset(flags, {"like": "minimap2", "matrix": matrix, "gaps": gaps}))
    return presets


def inconsistencies(hits: HitFile, entries: Sequence[Entry], result: Result) -> list[str]:
    """At most one warning. A file that states its scoring needs none."""
    scheme, rows = result.scheme, [entry for entry in entries if entry.kind == "hit"][:_SAMPLED_ROWS]
    if stated_keys(hits.origin):
        return []

    def bits_of(scores: Floats, other: Scheme) -> Floats:
        law = result if other is scheme else estimate(other, seed=result.seed, rel_error=0.005, threads=1)
        return np.asarray(bit_scores(law_of(law), scores).value)

    tagged = any(roles.CIGAR in entry.values for entry in rows)
    for check in (_of_bits(rows, bits_of), _of_identities(rows, scheme, bits_of)):
        if check and (remedy := _remedy(check, scheme, _presets(scheme, tagged))):
            example = f"{check.first_row.format(check.stated[0])} there, and {check.expected(scheme)[0]:.5g} here"
            return [f"The {check.fault} in {hits.path} are not those of the scheme ({scheme}): {example}. {remedy}."]
    return []


def _remedy(check: _Check, scheme: Scheme, presets: list[_Preset]) -> str | None:
    """None if the scheme fits."""

    def misfit(each: Scheme) -> float:
        return float(np.median(np.abs(check.expected(each) - check.stated) / (_SLACK + _SLACK_SHARE * check.stated)))

    own_misfit = misfit(scheme)
    if own_misfit <= 1:
        return None
    fitting = []
    for flags, keys in presets:
        preset = make_scheme(**keys)
        if (distance := misfit(preset)) <= 1:
            if same_scores(preset, scheme) and preset.gaps == scheme.gaps:
                return None
            fitting.append((distance, flags))
    if fitting:
        return f"They fit {min(fitting, key=lambda each: each[0])[1]}"
    if scheme.translation or own_misfit <= _MOST_SLACKS:
        return None
    return f"Give the scheme of the search. Or: {WITH_SEQUENCES}"


def _value(entry: Entry, role: str) -> float | None:
    value = number(entry.values.get(role, "").strip())
    return value if value is not None and 0 <= value < 1e9 else None


def _of_bits(rows: list[Entry], bits_of: Callable[[Floats, Scheme], Floats]) -> _Check | None:
    pairs = [(_value(entry, SCORE), _value(entry, BITS)) for entry in rows]
    scores, bits = np.array([pair for pair in pairs if all(pair)], float).reshape(-1, 2).T
    if not len(scores):
        return None
    return _Check(
        bits, lambda scheme: bits_of(scores, scheme), "bit scores", f"a score of {scores[0]:g} has {{:g}} bits"
    )


def _of_identities(rows: list[Entry], scheme: Scheme, bits_of: Callable[[Floats, Scheme], Floats]) -> _Check | None:
    """Only a scheme with one score for a match and one for a mismatch can be tested so."""
    if kind_of(scheme.alphabet) != "nucleotide" or scheme.gaps is None or len(np.unique(scheme.scores)) != 2:
        return None
    role = SCORE if any(SCORE in entry.values for entry in rows) else BITS
    known = [(counts, value) for entry in rows if (counts := _counts(entry)) and (value := _value(entry, role))]
    if not known:
        return None

    def expected(other: Scheme) -> Floats:
        scores = np.array([_score(counts, other) for counts, _ in known])
        return scores if role == SCORE else bits_of(scores.clip(0), other)

    first = known[0][0]
    made_of = f"{first.matches:g} matches, {first.mismatches:g} mismatches and {len(first.gap_lengths)} gaps"
    return _Check(np.array([value for _, value in known]), expected, f"{role}s", f"{made_of} give {{:g}}")


def _counts(entry: Entry) -> _Counts | None:
    if (edits := _value(entry, roles.EDITS)) is not None:
        steps = [(float(count), kind) for count, kind in _CIGAR_STEP.findall(entry.values.get(roles.CIGAR, ""))]
        gaps = [count for count, kind in steps if kind in "ID"]
        paired, mismatches = sum(count for count, kind in steps if kind not in "ID"), edits - sum(gaps)
        return _Counts(paired - mismatches, mismatches, gaps) if 0 <= mismatches < paired else None
    identity, length, wrong, opened = (_value(entry, role) for role in roles.IDENTITIES)
    if identity is None or length is None or wrong is None or opened is None or opened > min(length, 10**4):
        return None
    # MMseqs2 gives a fraction, and the others a percentage.
    matches = round(length * (identity if identity <= 1 else identity / 100))
    in_gaps = max(length - matches - wrong, opened)
    return _Counts(matches, wrong, [in_gaps / opened for _ in range(int(opened))])


def _score(counts: _Counts, scheme: Scheme) -> float:
    assert scheme.gaps
    costs = (min(piece.open + length * piece.extend for piece in scheme.gaps.pieces) for length in counts.gap_lengths)
    return float(counts.matches * scheme.scores.max() + counts.mismatches * scheme.scores.min() - sum(costs))
