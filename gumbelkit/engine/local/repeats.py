"""Tandem repeats, by the hidden Markov model of tantan (Frith 2011, Nucleic Acids Research 39:e23).

In the state of period d, a letter tends to resemble the one d places back. The model finds repeats for masking. With
further levels of divergence, it also predicts each letter from the others.
"""

from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.denormals import flush_denormals, restore_denormals
from gumbelkit.compute.kernels.float_vectors import LANES, Vector, filled, lane_sum, load, store, where
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.core.scheme.matrix import AMINO_ACIDS, Matrix
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.errors import NoGumbelLawError
from gumbelkit.inputs.dialects.named_matrices import named_matrix, scores_amino_acids


class Level(NamedTuple):
    """One level of divergence. Each field is a chance at one letter."""

    copying: float
    """That the letter is an exact copy. Otherwise it is drawn as in a high-scoring alignment."""
    entering: float
    leaving: float
    predicted_copying: float
    """As `copying`, in a prediction. It is higher, since the copies of a repeat keep to one pattern, whereas letters
    that are drawn afresh from the matrix drift away from it."""


MASKING = (Level(0.0, 0.005, 0.05, 0.5),)
"""The chances of entering and leaving, the decay and the longest periods are tantan's defaults."""
PREDICTING = (*MASKING, Level(0.85, 0.001, 0.05, 0.97), Level(0.999, 1e-6, 0.02, 0.999))
"""The last level is so rarely entered that only long exact tracts use it."""
DECAY = 0.9
_DNA_PERIODS, _OTHER_PERIODS = 100, 50
# Scores of ±1 at λ = ln 3. An ambiguity letter resembles none.
_DNA_ODDS, _UNLIKE = 3.0, 1 / 3
# A long sequence is taken in stretches, each with a margin in which the model settles.
_STRETCH, _MARGIN = 4096, 512
_FEW_LETTERS = 6


class RepeatModel(NamedTuple):
    """State k of a level looks at letter k of a window that ends before the present letter."""

    levels: Floats
    """(level, field of `Level`)."""
    entering: Floats
    """(level, vector, lane)."""
    odds: Floats
    """(letter, earlier letter): how much likelier it is in a repeat. The last code is for all ambiguity letters."""
    copy_odds: Floats
    following: Floats
    """(earlier letter, vector, lane): the chance of each letter, unless it is a copy."""
    periods: int


class _Work(NamedTuple):
    earlier: Integers
    """The letters of the stretch, after one window of those before it."""
    tracks: Floats
    """(letter, place in `earlier`): its odds. A last row holds `earlier` itself."""
    masses: Floats
    """(level, vector, lane)."""
    foreseen: Floats
    """(position, level, vector, lane): the masses, given the letters before the position."""
    sources: Floats
    """(resembling or copying, vector, lane): the masses of each period, given all the other letters. A third row
    holds the backward masses that enter a repeat."""
    by_letter: Floats
    """(resembling or copying, letter): `sources`, summed over the periods that point at that letter."""
    from_later: Floats
    """(letter, place in `earlier`): the masses with which later such letters point at the place."""


def repeat_model(letters: Letters, levels: tuple[Level, ...]) -> RepeatModel:
    periods = _DNA_PERIODS if letters.kind == "nucleotide" else _OTHER_PERIODS
    standard, frequencies = letters.standard, letters.subject_frequencies.clip(1e-4)
    odds = np.full((standard + 1, standard + 1), _UNLIKE)
    odds[:-1, :-1] = _resemblance(letters)
    following = memory.aligned(standard, width_for(standard))
    following[:, :standard] = odds[:-1, :-1].T * frequencies
    following /= following.sum(axis=1, keepdims=True)
    decays = np.zeros(width_for(periods))
    decays[:periods] = DECAY ** np.arange(periods)
    entering = np.outer([level.entering for level in levels], decays[::-1] / decays.sum())
    return RepeatModel(
        np.array(levels, np.float32),
        entering.astype(np.float32).reshape(len(levels), -1, LANES),
        odds.astype(np.float32),
        np.append(1 / frequencies, 0).astype(np.float32),
        following.reshape(standard, -1, LANES),
        periods,
    )


