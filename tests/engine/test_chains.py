from itertools import product

import naive
import naive_chains
import numpy as np
import pytest
from helpers import assert_agree, by_squares, dna, protein, run_one
from scipy.optimize import brentq

import gumbelkit
from gumbelkit import AffineHMM, Chain, Chains, Fixed, InputError, PairHMM, State, TunedHMM
from gumbelkit.compute.kernels.draws import MIXING, STEP
from gumbelkit.engine.chains import affine
from gumbelkit.engine.chains.sampler import ChainSampler
from gumbelkit.engine.chains.tables import ChainModel, general_model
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


class Halves(gumbelkit.TrialDistribution):
    """Its pairs are all matches, so it draws a mismatch as two gaps."""

    def hmm(self, scheme):
        states = [State("pair", np.eye(4) / 4), State("row", np.full(4, 0.25)), State("column", np.full(4, 0.25))]
        return PairHMM(states, [[0.6, 0.2, 0.2]] * 3, [0.6, 0.2, 0.2])


def sampler_in(form, scheme, hmm, chains):
    sampler = ChainSampler(scheme, hmm, chains, (12, 20))
    if form == "general":
        sampler.model = ChainModel(*general_model(scheme, hmm), sampler.model.steps)
    assert isinstance(sampler.model.recursions, affine.Affine) == (form == "affine")
    return sampler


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
        yield *(letter - 1 if letter else None for letter in (outcome >> LETTER_BITS & mask, outcome & mask)), state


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
    sampler = sampler_in(form, scheme, hmm, Chains(rate, 280, band=10, survey=(4, 8)))
    found = sampler.follow(sampler.plan, KEY, np.array([16]), 20, traced=77)
    assert sampler.plan.slack == 2
    for lane in (0, 9):
        path = naive_chains.Path(scheme, hmm, steps_of(sampler.model.steps.aliases, 16 + lane, 900))
        twin = naive_chains.changes(path, 20, 2, 77)
        assert found.trace[:, :, lane] * [score_unit(scheme), 1] == pytest.approx(twin[:, :2], abs=2e-3)
        broken = (twin[:, :2] == 0).all(axis=1)
        skews = np.where(broken, 0, np.diff(path.exits[: 4 * 78 : 4]) - 4)
        sums = np.cumsum([*twin[:, :2].T, skews], axis=1)
        for window, length in enumerate((1, 3, 5)):
            score, bits, skew = sums[:, 2 + length : 72 + length] - sums[:, 2:72]
            terms = np.exp(rate * score) * twin[2:72, 2] / 2**bits
            expected = [[terms * skew**times @ (rate * score) ** power for power in range(4)] for times in range(3)]
            assert found.sums[0, window, :, :, lane] == pytest.approx(np.array(expected), rel=3e-3, abs=0.02)
        assert found.breaks[0, lane] == broken.sum()
    assert found.breaks.any()
    unsurveyed = sampler.follow(sampler.plan._replace(lead_in=0), KEY, np.array([16]), 20)
    assert unsurveyed.sums[:, :, 0] == pytest.approx(found.sums[:, :, 0], rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(
    ("scheme", "trial", "form"),
    [
        (UNEVEN, AffineHMM(temperature=0.9), "affine"),
        (protein("PAM30", 9, 1), TunedHMM(), "affine"),
        (PIECES, AffineHMM(temperature=0.8), "general"),
        (dna(2, -3, 5, 2), Odd(stay=0.8), "general"),
    ],
    ids=["uneven", "even", "two pieces", "two pair states"],
)
def test_the_survey_equals_its_twin(scheme, trial, form):
    """The band is wide, but is moved as often as a narrow one. The chain is longer than one stage."""
    hmm, rate = trial.hmm(scheme), 0.9 * scheme.ungapped.lambda_
    sampler = sampler_in(form, scheme, hmm, Chains(rate, 240, survey=(8, 12)))
    found = sampler.follow(sampler.plan._replace(slack=2), KEY, np.array([0]), 200)
    path = naive_chains.Path(scheme, hmm, steps_of(sampler.model.steps.aliases, 5, 900))
    twin = naive_chains.survey(path, rate, range(28, 268), 8, 12, sampler.model.layout.fresh_state)
    assert found.survey[0, :, :, 5] == pytest.approx(twin, rel=2e-3, abs=1e-3)
    assert twin[3, 0] > 0


@pytest.mark.parametrize("trial", [TunedHMM(), Odd()], ids=["tuned", "odd"])
def test_luck_has_mean_zero_and_follows_the_score(trial):
    sampler = ChainSampler(UNEVEN, trial.hmm(UNEVEN), Chains(0.25, 16, band=24, survey=(4, 4)), (4, 8))
    short = sampler.draw(KEY, 0, 32 * 20_000).luck
    assert abs(short.mean()) < 3.5 * short.std() / np.sqrt(len(short))
    found = sampler.follow(sampler.plan._replace(starts=500), KEY, np.array([0]), 48, traced=502)
    assert np.corrcoef(found.luck[0], found.trace[:, 0].sum(axis=0))[0, 1] > 0.6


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
            path = naive_chains.Path(scheme, hmm, [(*step, None) for step in steps + [(0, 0)] * 12])
            cells[letters] = naive_chains.changes(path, 12, 99, 1)[0, :2]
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


def test_without_gaps_the_law_is_exact():
    scheme = protein("BLOSUM62", 11, 1).with_gaps(None)
    result = run_one(scheme, AffineHMM(temperature=1.1), Fixed(at=(8, 24)), Chain(parameters="all"), samples=8192)
    assert_agree(
        result.lambda_, brentq(lambda rate: (scheme.pair_frequencies * np.exp(rate * scheme.scores)).sum() - 1, 0.1, 1)
    )
    assert result.lambda_.stderr < 1e-3
    assert_agree(result.K, scheme.ungapped.K)
    assert result.K.stderr < 0.01 * result.K.value
    assert_agree(result.law["a_columns"], scheme.ungapped.length_slope)
    assert_agree(result.law["sigma"], scheme.ungapped.variance_slope)


@pytest.mark.parametrize(
    ("scheme", "trial"),
    [(UNEVEN, TunedHMM()), (gumbelkit.make_scheme(like="minimap2"), TunedHMM()), (dna(2, -3, 5, 2), Odd())],
    ids=str,
)
def test_chains_agree_with_squares(scheme, trial):
    chains = run_one(scheme, trial, Fixed(at=(48, 72)), Chain(parameters="all"), samples=8192)
    squares = by_squares(scheme, seed=1, samples=60_000)
    for name in ("lambda", "K", "a_rows", "a_columns", "alpha_rows", "alpha_columns", "sigma"):
        assert_agree(chains.law[name], squares.law[name])
    assert_agree(chains.extras["C"], squares.extras["C"])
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
        (gumbelkit.Target(), Fixed(), {}, "must draw pairs and both kinds of gap"),
        (AffineHMM(), gumbelkit.Ladder(), {}, "fixed lengths"),
        (AffineHMM(), Fixed(), {"k_bias": 0.01}, "k_bias serves K"),
        (Halves(), Fixed(), {"parameters": "all"}, "must draw every letter pair"),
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


@pytest.mark.parametrize(
    "scheme",
    [
        dna(3, -2, 5, 5),
        gumbelkit.make_scheme("BLOSUM62", gaps={"open": 20, "extend": 0.3}),
        gumbelkit.make_scheme("BLOSUM62", gaps={"open": 60, "extend": 1}),
        gumbelkit.make_scheme({"match": 1, "mismatch": -2}, [0.5, 0.3, 0.2, 0], {"open": 3, "extend": 1}),
        gumbelkit.make_scheme(
            np.random.default_rng(1).normal(-1, 1, (40, 40)),
            "uniform",
            {"open": 3.3, "extend": 0.7},
            alphabet=[*range(40)],
        ),
    ],
    ids=["gaps in clusters", "long gaps", "hardly a gap", "a letter that never occurs", "real scores of 40 letters"],
)
def test_estimate_finds_k_from_chains_as_squares_do(scheme):
    chains = gumbelkit.estimate(scheme, seed=1, samples=40_000)
    squares = by_squares(scheme, chains.lambda_.value, seed=1, samples=60_000)
    assert (chains.method["estimator"]["type"], chains.warnings) == ("chain", ())
    assert_agree(chains.lambda_, squares.lambda_)
    assert_agree(chains.K, squares.K)
    assert chains.K.stderr < 0.03 * chains.K.value
