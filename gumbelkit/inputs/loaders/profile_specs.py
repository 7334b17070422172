"""Builds profiles from what their files state, and from the keys of a scheme that apply to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.profile import Profile, affine_transitions
from gumbelkit.core.scheme import lattice
from gumbelkit.core.scheme.gaps import Gaps
from gumbelkit.core.scheme.matrix import AMINO_ACIDS
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.profiles.motifs import BASES
from gumbelkit.inputs.dialects.profiles.stated import Stated
from gumbelkit.inputs.loaders.gap_specs import build_gaps
from gumbelkit.inputs.loaders.schemes import Draft, SchemeSpec

PSEUDOCOUNT = 1.0
"""It is added to each position of a motif, shared out as the background is."""
# A motif's scores are rounded to so many bits, or else so that its range has so many steps.
_MOTIF_STEP, _MOST_STEPS = 0.01, 2**15
# A chance of 0 in an HMM counts as this.
_LEAST_CHANCE = 1e-9
# With fewer nats for a further letter of a gap, chance alignments would reach without bound.
_LEAST_EXTENSION = 0.05
_PSIBLAST_GAPS = Gaps.affine(11, 1)
_STAND_INS: dict[str, Any] = {BASES: {"match": 1, "mismatch": -3}, AMINO_ACIDS: "BLOSUM62"}


class Profiles(NamedTuple):
    profiles: list[Profile]
    letters: Scheme
    """It stands in for them where subjects are read. Only its alphabet and its frequencies count."""
    notes: list[str]


class _Given(NamedTuple):
    """What the user's scheme says. None is what it leaves open."""

    spec: SchemeSpec
    alphabet: str | None
    gaps: Gaps | None
    has_gaps: bool | None


def _given(source: Scheme | Draft, first: Stated) -> _Given:
    if isinstance(source, Draft):
        spec = source.place.validate(SchemeSpec, source.data)
        if spec.translated or spec.end_gaps:
            raise InputError("A profile takes no translation and no end gaps. Leave them out.")
        if spec.matrix is None and spec.like is None:
            gaps = None if spec.gaps is None else build_gaps(spec.gaps, source.place / "gaps")
            return _Given(spec, None, gaps, None if spec.gaps is None else gaps is not None)
    if first.kind in ("hmm", "motif"):
        raise InputError(
            f"{quoted(first.name)} has scores of its own. Leave out the matrix and the aligner, and give at most "
            "the frequencies, the gap costs and the mode."
        )
    scheme = (
        source.build("protein" if first.values.shape[1] > len(BASES) else None) if isinstance(source, Draft) else source
    )
    if scheme.translation:
        raise InputError("A profile takes no translation. Leave it out.")
    frequencies = dict(zip(scheme.alphabet, scheme.column_frequencies.tolist(), strict=True))
    spec = SchemeSpec(frequencies=frequencies, mode=scheme.mode if scheme.gaps or not scheme.is_local else None)
    return _Given(spec, "".join(scheme.alphabet), scheme.gaps, scheme.gaps is not None)


def _order(stated: Stated, given: _Given) -> tuple[str, list[int]]:
    """The usual alphabet of its kind, and the column of each of those letters."""
    width = stated.values.shape[1]
    own = (stated.alphabet or given.alphabet or (BASES if width == len(BASES) else AMINO_ACIDS)).upper()
    own = own.replace("U", "T") if len(own) == len(BASES) else own
    usual = next((each for each in _STAND_INS if sorted(each) == sorted(own)), None)
    if usual is None or len(own) != width:
        raise InputError(
            f"{quoted(stated.name)} has {width} columns for the letters {quoted(own)}. A profile needs one for each "
            "of the 4 bases, or for each of the 20 amino acids."
        )
    return usual, [own.index(letter) for letter in usual]


def _letters(first: Stated, given: _Given, source: Scheme | Draft, both_strands: bool) -> tuple[Scheme, str]:
    """With a word on the frequencies."""
    (alphabet, columns), frequencies = _order(first, given), given.spec.frequencies
    origin = "HMMER's" if first.kind == "hmm" else "the file's"
    if is_own := frequencies is None and first.background is not None:
        frequencies = dict(zip(alphabet, np.asarray(first.background)[columns].tolist(), strict=True))
    keys = {"matrix": _STAND_INS[alphabet], "frequencies": frequencies, "gaps": "none"}
    draft = Draft(keys, source.place) if isinstance(source, Draft) else Draft.of(None, keys)
    scheme = draft.build()
    shares, origin = scheme.column_frequencies, origin if is_own else scheme.sources.frequencies
    if alphabet == BASES and both_strands and not np.allclose(shares, shares[::-1], rtol=1e-6, atol=0):
        keys["frequencies"] = dict(zip(BASES, ((shares + shares[::-1]) / 2).tolist(), strict=True))
        scheme, origin = replace(draft, data=keys).build(), f"{origin}, made alike on both strands"
    return scheme, origin


def _scores(stated: Stated, columns: list[int], frequencies: Floats) -> Floats:
    values = stated.values[:, columns]
    if stated.kind == "hmm":
        return np.asarray(np.log2(values.clip(_LEAST_CHANCE) / np.asarray(stated.background)[columns]))
    if stated.kind != "motif":
        return values
    if not frequencies.all():
        raise InputError("A motif is scored against the frequencies, so none may be 0. Give other --frequencies.")
    chances = (values + PSEUDOCOUNT * frequencies) / (values.sum(axis=1, keepdims=True) + PSEUDOCOUNT)
    return np.asarray(np.log2(chances / frequencies))


