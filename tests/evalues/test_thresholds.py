import csv
import io
import json
import math
from itertools import product

import naive
import numpy as np
import pytest
from helpers import AMINO_ACIDS, assert_agree, cli, dna, drawn, protein
from scipy.stats import binom

import gumbelkit
from gumbelkit import InputError, assess_evalue, assess_query, threshold

PRIMER = "ACTTGCCTGTCGCTCTATCTTC"


@pytest.fixture(scope="module")
def enumerated():
    """A query, a scheme with no Gumbel law, and the chance of each score or more in six letters."""
    scheme, query, chances = dna(2, -1, 0, 1, [0.4, 0.1, 0.2, 0.3]), "GACCT", np.zeros(12)
    codes = ["ACGT".index(letter) for letter in query]
    for subject in map(list, product(range(4), repeat=6)):
        best = int(naive.alignment_scores(scheme, codes, subject, floor=0).max())
        chances[: best + 1] += scheme.column_frequencies[subject].prod()
    return query, scheme, chances


def test_a_given_query_against_enumeration(enumerated):
    query, scheme, chances = enumerated
    for score in range(4, 11):
        assert_agree(assess_query(query, score, 6, scheme, strands=1, seed=1, samples=40_000).pvalue, chances[score])
    assert assess_query(query, 11, 6, scheme, strands=1, seed=1).pvalue.value == 0


@pytest.mark.parametrize(("query", "other_strand"), [("GACCT", "AGGTC"), ("GACGTC", "GACGTC")])
def test_both_strands_against_enumeration(query, other_strand):
    """The second query is its own reverse complement, so its strands always reach a score in the same cell."""
    scheme, chances = dna(2, -1, 0, 1, [0.4, 0.1, 0.2, 0.3]), np.zeros(13)
    strands = [["ACGT".index(letter) for letter in each] for each in (query, other_strand)]
    for subject in map(list, product(range(4), repeat=5)):
        best = max(int(naive.alignment_scores(scheme, each, subject, floor=0).max()) for each in strands)
        chances[: best + 1] += scheme.column_frequencies[subject].prod()
    for score in (8, 9, 10):
        assert_agree(assess_query(query, score, 5, scheme, strands=2, seed=1, samples=40_000).pvalue, chances[score])


def test_the_least_positive_score_can_be_the_threshold():
    scheme = dna(1, -3, 5, 2, [0.01, 0.33, 0.33, 0.33])
    (found,) = threshold("AA", 0.04, scheme, subject_length=2, strands=1)
    assert found.score == 1
    assert_agree((found.pvalue, found.pvalue_stderr), 1 - 0.99**2)


@pytest.mark.parametrize("pvalue", [0.1, 0.02, 0.002])
def test_a_threshold_against_enumeration(enumerated, pvalue):
    query, scheme, chances = enumerated
    (found,) = threshold(query, pvalue, scheme, subject_length=6, strands=1)
    assert found.score == np.flatnonzero(chances <= pvalue)[0]
    assert_agree((found.pvalue, found.pvalue_stderr), chances[int(found.score)])


@pytest.mark.parametrize("mismatches", range(5))
def test_a_threshold_is_the_least_score_where_scores_lie_far_apart(mismatches):
    """In one site, each mismatch costs 9, and dear gaps give the scores between almost no chance."""
    scheme = gumbelkit.make_scheme({"match": 5, "mismatch": -4}, gaps={"open": 60, "extend": 4}, mode="glocal")
    chance = binom.cdf(mismatches, len(PRIMER), 0.75)
    (found,) = threshold(PRIMER, 2 * chance, scheme, subject_length=len(PRIMER), strands=1)
    assert found.score == 5 * len(PRIMER) - 9 * (mismatches + 1) + 1
    assert_agree((found.pvalue, found.pvalue_stderr), chance)


@pytest.mark.parametrize("seed", range(3))
def test_a_threshold_is_found_where_the_chance_stays_level_at_the_wanted_one(seed):
    """The wanted chance is exactly that of one mismatch, so a score on either side of its own may be the answer."""
    scheme = gumbelkit.make_scheme({"match": 100, "mismatch": -1}, gaps="none", mode="glocal")
    (found,) = threshold("ACGTTGCAAGTC", binom.cdf(1, 12, 0.75), scheme, subject_length=12, strands=1, seed=seed)
    assert found.score in (999, 1100)


def test_a_threshold_does_not_depend_on_the_threads():
    query = drawn(np.random.default_rng(0), AMINO_ACIDS, 1, 60)[0]
    one, two = (threshold(query, 1e-4, subject_length=200, threads=threads)[0] for threads in (1, 2))
    assert one == two
    assert one.samples > 4096


@pytest.mark.parametrize(
    ("scheme", "lengths"),
    [(protein("BLOSUM62", 11, 1), (9, 400)), (protein("BLOSUM62", 9.5, 0.5), (60, 80)), (dna(2, -3, 5, 2), (20, 2000))],
    ids=["peptide", "no law", "short and long"],
)
def test_a_given_query_against_brute_force(scheme, lengths):
    random, count = np.random.default_rng(0), 8000
    query, subjects = drawn(random, scheme.alphabet, 1, lengths[0])[0], []
    for codes in random.choice(len(scheme.alphabet), (count, lengths[1]), p=scheme.column_frequencies):
        subjects.append(np.frombuffer("".join(scheme.alphabet).encode(), np.uint8)[codes].tobytes().decode())
    scores = np.array([hit.score for hit in gumbelkit.align(query, subjects, scheme, null="scheme", max_evalue=1000)])
    score = np.sort(scores)[-60]
    reached = (scores >= score).sum()
    found = assess_query(query, score, lengths[1], scheme, seed=1, rel_error=0.03)
    assert_agree(found.pvalue, (reached / count, math.sqrt(reached) / count))


