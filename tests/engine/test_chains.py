import os
import subprocess
import sys
from itertools import product

import naive
import numpy as np
import pytest
from helpers import assert_agree, dna, protein, run_one
from scipy.optimize import brentq

import gumbelkit
from gumbelkit import AffineHMM, Chain, Chains, Fixed, InputError, PairHMM, State, TunedHMM
from gumbelkit.compute.kernels.draws import MIXING, STEP
from gumbelkit.compute.kernels.float_vectors import CAN_PERMUTE
from gumbelkit.engine.chains import affine
from gumbelkit.engine.chains.sampler import ChainSampler
from gumbelkit.engine.chains.tables import general_model
from gumbelkit.engine.squares.emission import LETTER_BITS
from gumbelkit.engine.tables import score_unit

KEY = np.uint64(7)
SIDES = {"deletion": {"open": 8, "extend": 2}, "insertion": {"open": 11, "extend": 1}}
UNEVEN = gumbelkit.make_scheme("BLOSUM62", {"rows": "robinson", "columns": "uniform"}, SIDES)
PIECES = gumbelkit.make_scheme(
    [[3.1, -2.2, -4], [-3.5, 2.6, -1.8], [-6, -2, 4.2]],
    "uniform",
    [{"open": 6, "extend": 4}, {"open": 15, "extend": 1}],
    alphabet="XYZ",
)
NARROW = """
import gumbelkit
print(gumbelkit.estimate(gumbelkit.make_scheme(like="blastp"), parameters="lambda", seed=1, samples=512).lambda_.value)
"""


class Odd(gumbelkit.TrialDistribution):
    """Two pair states, and gaps that favour some letters and may follow each other either way."""

    stay: float = 0.5

    def hmm(self, scheme):
        rate, skew = scheme.ungapped.lambda_, np.linspace(0.8, 1.2, len(scheme.alphabet))
        states = [State("pair", gumbelkit.tilted_pairs(scheme, heat * rate)) for heat in (0.9, 1.05)]
        for emits, shares in (("row", scheme.row_frequencies * skew), ("column", scheme.column_frequencies / skew)):
            states.append(State(emits, shares / shares.sum()))
        leave = np.array([0.45, 0.45, 0.1]) * (1 - self.stay)
        moves = [
            [0.5, 0.46, 0.02, 0.02],
            [0.3, 0.66, 0.02, 0.02],
            [*leave[:2], self.stay, leave[2]],
            [*leave, self.stay],
        ]
        return PairHMM(states, moves, moves[0])


def steps_of(aliases, chain, count):
    """The same draws in Python's own integers."""

    def mixed(state):
        for shift, factor in MIXING:
            state = (state ^ state >> int(shift)) * int(factor) % 2**64
        return state ^ state >> 31

    random, state, mask = mixed((int(KEY) + (chain + 1) * int(STEP)) % 2**64), len(aliases) - 1, 2**LETTER_BITS - 1
    for _ in range(count):
        random = (random + int(STEP)) % 2**64
        bits = mixed(random)
        threshold, own, alias = aliases[state, (bits >> 32) * aliases.shape[1] >> 32].tolist()
        outcome = alias if bits % 2**32 >= threshold else own
        state = outcome >> 2 * LETTER_BITS
        yield tuple(letter - 1 if letter else None for letter in (outcome >> LETTER_BITS & mask, outcome & mask))


@pytest.mark.parametrize(
    ("scheme", "trial", "form"),
    [
        (UNEVEN, AffineHMM(temperature=0.9), "affine"),
        (UNEVEN, AffineHMM(temperature=0.9), "general"),
        (PIECES, AffineHMM(temperature=0.8, open_factor=3), "general"),
        (dna(2, -3, 5, 2), Odd(stay=0.9), "general"),
    ],
    ids=["affine", "the same in general", "two pieces", "gaps too long for the band"],
)
def test_the_kernel_equals_its_twin(scheme, trial, form):
    hmm, rate = trial.hmm(scheme), 0.9 * scheme.ungapped.lambda_
    sampler = ChainSampler(scheme, hmm, Chains(rate, 280, band=10), (12, 20))
    sampler.model = general_model(scheme, hmm) if form == "general" else sampler.model
    assert isinstance(sampler.model.recursions, affine.Affine) == (form == "affine")
    found = sampler.follow(KEY, np.array([16]), 20, traced=78)
    for lane in (0, 9):
        twin = naive.chain_changes(scheme, hmm, steps_of(sampler.model.aliases, 16 + lane, 900), 20, 2, 78)
        assert found.trace[:, :, lane] * [score_unit(scheme), 1] == pytest.approx(twin, abs=2e-3)
        score, bits = np.cumsum(twin, axis=0).T
        for window, length in enumerate((1, 3, 5)):
            nats = rate * (score[3 + length : 73 + length] - score[3:73])
            terms = np.exp(nats) * 2.0 ** (bits[3:73] - bits[3 + length : 73 + length])
            assert found.sums[0, window, :, lane] == pytest.approx(
                [terms @ nats**power for power in range(4)], rel=2e-3, abs=0.01
            )
        assert found.breaks[0, lane] == (twin == 0).all(axis=1).sum()
    assert found.breaks.any()


