"""The engine's own products: weighted samples, chains, and dP/dQ for any pair."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Integers
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.settings import choose_seed, choose_threads, whole_number
from gumbelkit.core.estimator import Chains
from gumbelkit.core.method import objection_to_chains
from gumbelkit.core.plugin import instance_of
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainRecords, Rows, WeightedSamples, join, spelt
from gumbelkit.core.scheme.model import Scheme, checked_scheme
from gumbelkit.core.scheme.translation import NUCLEOTIDES
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.stopping_checks import require_sound
from gumbelkit.core.trial import TrialDistribution, checked_hmm
from gumbelkit.engine.chains.recorder import ChainRecorder
from gumbelkit.engine.chains.tails import LEAST_BAND
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.stopping import Fixed

Letters = str | Sequence[str] | Sequence[int] | Integers

_BYTES_A_ROW, _BYTES_A_CHAIN = 24, 200


def sample(
    scheme: Scheme,
    trial: TrialDistribution,
    stopping: StoppingTime,
    samples: int = 1000,
    *,
    seed: int | None = None,
    sequences: bool = False,
    threads: int | None = None,
) -> WeightedSamples:
    """Draws from `trial`, and records each sample at every stop. They are the samples that `run` draws with that seed.

    With `sequences`, the result also holds each sample's row and column letters, up to its last stop.
    """
    trial, stopping = instance_of(TrialDistribution, trial), instance_of(StoppingTime, stopping)
    hmm, seed = checked_hmm(trial, checked_scheme(scheme)), choose_seed(seed)
    count = whole_number("The number of samples", samples, 1, limits.KEPT_BYTES // (100 * len(stopping.levels)))
    require_sound(stopping)
    if hmm.resample and stopping.clock() is None:
        raise InputError(f"The trial '{trial.name}' resamples, which needs a stopping rule with a clock. Give it one.")
    rate = rough_lambda(scheme)
    sampler, key = Sampler(scheme, hmm, stopping, rate), stream_key(seed, 0, 0)

    def draw(start: int) -> WeightedSamples:
        size = min(sampler.batch, count - start)
        if not sequences:
            return sampler.draw(key, start, size)
        part, letters = sampler.draw_with_letters(key, start, size)
        lengths = part.length[:, -1].tolist()
        return replace(part, sequences=[_spelt(scheme, *each) for each in zip(letters, lengths, strict=True)])

    return replace(_in_batches(sampler, draw, count, threads), seed=seed, rough_lambda=rate)


def sample_chains(
    scheme: Scheme,
    trial: TrialDistribution,
    chains: int = 256,
    rows: int = 4000,
    *,
    seed: int | None = None,
    band: int | None = None,
    threads: int | None = None,
) -> ChainRecords:
    """Draws long chains from `trial`, with each row's score and weight, the hidden path and the letters.

    They are the chains that `run` draws with that seed. `band` is the cells that are filled on each side of the path;
    by default, enough for the gaps of the scheme and of the trial.
    """
    trial = instance_of(TrialDistribution, trial)
    hmm, seed = checked_hmm(trial, checked_scheme(scheme)), choose_seed(seed)
    rows = whole_number("The number of rows", rows, 1, limits.RECORDED_ROWS)
    most = limits.KEPT_BYTES // (_BYTES_A_ROW * rows + _BYTES_A_CHAIN)
    count = SAMPLES_A_CHAIN * whole_number(f"The number of chains of {rows:,} rows", chains, 1, most)
    band = None if band is None else whole_number("The band", band, LEAST_BAND, limits.BAND)
    if reason := objection_to_chains(scheme, hmm):
        raise InputError(f"The trial '{trial.name}' gives no chains here: {reason}. Use sample, which draws squares.")
    recorder = ChainRecorder(scheme, hmm, Chains(rough_lambda(scheme), rows, band, records=True), ())
    key = stream_key(seed, 0, 0)

    def draw(start: int) -> ChainRecords:
        return recorder.draw(key, start, min(recorder.batch, count - start))

    return replace(_in_batches(recorder, draw, count, threads), seed=seed)


def _in_batches(sampler: Sampler | ChainRecorder, draw: Callable[[int], Rows], count: int, threads: int | None) -> Rows:
    with ThreadPoolExecutor(choose_threads(threads)) as pool:
        try:
            return join(list(pool.map(draw, range(0, count, sampler.batch))))
        finally:
            sampler.cancel[0] = 1


def _alphabets(scheme: Scheme) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return scheme.alphabet, NUCLEOTIDES if scheme.translation else scheme.alphabet


def _spelt(scheme: Scheme, letters: Integers, length: int) -> tuple[Any, Any]:
    rows, columns = _alphabets(scheme)
    return spelt(rows, letters[1, :length]), spelt(columns, letters[0, : length * scheme.stride])


def log_weight(scheme: Scheme, trial: TrialDistribution, rows: Letters, columns: Letters) -> float:
    """ln dP/dQ of the pair: its chance under the scheme's frequencies, over the chance that the trial starts with it.

    Letters are a string, symbols, or places in the alphabet. Translated DNA is three times as long as its protein.
    """
    hmm = checked_hmm(instance_of(TrialDistribution, trial), checked_scheme(scheme))
    shares = scheme.row_frequencies, scheme.translation.frequencies if scheme.translation else scheme.column_frequencies
    first, second = map(_places, ("row", "column"), (rows, columns), _alphabets(scheme), shares)
    if len(second) != scheme.stride * len(first) or len(first) > limits.SAMPLE_LENGTH:
        shape = "three nucleotides for each residue" if scheme.translation else "equal lengths"
        raise InputError(
            f"The lengths are {len(first):,} and {len(second):,}. Give {shape}, up to {limits.SAMPLE_LENGTH:,}."
        )
    if not len(first):
        return 0.0
    sampler = Sampler(scheme, hmm, Fixed(at=(1,), max_length=len(first)))
    return float(sampler.replay(first[None], second[None]).log_weight[0, -1])


def _places(side: str, letters: Any, alphabet: tuple[str, ...], shares: Any) -> Integers:
    known: dict[Any, int] = {symbol.lower(): place for place, symbol in enumerate(alphabet)}
    known |= {name: place for place, symbol in enumerate(alphabet) for name in (symbol, place)}
    try:
        places = np.array([known[letter] for letter in letters], int)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"The {side} sequence has {error}, which is not one of {quoted(' '.join(alphabet))}. Correct it."
        ) from None
    if not shares[places].all():
        letter = alphabet[places[shares[places].argmin()]]
        raise InputError(f"The {side} letter {quoted(letter)} has frequency 0, so the pair has no weight. Give it one.")
    return places
