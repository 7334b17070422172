"""A pair has one p-value: whatever else is searched, in whatever order, and by whichever command."""

import math
from typing import ClassVar

import numpy as np
import pytest
from helpers import AMINO_ACIDS, SEQUENCES, assert_agree, cli, dna, drawn, mutated, protein
from hypothesis import given, settings
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import align
from gumbelkit.evalues.search import audit
from gumbelkit.evalues.search.nulls import choice
from gumbelkit.evalues.search.nulls.null import Null
from gumbelkit.evalues.significance.evidence import LEAST_CHECKED, table_from
from gumbelkit.evalues.significance.random_letters import RandomLetters

LENGTHS = st.lists(st.sampled_from([9, 20, 45, 60, 130]), min_size=2, max_size=4)


def by_pair(hits):
    return {(hit.qseqid, hit.sseqid): (hit.score, hit.qstart, hit.sstart, hit.log10_pvalue) for hit in hits}


def changed(random, letters, share):
    new = drawn(random, AMINO_ACIDS, 1, len(letters))[0]
    return "".join(np.where(random.random(len(letters)) < share, list(new), list(letters)))


@settings(max_examples=8, deadline=None)
@given(
    st.integers(0, 2**32),
    LENGTHS,
    LENGTHS,
    st.sampled_from([{}, {"null": "composition"}, {"null": "shuffle"}, {"statistic": "sum"}]),
)
def test_a_pair_does_not_depend_on_other_queries_or_on_their_order(blosum62, seed, rows, columns, options):
    random = np.random.default_rng(seed)
    queries, subjects = (
        [(f"{side}{place}", drawn(random, AMINO_ACIDS, 1, length)[0]) for place, length in enumerate(lengths)]
        for side, lengths in (("q", rows), ("s", columns))
    )
    subjects.append(("kin", changed(random, queries[0][1], 0.3)))
    together, backwards, alone = (
        by_pair(align(*each, blosum62, max_evalue=math.inf, **options))
        for each in ((queries, subjects), (queries[::-1], subjects[::-1]), (queries[:1], subjects))
    )
    assert len(alone) == len(subjects)
    for other in (backwards, alone):
        for pair, found in other.items():
            assert found == pytest.approx(together[pair], rel=1e-5, abs=1e-6)


def test_a_long_second_query_does_not_change_the_first():
    random = np.random.default_rng(0)
    first, second, flank = (drawn(random, AMINO_ACIDS, 1, length)[0] for length in (2100, 3800, 25_000))
    subject = flank[:9000] + changed(random, first, 0.75) + flank[9000:]
    alone, together = (align(each, subject, null="scheme")[0] for each in ([first], [first, second]))
    assert alone.log10_pvalue == together.log10_pvalue < -30


def test_a_fitted_law_does_not_depend_on_the_order_of_the_subjects(blosum62):
    random = np.random.default_rng(1)
    subjects = [(str(place), drawn(random, AMINO_ACIDS, 1, random.integers(60, 120))[0]) for place in range(2500)]
    query = changed(random, subjects[7][1], 0.5)
    forwards, backwards = (by_pair(align(query, each, blosum62, null="library")) for each in (subjects, subjects[::-1]))
    assert len(forwards) > 3
    assert forwards == backwards


@pytest.fixture(scope="module")
def random_letters(blosum62):
    return RandomLetters(blosum62.scheme, blosum62.law, 0)


@settings(max_examples=25, deadline=None)
@given(st.sampled_from([8, 16, 30, 50, 51, 60, 75, 100, 300]), st.sampled_from([1, 1.5, 40]), st.booleans())
def test_e_falls_as_the_score_rises(random_letters, rows, ratio, rough):
    scores = np.arange(12, 8 * rows)
    assert (np.diff(random_letters.expected(scores, rows, round(rows * ratio), rough)["log_value"]) < 0).all()


def test_e_has_no_step_where_the_formula_hands_over(random_letters):
    table = random_letters.expected(np.arange(40, 140), 60, 60)
    assert set(table["method"]) == {"formula", "saddlepoint"}
    assert np.abs(np.diff(table["log_value"], 2)).max() < 0.05


@pytest.mark.parametrize("null", [None, "scheme", "composition"])
def test_the_mark_is_for_values_past_those_that_simulation_has_seen(blosum62, null):
    random = np.random.default_rng(2)
    query = drawn(random, AMINO_ACIDS, 1, 200)[0]
    subjects = [changed(random, query, share) for share in np.linspace(0, 0.9, 25)]
    hits = align(query, subjects, blosum62, null=null)
    edge = LEAST_CHECKED / math.log(10)
    assert {hit.extrapolated for hit in hits if hit.log10_pvalue < edge - 1} == {True}
    assert {hit.extrapolated for hit in hits if hit.log10_pvalue > edge + 1} == {False}


def test_a_search_repeats_without_a_seed():
    files = SEQUENCES / "protein-queries.fa", SEQUENCES / "protein-subjects.fa"
    assert cli("align", *files, "--format", "tsv").out == cli("align", *files, "--format", "tsv").out