def width_for(count: int) -> int:
    """The lanes of the vectors that hold so many numbers."""
    return -(-count // LANES) * LANES


def is_dna_or_protein(letters: Letters) -> bool:
    """Some structural alphabets borrow the letters of amino acids, but not their scores."""
    alphabet, scores = letters.scheme.alphabet, letters.scheme.scores
    if letters.kind == "nucleotide":
        return True
    return set(alphabet) <= {*AMINO_ACIDS, "*"} and scores_amino_acids(Matrix(alphabet, scores, ""))


def _resemblance(letters: Letters) -> Floats:
    """Repeats belong to the sequences and not to the search, so DNA and protein have the same odds under any scheme."""
    scheme, frequencies = letters.scheme, letters.subject_frequencies
    if letters.kind == "nucleotide":
        return np.where(np.eye(letters.standard), _DNA_ODDS, _UNLIKE)
    if is_dna_or_protein(letters):
        blosum62 = named_matrix("BLOSUM62")
        order = [blosum62.alphabet.index(letter) for letter in scheme.alphabet]
        nats = blosum62.scores[np.ix_(order, order)] * np.log(2) / 2
    else:
        try:
            nats = scheme.ungapped.lambda_ * scheme.scores
        except NoGumbelLawError:
            nats = np.eye(letters.standard)
    odds = np.exp(nats.clip(-20, 9))
    return np.asarray(odds / (frequencies @ odds))


@inline
def _odds(model: RepeatModel, work: _Work, at: int, level: int, vector: int) -> Vector:
    """Of the letter at `at` in the stretch, under one vector of states."""
    letter, first = work.earlier[at + model.entering.shape[1] * LANES], at + vector * LANES
    copied = where(load(work.tracks[-1][first:], (0,), 0) - letter, 0, model.copy_odds[letter])
    resembling = load(work.tracks[letter][first:], (0,), 0)
    return resembling + (copied - resembling) * model.levels[level, 0]


@inline
def _lay_tracks(model: RepeatModel, sequence: Codes, first: int, count: int, work: _Work) -> None:
    window, unknown = model.entering.shape[1] * LANES, len(model.odds) - 1
    absent = max(window - first, 0)
    for at in range(window + count):
        work.earlier[at] = unknown if at < absent else min(sequence[first + at - window], unknown)
        work.tracks[-1, at] = work.earlier[at]
    for letter in range(unknown + 1):
        track, odds = work.tracks[letter], model.odds[letter]
        for at in range(absent):
            track[at] = 0
        for at in range(window + count):
            work.from_later[letter, at] = 0
        for at in range(absent, window + count):
            track[np.uint64(at)] = odds[np.uint64(work.earlier[np.uint64(at)])]


@inline
def _forward(model: RepeatModel, count: int, staying_plain: np.float32, work: _Work) -> None:
    """The plain state's mass is scaled to 1 at every letter."""
    levels, vectors = model.entering.shape[:2]
    for level in range(levels):
        for vector in range(vectors):
            store(work.masses, (level, vector), 0)
    left = filled(0, 0)
    for at in range(count):
        scale, left = 1 / (staying_plain + lane_sum(left)), filled(0, 0)
        for level in range(levels):
            leaving, mass = model.levels[level, 2], filled(0, 0)
            for vector in range(vectors):
                stayed = load(work.masses, (level, vector), 0) * (np.float32(1) - leaving)
                foreseen = (load(model.entering, (level, vector), 0) + stayed) * scale
                seen = foreseen * _odds(model, work, at, level, vector)
                store(work.foreseen, (at, level, vector), foreseen)
                store(work.masses, (level, vector), seen)
                mass = mass + seen
            left = left + mass * leaving


@inline
def _step_back(model: RepeatModel, at: int, staying_plain: np.float32, work: _Work) -> float:
    """Fills `sources`, moves the backward masses one letter on, and returns the chance that the letter is in a repeat.

    Until the next step scales them, the backward masses lack their last transition.
    """
    levels, vectors = model.entering.shape[:2]
    entered = repeating = filled(0, 0)
    scale = 1 / (staying_plain + lane_sum(load(work.sources, (2, 0), 0)))
    for vector in range(vectors):
        resembling = copying = filled(0, 0)
        for level in range(levels):
            leaving = model.levels[level, 2]
            later = (load(work.masses, (level, vector), 0) * (np.float32(1) - leaving) + leaving) * scale
            others, odds = load(work.foreseen, (at, level, vector), 0) * later, _odds(model, work, at, level, vector)
            # The lanes past the longest period are never entered, so nothing else would bound their masses.
            entering = load(model.entering, (level, vector), 0)
            store(work.masses, (level, vector), where(entering, later * odds, 0))
            entered = entered + entering * (later * odds)
            repeating = repeating + others * odds
            resembling, copying = resembling + others, copying + others * model.levels[level, 3]
        store(work.sources, (0, vector), resembling - copying)
        store(work.sources, (1, vector), copying)
    store(work.sources, (2, 0), entered)
    return float(1 - 1 / (1 + lane_sum(repeating)))


@inline
def _sum_by_letter(model: RepeatModel, at: int, work: _Work) -> None:
    window, letters = model.entering.shape[1] * LANES, len(model.odds)
    resembling, copying, sources = work.by_letter[0], work.by_letter[1], work.sources
    for vector in range(work.by_letter.size // LANES):
        store(resembling, (vector,), 0)
    if letters > _FEW_LETTERS:
        earlier = work.earlier[at : at + window]
        for state in range(window - model.periods, window):
            place, source = np.uint64(state), np.uint64(earlier[np.uint64(state)])
            resembling[source] += sources[0].flat[place]
            copying[source] += sources[1].flat[place]
        return
    # With few letters, each of those additions would wait for the last.
    track = work.tracks[-1][at:]
    for letter in range(letters):
        first = second = filled(0, 0)
        for vector in range(window // LANES):
            other = load(track, (vector,), 0) - letter
            first = where(other, first, first + load(sources, (0, vector), 0))
            second = where(other, second, second + load(sources, (1, vector), 0))
        resembling[letter], copying[letter] = lane_sum(first), lane_sum(second)


@inline
def _predict(model: RepeatModel, at: int, work: _Work, shares: Floats) -> None:
    """`shares` comes with the distribution of a letter outside repeats, and leaves with the prediction.

    Later letters that would be copies of this one count too, so a tract's first unit is predicted like the rest.
    """
    window, unknown = model.entering.shape[1] * LANES, len(model.odds) - 1
    resembling, copying, sources = work.by_letter[0], work.by_letter[1], work.sources
    _sum_by_letter(model, at, work)
    from_later = work.from_later[work.earlier[at + window]]
    for vector in range(window // LANES):
        target = from_later[at + vector * LANES :]
        store(target, (0,), load(target, (0,), 0) + load(sources, (1, vector), 0))
    for letter in range(unknown):
        copying[letter] += work.from_later[letter, at + window]
    plain, mass = 1 + resembling[unknown] + copying[unknown], filled(0, 0)
    copying[unknown] = 0
    for vector in range(model.following.shape[1]):
        even, odd = load(shares, (vector,), 0) * plain, load(copying, (vector,), 0)
        for letter in range(unknown):
            even, odd = odd, even + load(model.following, (letter, vector), 0) * resembling[letter]
        store(shares, (vector,), even + odd)
        mass = mass + even + odd
    scale = 1 / lane_sum(mass)
    for vector in range(model.following.shape[1]):
        store(shares, (vector,), load(shares, (vector,), 0) * scale)


@kernel
def _follow(model: RepeatModel, sequences: Packed, work: _Work, chances: Floats, shares: Floats) -> None:
    """Fills `chances`, and turns `shares` into predictions unless that is empty. Both have a row for each letter."""
    denormals, staying_plain = flush_denormals(), np.float32(1)
    for level in range(len(model.levels)):
        staying_plain -= model.levels[level, 1]
    for index in range(len(sequences.starts) - 1):
        offset = sequences.starts[index]
        sequence = sequences.letters[offset : sequences.starts[index + 1]]
        for start in range(0, len(sequence), _STRETCH):
            first = max(start - _MARGIN, 0)
            count = min(start + _STRETCH + _MARGIN, len(sequence)) - first
            _lay_tracks(model, sequence, first, count, work)
            _forward(model, count, staying_plain, work)
            for vector in range(work.masses.size // LANES):
                store(work.masses[0, 0], (vector,), 0)
            store(work.sources, (2, 0), 0)
            for at in range(count - 1, start - first - 1, -1):
                chance = _step_back(model, at, staying_plain, work)
                if first + at < start + _STRETCH:
                    chances[offset + first + at] = chance
                    if len(shares):
                        _predict(model, at, work, shares[offset + first + at])
    restore_denormals(denormals)


def _run(model: RepeatModel, sequences: Packed, shares: Floats) -> Floats:
    states, letters = model.entering.shape, len(model.odds)
    count = min(int(np.diff(sequences.starts).max()), _STRETCH + 2 * _MARGIN)
    places, chances = count + states[1] * LANES, np.empty(len(sequences.letters), np.float32)
    with memory.arena(count * model.entering.size) as arena:
        work = _Work(
            np.zeros(places, np.int32),
            memory.aligned(letters + 1, places),
            memory.aligned(*states),
            arena[: count * model.entering.size].reshape(count, *states),
            memory.aligned(3, *states[1:]),
            memory.aligned(2, width_for(letters)),
            memory.aligned(letters, places),
        )
        _follow(model, sequences, work, chances, shares)
    return chances


def repeat_chances(model: RepeatModel, letters: Codes) -> Floats:
    """For each letter, the chance that it lies in a repeat."""
    return _run(model, packed([letters]), np.empty((0, 0), np.float32))


def in_repeats(model: RepeatModel, letters: Codes) -> Booleans:
    return repeat_chances(model, letters) >= 0.5


def predict_letters(model: RepeatModel, sequences: Packed, shares: Floats) -> None:
    """`shares` is (position, letter), in whole vectors. It comes with the distributions outside repeats, and leaves
    with what the model expects at each position from all the other letters."""
    _run(model, sequences, shares)