def test_the_mapping_theorem_holds_for_the_twin_by_enumeration():
    """Over all paths to row 4, the mean of exp(θ·S)/Z is Σ_j E_P exp(θ·S_4j), for a trial whose gaps are single."""
    scheme = gumbelkit.make_scheme([[1, -2], [-2, 1]], [0.4, 0.6], {"open": 0, "extend": 2}, alphabet="XY")
    pairs = gumbelkit.tilted_pairs(scheme, 0.5)
    states = [State("pair", pairs), State("row", [0.5, 0.5]), State("column", [0.3, 0.7])]
    moves = np.array([[0.8, 0.1, 0.1], [1, 0, 0], [1, 0, 0]])
    hmm, total, cells = PairHMM(states, moves, [0.5, 0.5, 0]), 0.0, {}

    def paths(chances, rows):
        for index, chance in enumerate(chances):
            if chance and not rows and index < 2:
                yield [], chance
            elif chance:
                for letters, share in np.ndenumerate(states[index].probabilities):
                    step = [letters, (letters[0], None), (None, letters[0])][index]
                    for rest, onward in paths(moves[index], rows - (index < 2)):
                        yield [step, *rest], chance * share * onward

    for steps, chance in paths(hmm.initial, 4):
        letters = tuple(tuple(step[side] for step in steps if step[side] is not None) for side in (0, 1))
        if letters not in cells:
            cells[letters] = naive.chain_changes(scheme, hmm, [*steps, *[(0, 0)] * 12], 12, 99, 1)[0]
        total += chance * np.exp(0.5 * cells[letters][0]) / 2 ** cells[letters][1]
    expected = sum(
        naive.target_probability(scheme, list(rows), list(columns)) * np.exp(0.5 * score)
        for (rows, columns), (score, _) in cells.items()
    )
    assert len(cells) == 16 * sum(2**length for length in {len(columns) for _, columns in cells})
    assert total == pytest.approx(expected)
    # A chain starts with a row letter, so it lacks the few alignments that start with an insertion.
    lower = [naive.alignment_scores(scheme, *letters)[-1, -1] - cells[letters][0] for letters in list(cells)[::37]]
    assert min(lower) == np.median(lower) == 0


def test_without_gaps_lambda_is_exact():
    scheme = protein("BLOSUM62", 11, 1).with_gaps(None)
    result = run_one(scheme, AffineHMM(temperature=1.1), Fixed(at=(8, 24)), Chain(), samples=2048)
    assert_agree(
        result.lambda_, brentq(lambda rate: (scheme.pair_frequencies * np.exp(rate * scheme.scores)).sum() - 1, 0.1, 1)
    )
    assert result.lambda_.stderr < 1e-3


@pytest.mark.parametrize(
    ("scheme", "trial"),
    [(UNEVEN, TunedHMM()), (gumbelkit.make_scheme(like="minimap2"), TunedHMM()), (dna(2, -3, 5, 2), Odd())],
    ids=str,
)
def test_chains_agree_with_squares(scheme, trial):
    chains = run_one(scheme, trial, Fixed(at=(48, 72)), Chain(), samples=4096)
    squares = gumbelkit.estimate(scheme, parameters="lambda", trial=TunedHMM(), seed=1, samples=60_000)
    assert_agree(chains.lambda_, squares.lambda_)
    assert (chains.warnings, squares.method["estimator"]["type"]) == ((), "renewal")


@pytest.mark.parametrize(
    ("at", "band", "bias", "warning"),
    [((36, 52), 12, "band_bias", "too narrow"), ((4, 8), 40, "window_bias", "too short")],
)
def test_a_bias_is_measured_and_bounded(at, band, bias, warning):
    scheme = protein("BLOSUM62", 11, 1)
    truth = gumbelkit.estimate(scheme, parameters="lambda", seed=2, rel_error=5e-4).lambda_.value
    result = run_one(scheme, TunedHMM(), Fixed(at=at), Chain(band=band), samples=16_384)
    assert 4 * result.lambda_.stderr < truth - result.lambda_.value < result.extras[bias].value
    assert warning in result.warnings[0]


def test_a_trial_with_long_gaps_widens_the_band():
    scheme = dna(2, -3, 5, 2)
    usual, long = (ChainSampler(scheme, Odd(stay=stay).hmm(scheme), Chains(0.6, 64), (8, 16)) for stay in (0.3, 0.97))
    assert long.width > 20 * usual.width
    with pytest.raises(InputError, match="too long for a band"):
        run_one(scheme, Odd(stay=0.9999), Fixed(at=(8, 16)), Chain())


@pytest.mark.parametrize(
    ("trial", "stopping", "options", "message"),
    [
        (gumbelkit.Target(), Fixed(), {}, "must draw both kinds of gap"),
        (AffineHMM(), gumbelkit.Ladder(), {}, "fixed lengths"),
        (AffineHMM(), Fixed(), {"windows": (4, 8)}, "leave out windows"),
        (AffineHMM(), gumbelkit.Ladder(), {"parameters": "all"}, "needs windows"),
    ],
)
def test_senseless_methods_are_refused(trial, stopping, options, message):
    with pytest.raises(InputError, match=message):
        run_one(dna(2, -3, 5, 2), trial, stopping, Chain(**options))


@pytest.mark.parametrize(("parameters", "error"), list(product(("lambda", "all"), (0.01, 0.001))))
def test_estimate_holds_the_bias_to_a_fifth_of_the_error(parameters, error):
    for seed in range(5):
        result = gumbelkit.estimate(protein("BLOSUM62", 10, 1), parameters=parameters, seed=seed, rel_error=error)
        assert result.method["estimator"]["type"] == "chain"
        assert 0 < result.diagnostics["bias_bound"] <= 0.201 * result.lambda_.stderr


def test_the_avx2_kernel_gives_the_same_lambda():
    if not CAN_PERMUTE:
        pytest.skip("the other tests have run the narrower kernel")
    narrow = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    wide = gumbelkit.estimate(gumbelkit.make_scheme(like="blastp"), parameters="lambda", seed=1, samples=512)
    assert float(subprocess.check_output([sys.executable, "-c", NARROW], env=narrow)) == pytest.approx(
        wide.lambda_.value, rel=1e-5
    )