def _transitions(stated: Stated, given: _Given) -> Floats:
    if stated.transitions is not None and given.has_gaps is None:
        return np.asarray(np.log2(stated.transitions.clip(_LEAST_CHANCE)))
    if stated.kind == "motif" and given.gaps:
        raise InputError(f"{quoted(stated.name)} is a motif, which has no gaps. Leave out the gap costs.")
    gaps = _PSIBLAST_GAPS if stated.kind == "matrix" and given.has_gaps is None else given.gaps
    if gaps is None:
        return affine_transitions(len(stated.values), (0, np.inf), (0, np.inf))
    if len(gaps.pieces) > 2:
        raise InputError(f"A profile takes gap costs of one piece, and these are {gaps}. Give one of each cost.")
    return affine_transitions(len(stated.values), gaps.insertion[0], gaps.deletion[0])


def _with_step(profile: Profile, is_of_counts: bool) -> Profile:
    """A motif's scores are rounded if they must be, so that its exact law is of the very scores that are shown."""
    finite = np.append(profile.scores, profile.transitions[np.isfinite(profile.transitions)])
    step = 0.0 if profile.is_hmm or is_of_counts else lattice.span(finite, float(np.abs(finite).max()) or 1.0)
    if not profile.is_motif:
        return replace(profile, step=step)
    finest = float(np.ptp(profile.scores, axis=1).sum()) / _MOST_STEPS
    if step < finest or not step:
        step = max(float(f"{1.5 * finest:.1g}"), _MOTIF_STEP * is_of_counts) or 1.0
    return replace(profile, scores=np.rint(profile.scores / step) * step, step=step)


def _checked(profile: Profile) -> Profile:
    kind, most = "a profile", limits.PROFILE_LENGTH
    if not profile.is_local:
        kind, most = (
            ("a motif", limits.MOTIF_LENGTH) if profile.is_motif else ("the mode glocal", limits.GLOCAL_PROFILE)
        )
    if len(profile) > most:
        raise InputError(
            f"{quoted(profile.name)} has {len(profile):,} positions, and the limit for {kind} is {most:,}. Split it"
            f"{'' if profile.is_local else ', or give --mode local'}."
        )
    if not np.ptp(profile.scores, axis=1).any() or (profile.is_local and profile.scores.max() <= 0):
        raise InputError(
            f"{quoted(profile.name)} has no letter that scores above the others and above 0. Leave it out."
        )
    if not profile.is_hmm and -profile.transitions[0, [4, 6]].max() * profile.rate < _LEAST_EXTENSION:
        least = _LEAST_EXTENSION / profile.rate
        raise InputError(f"Long gaps cost too little for {quoted(profile.name)}. Raise --gap-extend above {least:.2g}.")
    return profile


def _profile(stated: Stated, given: _Given, letters: Scheme) -> Profile:
    (alphabet, columns), frequencies = _order(stated, given), letters.column_frequencies
    if alphabet != "".join(letters.alphabet):
        raise InputError(
            f"{quoted(stated.name)} has another alphabet than the first query. Search with each kind apart."
        )
    if given.spec.mode not in (None, "local", "glocal"):
        raise InputError(f"The mode {quoted(given.spec.mode)} is not supported for a profile. Give local or glocal.")
    transitions, is_hmm = _transitions(stated, given), stated.kind == "hmm" and given.has_gaps is None
    is_local = given.spec.mode == "local" if given.spec.mode else bool(np.isfinite(transitions[0, 1]))
    scores = _scores(stated, columns, frequencies)
    profile = Profile(stated.name, alphabet, scores, frequencies, transitions, is_local, is_hmm=is_hmm)
    return _with_step(_checked(profile), stated.kind in ("motif", "hmm"))


def _described(stated: Stated, given: _Given, profile: Profile, frequencies: str) -> str:
    scores = {
        "hmm": "HMMs, in bits against HMMER's background",
        "matrix": "PSI-BLAST's scores",
        "array": f"scores by position, with columns in the order {given.alphabet or profile.alphabet}",
        "motif": f"motifs, in bits against the frequencies, with a pseudocount of {PSEUDOCOUNT:g}",
    }[stated.kind]
    gaps = "no gaps" if not profile.has_gaps else f"gaps of {given.gaps or _PSIBLAST_GAPS}"
    mode = "local" if profile.is_local else "glocal"
    return (
        f"Queries: {scores}; {'their own gap costs' if profile.is_hmm else gaps}; {mode}; frequencies: {frequencies}."
    )


def build_profiles(stated: Sequence[Stated], source: Scheme | Draft, both_strands: bool) -> Profiles:
    """`both_strands` is whether they are searched, if the profiles are of DNA."""
    given = _given(source, stated[0])
    letters, frequencies = _letters(stated[0], given, source, both_strands)
    profiles = [_profile(each, given, letters) for each in stated]
    notes = [_described(each, given, profile, frequencies) for each, profile in zip(stated, profiles, strict=True)]
    if given.alphabet:
        notes.append("The scheme gives the gap costs and the frequencies. Its matrix is not used.")
    return Profiles(profiles, letters, list(dict.fromkeys([*notes, *(note for each in stated for note in each.notes)])))
