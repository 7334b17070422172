"""A method that is further off than its error says must be warned of, and a sound one must not."""

import re

import pytest
from helpers import assert_agree, dna, protein

import gumbelkit
from gumbelkit import Budget, Chain, Experiment, FirstPassage, Fixed, Ladder, Method, MomentRatio, TunedHMM

SCHEME = protein("BLOSUM62", 11, 1)


def estimator(name):
    return gumbelkit.installed_plugins().find("estimator", name)()


def results(methods, scheme=SCHEME, samples=20_000, how=gumbelkit.run):
    return [each.result for each in how(Experiment([scheme], methods, [Budget(samples=samples)], seed=1)).outcomes]


def test_shallow_stops_and_baselines_are_warned_of_with_their_bias(blosum62):
    rules = [Ladder(at=(3, 9), give_up=2), Ladder(at=(3, 9), impatience=0.5), Fixed(at=(10, 20))]
    methods = [Method(TunedHMM(), each, MomentRatio()) for each in rules]
    methods += [Method(TunedHMM(), Fixed(), estimator("corner-moment"))]
    for result in results([*methods, Method(gumbelkit.Target(), Fixed(), estimator("gumbel-fit"))]):
        stated = re.search(r"biased: it lies ([\d.]+)% above", " ".join(result.warnings))
        assert float(stated[1]) / 100 == pytest.approx(result.lambda_.value / blosum62.lambda_.value - 1, abs=0.01)


def test_sound_methods_get_no_warning():
    methods = [Method(TunedHMM(), Ladder(at=(5, 12)), MomentRatio()), Method(TunedHMM(), Fixed(at=(40, 56)), Chain())]
    assert [each.warnings for each in results(methods)] == [(), ()]


def test_the_default_scores_of_first_passage_grow_with_the_scheme():
    large, small = (
        results(
            [Method(TunedHMM(), FirstPassage(), estimator("tail-slope"))],
            dna(*(size * each for each in (10, -12, 30, 3))),
        )[0]
        for size in (100, 10)
    )
    assert_agree((10 * large.lambda_.value, 10 * large.lambda_.stderr), small.lambda_)
    assert small.lambda_.value == pytest.approx(0.01044, rel=0.03)


def test_chains_of_unequal_length_under_a_budget_of_samples_are_a_caution():
    methods = [Method(TunedHMM(), Fixed(at=(40, 56)), Chain(rows=rows)) for rows in (1024, 8192)]
    assert all("equal work" in each.warnings[-1] for each in results(methods, samples=2048, how=gumbelkit.compare))


def test_a_subclass_gets_a_name_of_its_own():
    class Base(TunedHMM):
        pass

    class Variant(Base):
        pass

    assert (Base.name, Variant.name) == ("base", "variant")


def test_conformance_gives_an_estimator_of_chains_fixed_lengths():
    class Unfussy(Chain):
        def objection(self, stopping):
            return None if len(stopping.levels) > 1 else "it needs two"

    assert gumbelkit.check_plugin(Unfussy()) == []


def test_the_weight_that_was_given_up_is_counted_and_blamed():
    hasty, patient = results([Method(TunedHMM(), Ladder(at=(3, 9), give_up=each), MomentRatio()) for each in (2, 25)])
    assert hasty.diagnostics["given_up_weight"] > 0.1 > 100 * patient.diagnostics["given_up_weight"]
    assert "Raise 'give_up'" in hasty.warnings[-1]


def test_a_baseline_says_that_it_is_biased_even_where_no_check_could_tell():
    methods = [Method(gumbelkit.Target(), Fixed(at=100), estimator(name)) for name in ("gumbel-fit", "island")]
    methods += [Method(TunedHMM(), Fixed(), estimator("corner-moment"))]
    assert all("finite-size bias" in " ".join(each.warnings) for each in results(methods, samples=128))


def test_a_sweep_checks_a_method_of_its_own(tmp_path):
    method = {"trial": "tuned-hmm", "stopping": {"type": "fixed", "at": [10, 20]}}
    options = {"seed": 1, "budget": {"samples": 20_000}, "vary": {"gaps": [{"open": 11, "extend": 1}]}}
    gumbelkit.sweep(gumbelkit.make_sweep(scheme={"like": "blastp"}, method=method, **options), tmp_path / "rows.jsonl")
    (row,) = gumbelkit.read_sweep(tmp_path / "rows.jsonl")
    assert "biased" in row["warnings"][-1]


def test_a_window_too_short_to_probe_is_warned_of():
    """For PAM30 the biases of no window and of four rows happen to cancel."""
    (result,) = results([Method(TunedHMM(), Fixed(at=(4, 8)), Chain())], protein("PAM30", 9, 1), samples=1024)
    assert "Lengthen it" in " ".join(result.warnings)
