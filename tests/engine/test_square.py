from concurrent.futures import CancelledError
from itertools import product

import naive
import numpy as np
import pytest
from helpers import SCHEMES, assert_agree, dna, protein
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import AffineHMM, FirstPassage, Fixed, Ladder, PairHMM, State, Status, Target
from gumbelkit.compute.kernels.draws import alias_tables, stream_key
from gumbelkit.engine.squares.sampler import Sampler

KEY = stream_key(1)
SKEWED = gumbelkit.make_scheme(
    [[3, -2, -4], [-3, 2, -1], [-5, -2, 4]],
    {"rows": [0.5, 0.3, 0.2], "columns": [0.2, 0.3, 0.5]},
    {"deletion": {"open": 4, "extend": 1}, "insertion": {"open": 2, "extend": 3}},
    alphabet="XYZ",
)
LAYOUTS = ["p", "pr", "prc", "prcp", "prrcc", "pprrcc"]


def sampler(scheme, trial, stopping, **options):
    return Sampler(scheme, trial.hmm(scheme), stopping, **options)


def random_hmm(layout, repeating):
    random = np.random.default_rng(len(layout))
    kinds = [{"p": "pair", "r": "row", "c": "column"}[letter] for letter in layout]
    shapes = [(3, 3) if kind == "pair" else (3,) for kind in kinds]
    states = [
        State(kind, random.dirichlet(np.ones(np.prod(shape))).reshape(shape))
        for kind, shape in zip(kinds, shapes, strict=True)
    ]
    transitions, gap = random.uniform(0.1, 1, (len(kinds), len(kinds))), np.array(kinds) != "pair"
    if not repeating:
        transitions[np.tril(np.outer(gap, gap))] = 0
    return PairHMM(states, transitions / transitions.sum(axis=1, keepdims=True), random.dirichlet(np.ones(len(kinds))))


def test_figure_1_of_the_paper():
    scheme = gumbelkit.load_scheme(SCHEMES / "dna-figure-1.yaml")
    rows, columns = (np.array([["ACGT".index(letter) for letter in text]]) for text in ("TACTAGCGC", "ACGGTAGAT"))
    maxima = sampler(scheme, Target(), Fixed()).replay(rows, columns).edge_maximum
    assert maxima.tolist() == [[-4, 0, 5, 1, 3, 8, 13, 9, 6]]
    assert Ladder(at=(1, 2, 3, 4)).times(maxima).tolist() == [[3, 6, 7, 0]]