def test_a_thousand_samples_serve_a_repetitive_query():
    """A run of 12 As starts at the first letter, or after one of 48 that is no A."""
    scheme = gumbelkit.make_scheme({"match": 1, "mismatch": -100}, gaps="none")
    found = assess_query("A" * 150, 12, 60, scheme, strands=1, seed=1, samples=1024).pvalue
    assert_agree(found, 0.25**12 * (1 + 48 * 0.75))
    assert found.stderr < 0.15 * found.value


def test_a_perfect_match_has_the_chance_of_its_letters():
    query, scheme = "WCHYWPCGHW", protein("BLOSUM62", 11, 1)
    codes = [scheme.alphabet.index(letter) for letter in query]
    found = assess_query(query, scheme.scores[codes, codes].sum(), 100, scheme, seed=1, rel_error=0.05)
    assert_agree(found.log_pvalue, math.log(91 * scheme.column_frequencies[codes].prod()))


def test_a_thousand_samples_serve_at_any_depth(blosum62):
    query = drawn(np.random.default_rng(1), AMINO_ACIDS, 1, 105, blosum62.scheme.row_frequencies)[0]
    found = [assess_query(query, score, 250, blosum62, samples=1000, seed=1).pvalue for score in (40, 70, 100, 140)]
    assert found[0].value > 1e-3 > 1e-14 > found[-1].value
    assert max(each.stderr / each.value for each in found) < 0.35


@pytest.mark.parametrize(
    ("scheme", "lengths", "expected"),
    [(gumbelkit.make_scheme(like="blastp"), (9, 400), {42}), (dna(5, -4, 8, 4), (24, 150), {83, 84})],
)
def test_an_e_value_is_inverted_by_the_method_that_answers_a_score(scheme, lengths, expected):
    found = assess_evalue(scheme, 1e-6, *lengths, seed=1)
    assert (found.score in expected, found.method) == (True, "simulate")
    assert found.evalue.value <= 1e-6 < gumbelkit.assess(scheme, found.score - 1, *lengths, seed=1).evalue.value


def test_a_threshold_that_no_match_can_reach_is_named():
    found = threshold([("short", "ACGTAC")], 1e-9, subject_length=500)
    assert (found[0].score, found[0].pvalue) == (13, 0)
    assert "short" in found.warnings[0]


def test_subjects_with_tracts_raise_the_threshold_and_true_matches_do_not():
    random, query = np.random.default_rng(0), "GCAC" + "T" * 9 + "GACGGCA"
    plain, fresh = drawn(random, "ACGT", 1500, 150), drawn(random, "ACGT", 4000, 150)
    with_tracts, unseen = ([each[:70] + "T" * 12 + each[82:] for each in own] for own in (plain, fresh))
    with_matches = [each[:70] + PRIMER + each[92:] if place % 3 else each for place, each in enumerate(plain)]
    usual, raised = (threshold(query, 0.02, subjects=each)[0] for each in (plain, with_tracts))
    assert raised.score > usual.score + 2
    usual, same = (threshold(PRIMER, 0.02, subjects=each)[0] for each in (plain, with_matches))
    assert (abs(same.score - usual.score) <= 1, same.method.startswith("reversed count")) == (True, True)
    scores = np.array([hit.score for hit in gumbelkit.align(query, unseen, null="scheme", max_evalue=math.inf)])
    share = float(np.mean(scores >= raised.score))
    assert_agree((raised.pvalue, raised.pvalue_stderr), (share, math.sqrt(share / len(unseen))))


def test_a_chance_match_to_a_shared_adapter_raises_the_threshold():
    reads = [PRIMER[4:15] + each for each in drawn(np.random.default_rng(2), "ACGT", 500, 150)]
    assert threshold(PRIMER, 0.1, subjects=reads)[0].score > 22


def test_past_the_counts_a_threshold_among_random_subjects_is_that_for_random_letters():
    subjects = drawn(np.random.default_rng(1), "ACGT", 1000, 150)
    (among,), (plain,) = threshold(PRIMER, 1e-6, subjects=subjects), threshold(PRIMER, 1e-6, subject_length=150)
    assert among.method == "count+first moment"
    assert abs(among.score - plain.score) <= 2


def test_the_commands(write):
    path = write("q.fa", f">=primer\n{PRIMER}\n")
    arguments = "threshold", path, "--pvalue", 1e-4, "--subject-length", 150, "--format", "tsv"
    ran = cli(*arguments)
    (found,) = csv.DictReader(io.StringIO(ran.out), delimiter="\t")
    assert (ran.out, found["extrapolated"], found["seed"]) == (cli(*arguments).out, "false", "0")
    query = "--query", path, "--subject-length", 150, "--strands", 2, "--seed", 1
    at, below = (
        json.loads(cli("evalue", *query, "--score", score, "--format", "json").out)
        for score in (float(found["score"]), float(found["score"]) - 1)
    )
    assert_agree(tuple(at["pvalue"].values()), (float(found["pvalue"]), float(found["pvalue_stderr"])))
    assert float(found["pvalue"]) <= 1e-4 < below["pvalue"]["value"]


@pytest.mark.parametrize(
    ("pvalue", "options", "cause"),
    [
        (0.01, {}, "--subject-length"),
        (0.01, {"subject_length": 9, "subjects": "ACGT"}, "either"),
        (0, {"subject_length": 9}, "p-value"),
        (math.nan, {"subject_length": 9}, "p-value"),
        (0.01, {"subject_length": 0.5}, "subject length"),
    ],
)
def test_bad_arguments_are_refused(pvalue, options, cause):
    with pytest.raises(InputError, match=cause):
        threshold(PRIMER, pvalue, **options)
