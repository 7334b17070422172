"""`sample_chains`, against recursions with no band and against enumeration."""

from itertools import product

import naive
import numpy as np
import pytest
from helpers import assert_agree, dna, protein, run_one

import gumbelkit
from gumbelkit import AffineHMM, Chain, Chains, Estimator, Fixed, InputError, Needs, PairHMM, State, TunedHMM

BLOSUM62 = protein("BLOSUM62", 11, 1)
SIDES = {"deletion": {"open": 5, "extend": 2}, "insertion": {"open": 2.5, "extend": 3}}
UNEVEN = gumbelkit.make_scheme(
    {"match": 2, "mismatch": -3}, {"rows": "uniform", "columns": [0.2, 0.3, 0.4, 0.1]}, SIDES
)


class Gappy(gumbelkit.TrialDistribution):
    stay: float = 0.4

    def hmm(self, scheme):
        states = [State("column", scheme.column_frequencies), State("pair", gumbelkit.tilted_pairs(scheme, 0.5))]
        leave = 1 - self.stay
        moves = [[self.stay, 0.9 * leave, 0.1 * leave], [0.1, 0.8, 0.1], [0.2 * leave, 0.8 * leave, self.stay]]
        return PairHMM([*states, State("row", scheme.row_frequencies)], moves, [0.3, 0.4, 0.3])


def own_cells(scheme, hmm, rows, columns):
    """Each cell's best score and Q/P, over the paths that end with its row letter."""
    best, size = naive.alignment_scores(scheme, rows, columns), (len(rows) + 1, len(columns) + 1)
    scores, masses = np.full(size, -np.inf), np.zeros((*size, len(hmm.states)))
    for i, j in list(np.ndindex(size))[1:]:
        ends = [best[i - g, j] - naive.gap_cost(scheme.gaps.deletion, g) for g in range(1, i + 1)]
        ends += [best[i - 1, j - 1] + scheme.scores[rows[i - 1], columns[j - 1]]] if i and j else []
        scores[i, j] = max(ends, default=-np.inf)
        for index, state in enumerate(hmm.states):
            down, across = naive.STEPS[state.emits]
            if i >= down and j >= across:
                entering = masses[i - down, j - across] @ hmm.transitions if (i, j) != (down, across) else hmm.initial
                target = scheme.row_frequencies[rows[i - 1]] if down else 1
                target = target * (scheme.column_frequencies[columns[j - 1]] if across else 1)
                masses[i, j, index] = (
                    entering[index] * naive.emission(state, rows, columns, max(i - 1, 0), max(j - 1, 0)) / target
                )
    return scores, masses @ [state.emits != "column" for state in hmm.states]


@pytest.mark.parametrize(("scheme", "trial"), [(BLOSUM62, AffineHMM()), (UNEVEN, Gappy())], ids=["protein", "uneven"])
def test_records_equal_their_twin(scheme, trial):
    found, hmm = gumbelkit.sample_chains(scheme, trial, chains=19, rows=41, seed=1), trial.hmm(scheme)
    assert found.scores.shape == found.log_weights.shape == found.ends.shape == (19, 41)
    for chain in (0, 3, 7, 12, 18):
        rows, columns = ([scheme.alphabet.index(letter) for letter in each] for each in found.sequences[chain])
        scores, masses = own_cells(scheme, hmm, rows, columns)
        own = np.arange(1, 42), found.ends[chain]
        assert found.scores[chain] == pytest.approx(scores[own])
        assert found.log_weights[chain] == pytest.approx(-np.log(masses[own]), abs=1e-4)
        assert len(columns) == found.ends[chain, -1]
    is_pair = np.array([state.emits == "pair" for state in hmm.states])[found.states]
    inserted = np.diff(found.ends, axis=1, prepend=0) - is_pair
    assert inserted.min() == 0 < inserted.max()


def test_the_mapping_theorem_holds_by_enumeration():
    """The mean of exp(θ·S)/Z over the chains whose second row ends in column j is E_P exp(θ·S) there."""
    found, hmm = gumbelkit.sample_chains(UNEVEN, Gappy(), chains=20_000, rows=2, seed=1), Gappy().hmm(UNEVEN)
    for j in range(3):
        exact = 0.0
        for rows, columns in product(product(range(4), repeat=2), product(range(4), repeat=j)):
            chance = UNEVEN.row_frequencies[list(rows)].prod() * UNEVEN.column_frequencies[list(columns)].prod()
            exact += chance * np.exp(0.3 * own_cells(UNEVEN, hmm, rows, columns)[0][-1, -1])
        terms = np.exp(0.3 * found.scores[:, 1] + found.log_weights[:, 1]) * (found.ends[:, 1] == j)
        assert_agree((terms.mean(), terms.std() / np.sqrt(len(terms))), exact)