def test_the_default_scheme_scores_x_as_blastp_does():
    pair = "MKWVTFXXSLLFLFCAYSRG", "MKWVTFISSLLFLFXXYSRG"
    assert align(*pair)[0].score == align(*pair, {"like": "blastp"})[0].score


def test_a_score_that_any_letters_reach_has_a_p_value_of_1():
    (hit,) = align("N" * 200, drawn(np.random.default_rng(0), "ACGT", 1, 220), degenerate=True, max_evalue=math.inf)
    assert (hit.score, hit.pvalue) == (400, pytest.approx(1, abs=1e-12))


def test_the_best_alignment_is_the_same_with_more_hits(blosum62):
    """Two paths tie, and one of them leaves the first band that is tried."""
    query = "LGNIGWLSEDKMLPMDVEPEHAIIWAQGDKKERLDGDGNENRFKPTEITSGIASNPNCRQ"
    subject = "GPMQNYQTASGVIKVGEQMSEKVGELMGYVQNIIYPDDGTLNEFHERRGKGTSREIEITSGIASNPNCRQ"
    one, several = (align(query, subject, blosum62, hits_per_pair=count)[0] for count in (1, 3))
    assert (one.qstart, one.sstart, one.length) == (several.qstart, several.sstart, several.length)


@pytest.mark.parametrize(("false", "passes"), [(7, True), (13, True), (20, False), (29, False)])
def test_an_audit_with_a_plain_excess_does_not_pass(false, passes):
    found = audit.audit_of(np.full(false, math.log(0.05)), 72, True)
    assert (found.grade == audit._PASSED) == passes


def test_a_scheme_with_no_law_is_calculated_and_simulated_alike():
    scheme = gumbelkit.make_scheme(
        [[5, -3, -3, -3], [-3, 5, -3, -3], [1, -3, 5, -3], [-3, 1, -3, 5]],
        None,
        {"open": 9, "extend": 4},
        alphabet="ACGT",
    )
    with pytest.raises(gumbelkit.NoGumbelLawError):
        gumbelkit.estimate(scheme, seed=1)
    subject = drawn(np.random.default_rng(0), "ACGT", 1, 400)[0]
    calculated, simulated = (
        align(subject[100:120], subject, scheme, null="scheme", strands=1, method=method)[0]
        for method in ("auto", "simulate")
    )
    assert simulated.method == "simulation"
    assert simulated.pvalue < 1e-6
    assert_agree(*((hit.log10_pvalue, hit.log10_stderr) for hit in (calculated, simulated)), sigmas=3)


@pytest.mark.parametrize("scheme", [protein("BLOSUM62", 11, 1), dna(2, -3, 5, 2)], ids=["protein", "DNA"])
def test_align_and_assess_agree_on_random_letters(scheme):
    query = drawn(np.random.default_rng(3), scheme.alphabet, 1, 18)[0]
    (hit,) = align(query[:12] + query[:11:-1], query * 3, scheme, null="scheme", strands=1)
    found = gumbelkit.assess(scheme, hit.score, 18, 54, seed=1)
    assert_agree((hit.log10_pvalue * math.log(10), hit.log10_stderr * math.log(10)), found.log_pvalue)


class Halving(Null):
    descriptions: ClassVar = {"halving": "a chance that halves with each ten points"}

    def evidence(self, pairs, hopeless=0.0, rough=False):
        return table_from(-pairs.scores / 10 * math.log(2), 0.01, "halving", False)


def test_a_new_null_is_one_class_and_one_entry(monkeypatch):
    monkeypatch.setattr(choice, "NULLS", [*choice.NULLS, Halving])
    pair = "MKTAYIAKQRQISFVKSHFSRQ", "MKTAYLAKQRNISFVKSHF"
    own, plain, both = (align(*pair, null=null) for null in ("halving", "scheme", "scheme,halving"))
    assert own[0].pvalue == pytest.approx(2 ** (-own[0].score / 10))
    assert both[0].pvalue == pytest.approx((own[0].pvalue + plain[0].pvalue) / 2)
    assert "halves with each ten points" in " ".join(both.notes)


@pytest.mark.parametrize("seed", range(6))
def test_the_audit_fails_on_a_structural_alphabet_whatever_the_seed(seed):
    """Its chains are made of a few recurring stretches, which read alike in both directions, as helices do."""
    random, scheme = np.random.default_rng(0), gumbelkit.make_scheme("3DI", gaps={"open": 9, "extend": 1})
    halves = drawn(random, scheme.alphabet, 40, 7, scheme.row_frequencies)
    stretches = [half + half[::-1] for half in halves]
    chains = [mutated(random, "".join(random.choice(stretches, 10, replace=False)), 0.1) for _ in range(100)]
    assert "library" in gumbelkit.Search(chains, chains, scheme, seed=seed).to_dict()["null"]