@pytest.mark.parametrize("repeating", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_weights_equal_the_sum_over_paths(layout, repeating):
    hmm = random_hmm(layout, repeating)
    rows, columns = np.random.default_rng(0).integers(3, size=(2, 4, 6 if repeating else 2))
    found = Sampler(SKEWED, hmm, Fixed()).replay(rows, columns).log_weight
    for pair, n in np.ndindex(found.shape):
        prefixes = rows[pair, : n + 1], columns[pair, : n + 1]
        weight = naive.target_probability(SKEWED, *prefixes) / naive.trial_probability(hmm, *prefixes, repeating)
        assert found[pair, n] == pytest.approx(np.log(weight), abs=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_p_over_w_sums_to_one_and_is_what_the_sampler_draws(layout):
    engine = Sampler(SKEWED, random_hmm(layout, True), Fixed(at=2))
    rows, columns = np.hsplit(np.array(list(product(range(3), repeat=4))), 2)
    target = [naive.target_probability(SKEWED, *pair) for pair in zip(rows, columns, strict=True)]
    trial = target * np.exp(-engine.replay(rows, columns).log_weight[:, -1])
    assert trial.sum() == pytest.approx(1, abs=1e-5)
    letters = engine.draw_with_letters(KEY, 0, 100_000)[1] - 1
    counts = np.bincount(letters[:, ::-1].reshape(-1, 4) @ [27, 9, 3, 1], minlength=81)
    assert ((counts - 1e5 * trial) ** 2 / (1e5 * trial)).sum() < 80 + 4 * 160**0.5


@given(st.integers(0, 2**32), st.sampled_from(["affine", "two-piece", "none", "decimal"]))
def test_scores_and_survey_equal_the_plain_recursion(seed, kind):
    random = np.random.default_rng(seed)
    scale = 0.1 if kind == "decimal" else 1

    def pieces():
        costs = random.integers([0, 1], [7, 4], (2 if kind == "two-piece" else 1, 2)) * scale
        return [{"open": opening, "extend": extension} for opening, extension in costs.tolist()]

    gaps = "none" if kind == "none" else {"deletion": pieces(), "insertion": pieces()}
    scheme = gumbelkit.make_scheme(
        (random.integers(-7, -2, (3, 3)) + 9 * np.eye(3)) * scale, "uniform", gaps, alphabet="XYZ"
    )
    rows, columns = random.integers(3, size=(2, 1, 9))
    rate = 0.4 / scale
    found = sampler(scheme, AffineHMM(), Fixed(), survey_rate=rate).replay(rows, columns)
    scores = naive.alignment_scores(scheme, rows[0], columns[0])
    edges = [naive.edge(scores, n) for n in range(1, 10)]
    maxima, weights = [edge.max() for edge in edges], np.exp(found.log_weight[0])
    assert found.edge_maximum[0] == pytest.approx(maxima)
    assert found.corner[0] == pytest.approx(scores.diagonal()[1:])
    assert scores[found.end_row[0], found.end_column[0]] == pytest.approx(maxima)
    assert found.tallies[0, :, 0] == pytest.approx(weights * [np.exp(rate * edge).sum() for edge in edges], rel=1e-4)
    rises = np.diff(np.exp(rate * np.maximum.accumulate([0, *maxima])))
    assert found.tallies[0, :, 2] == pytest.approx(weights * rises, rel=1e-4)


def test_samples_keep_their_own_letters_through_every_move_between_lanes():
    engine = sampler(protein("BLOSUM62", 11, 1), AffineHMM(), Ladder(at=(2, 5), give_up=None))
    samples, letters = engine.draw_with_letters(KEY, 0, 1500)
    for index in [*range(0, 1500, 100), samples.length[:, 1].argmax()]:
        length = samples.length[index, 1]
        again = engine.replay(*(letters[index, ::-1, None, :length] - 1))
        assert engine._stopping.times(again.edge_maximum).tolist() == [samples.length[index].tolist()]
        assert again.log_weight[0, samples.length[index] - 1] == pytest.approx(samples.log_weight[index], abs=1e-4)


class PlainLadder(gumbelkit.StoppingTime):
    name = "plain"
    levels = property(lambda self: (1, 3))

    def times(self, edge_maxima):
        found = []
        for maxima in edge_maxima.tolist():
            epochs = [n for n in range(1, len(maxima) + 1) if maxima[n - 1] > max([0, *maxima[: n - 1]])]
            found.append([*epochs, 0, 0, 0][0:3:2])
        return found


def test_a_rule_in_plain_python_gives_the_compiled_rules_samples():
    rules = PlainLadder(max_length=70), Ladder(at=(1, 3), max_length=70, give_up=None)
    plain, compiled = (
        sampler(protein("BLOSUM62", 11, 1), AffineHMM(), rule, survey_rate=0.27).draw(KEY, 0, 700) for rule in rules
    )
    assert (plain.status == Status.UNFINISHED).any()
    for field in ("status", "length", "edge_maximum", "log_weight", "end_row"):
        assert np.array_equal(getattr(plain, field), getattr(compiled, field))
    assert plain.tallies == pytest.approx(compiled.tallies, rel=1e-3, abs=1e-4)


def test_weights_stay_in_range_at_length_5000():
    scheme = dna(1, -3, 5, 2).with_gaps(None)
    samples = sampler(scheme, AffineHMM(temperature=1), Fixed(at=5000)).draw(KEY, 0, 16)
    assert samples.log_weight.max() < -5000
    assert samples.log_weight == pytest.approx(-scheme.ungapped.lambda_ * samples.corner, abs=2e-3)
    gapped = sampler(protein("BLOSUM62", 11, 1), AffineHMM(), Fixed(at=5000)).draw(KEY, 0, 16)
    assert np.isfinite(gapped.log_weight).all()


@pytest.mark.parametrize("insertion", [{"open": 6, "extend": 0.05}, {"open": 6, "extend": 2}])
def test_weights_hold_far_from_the_diagonal_when_the_trials_letters_are_unlike_the_targets(insertion):
    gaps = {"deletion": {"open": 6, "extend": 2}, "insertion": insertion}
    scheme = gumbelkit.make_scheme([[6, -3], [-3, -1]], [0.1, 0.9], gaps, alphabet="XY")
    hmm, length = AffineHMM().hmm(scheme), 500
    samples, letters = Sampler(scheme, hmm, Fixed(at=length)).draw_with_letters(KEY, 0, 3)
    expected = [naive.log_weight(scheme, hmm, rows, columns) for columns, rows in letters - 1]
    assert samples.log_weight[:, 0] == pytest.approx(expected, abs=2e-4)


def test_resampling_keeps_expectations():
    scheme, moments = protein("BLOSUM62", 11, 1), []
    for trial in (AffineHMM(), AffineHMM(resample=0.27)):
        samples = sampler(scheme, trial, FirstPassage(at=(8, 20))).draw(KEY, 0, 20_000)
        values = np.exp(samples.log_weight[:, 1]) * samples.reached[:, 1] * samples.edge_maximum[:, 1]
        moments.append((values.mean(), values.std() / len(values) ** 0.5))
    assert (samples.status == Status.CULLED).any()
    assert_agree(*moments)


def test_long_edges_that_are_surveyed_in_strides_count_every_square():
    """Without gaps, at the temperature 1, each square's term is exactly 1."""
    scheme = dna(1, -2, 5, 2).with_gaps(None)
    rate = scheme.ungapped.lambda_
    engine = sampler(scheme, AffineHMM(temperature=1, resample=rate), Fixed(at=(23, 71, 153)), survey_rate=rate)
    by_batch = engine.draw(KEY, 0, 64 * engine.batch).tallies[:, :, 0].reshape(64, -1, 3).mean(axis=1)
    assert by_batch[:, 0] == pytest.approx(23, rel=1e-3)
    for stop, squares in ((1, 48), (2, 82)):
        assert_agree((by_batch[:, stop].mean(), by_batch[:, stop].std() / 8), (squares, 0))


def test_resampled_long_squares_keep_their_scores_and_their_best_cells():
    scheme, stopping = protein("BLOSUM62", 9, 1), Ladder(at=(6, 20), impatience=0.05, give_up=13)
    engine = sampler(scheme, gumbelkit.TunedHMM(guess=0.206), stopping, survey_rate=0.206)
    samples, letters = engine.draw_with_letters(KEY, 0, 256)
    whole = sampler(scheme, Target(), Fixed(), survey_rate=0.206)
    for index in np.flatnonzero(samples.reached[:, 1]):
        again = whole.replay(*(letters[index, ::-1, None, : samples.length[index, 1]] - 1))
        for field in ("edge_maximum", "end_row", "end_column"):
            assert getattr(again, field)[0, -1] == getattr(samples, field)[index, 1]


def test_the_target_has_weights_of_1_and_the_scores_of_any_other_trial():
    rows, columns = np.random.default_rng(0).integers(3, size=(2, 20, 60))
    plain, weighed = (sampler(SKEWED, trial, Fixed()).replay(rows, columns) for trial in (Target(), AffineHMM()))
    assert np.abs(plain.log_weight).max() < 1e-7
    assert np.array_equal(plain.edge_maximum, weighed.edge_maximum)
    assert np.array_equal(plain.corner, weighed.corner)


def test_pruning_at_the_default_depth_changes_nothing_that_single_precision_shows():
    rules = Ladder(at=(3, 12)), Ladder(at=(3, 12), give_up=None)
    pruned, whole = (sampler(protein("BLOSUM45", 14, 2), AffineHMM(), rule).draw(KEY, 0, 2000) for rule in rules)
    assert np.array_equal(pruned.edge_maximum, whole.edge_maximum)
    assert pruned.log_weight == pytest.approx(whole.log_weight, abs=1e-5)


def test_a_path_far_from_the_diagonal_outgrows_the_first_arena():
    scheme = dna(2, -3, 5, 2)
    states = [State("pair", scheme.pair_frequencies), State("row", scheme.row_frequencies)]
    hmm = PairHMM(states, [[0.5, 0.5], [0.005, 0.995]], [1, 0])
    assert np.abs(Sampler(scheme, hmm, Fixed(at=20)).draw(KEY, 0, 1024).log_weight).max() < 1e-4


def test_cancelling_stops_a_draw():
    engine = sampler(SKEWED, Target(), Fixed(at=100))
    engine.cancel[0] = 1
    with pytest.raises(CancelledError):
        engine.draw(KEY, 0, 16)


@given(st.lists(st.sampled_from([0, 1e-9, 0.01, 0.5, 1, 3]), min_size=1, max_size=30).filter(any))
def test_alias_tables_hold_the_probabilities(weights):
    chances = np.array(weights) / sum(weights)
    threshold, own, alias = alias_tables(chances[None], np.arange(len(chances)))[0].T
    held = np.bincount(own, threshold / 2**32, len(own)) + np.bincount(alias, 1 - threshold / 2**32, len(own))
    assert held / len(own) == pytest.approx(chances, abs=1e-9)
    assert not held[chances == 0].any()