def test_a_gap_that_is_too_long_for_the_band_is_marked_and_gains_nothing():
    found = gumbelkit.sample_chains(UNEVEN, Gappy(stay=0.85), chains=16, rows=400, seed=1, band=8)
    assert 0 < found.broken.mean() < 0.5
    for each in (found.scores, found.log_weights):
        steps = np.diff(each, axis=1, prepend=0)
        assert not steps[found.broken].any()
        assert np.isfinite(steps).all()
    assert np.abs(np.diff(found.log_weights)).max() < 15


def test_a_chain_depends_on_its_seed_and_number_alone():
    few, many = (
        gumbelkit.sample_chains(BLOSUM62, TunedHMM(), chains, rows, seed=4, threads=threads)
        for chains, rows, threads in ((18, 50, 1), (40, 203, 2))
    )
    assert np.array_equal(few.scores, many.scores[:18, :50])
    assert many.sequences[17][0].startswith(few.sequences[17][0])


def test_an_estimator_is_given_the_same_records_or_the_sums():
    seen = []

    class Reader(Estimator):
        records: bool

        def needs(self, scheme):
            return Needs(chains=Chains(0.26, 2000, records=self.records))

        def estimate(self, samples, scheme):
            seen.append(samples)
            return gumbelkit.Estimate(gumbelkit.Quantity(0.27, 0.1))

    for records in (True, False):
        run_one(BLOSUM62, TunedHMM(), Fixed(at=(40, 56)), Reader(records=records), samples=2048)
    records, sums = seen
    assert records.windows == (40, 56)
    assert records.sequences == gumbelkit.sample_chains(BLOSUM62, TunedHMM(), 64, 2000, seed=1).sequences
    rate = run_one(BLOSUM62, TunedHMM(), Fixed(at=(40, 56)), Chain(guess=0.26, rows=2000), samples=2048).lambda_.value
    first, last = sums.window_sums(rate).sum(axis=0)
    assert first == pytest.approx(last, rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "trial", "options", "message"),
    [
        (BLOSUM62, gumbelkit.Target(), {}, "both kinds of gap"),
        (gumbelkit.make_scheme(like="blastx"), TunedHMM(), {}, "translated"),
        (BLOSUM62, TunedHMM(), {"rows": 0}, "number of rows"),
        (BLOSUM62, TunedHMM(), {"chains": 10**6}, "chains of 4,000 rows"),
        (BLOSUM62, TunedHMM(), {"band": 3}, "band"),
    ],
)
def test_senseless_requests_are_refused(scheme, trial, options, message):
    with pytest.raises(InputError, match=message):
        gumbelkit.sample_chains(scheme, trial, **options)


def test_the_effective_samples_of_chains_are_measured():
    tuned, starved = (
        run_one(BLOSUM62, trial, Fixed(at=(40, 56)), Chain(), samples=10_000).diagnostics
        for trial in (TunedHMM(), AffineHMM(open_factor=0.01))
    )
    assert 10_000 > tuned["effective_samples"] > 3000 > 4 * starved["effective_samples"]
    assert tuned["pareto_k"] < 0.5 < starved["pareto_k"]


@pytest.mark.parametrize(
    ("trial", "estimator"),
    [
        (AffineHMM(temperature=1), "chain"),
        (AffineHMM(temperature=0.6), "renewal"),
        (AffineHMM(temperature=1, resample=0.62), "renewal"),
    ],
    ids=["suited", "heavy-tailed", "resampling"],
)
def test_a_users_trial_gets_chains_where_they_pay(trial, estimator):
    scheme = dna(2, -3, 5, 2)
    result = gumbelkit.estimate(scheme, trial=trial, seed=1, samples=20_000)
    assert (result.method["estimator"]["type"], result.method["trial"]) == (estimator, trial.to_dict())
    assert_agree(result.lambda_, gumbelkit.estimate(scheme, seed=2).lambda_)
