"""The significance of profiles and motifs."""

import json
import math
import pickle
from itertools import product

import numpy as np
import pytest
from annotating import OUTPUTS, annotate
from Bio.Seq import reverse_complement
from helpers import AMINO_ACIDS, SCHEMES, assert_agree, cli, drawn
from numpy.lib.stride_tricks import sliding_window_view

import gumbelkit
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.tasks import Judges
from gumbelkit.evalues.search.inputs import queries_in
from gumbelkit.evalues.search.options import Options

ALIGNMENT, PROTEINS = SCHEMES / "tutorial" / "flavodoxins.sto", SCHEMES / "tutorial" / "proteins.fa"
MOTIF = np.array([[3, -2, 0, -4], [-3, 4, -1, -2], [-2, -1, 4, -3], [-4, 0, -2, 3], [1, 1, -3, 0]])
GAPS = {"gaps": {"open": 4, "extend": 2}}


def letters_of(codes):
    return "".join("ACGT"[code] for code in codes)


def site_scores(matrix, subjects):
    """(subject, start, strand)."""
    windows = sliding_window_view(subjects, len(matrix), axis=1)
    return np.stack([each[np.arange(len(each)), windows].sum(axis=2) for each in (matrix, matrix[::-1, ::-1])], axis=2)


def word_profile(word):
    return np.array([[2.0 if letter == base else -3.0 for base in "ACGT"] for letter in word])


@pytest.mark.parametrize(("length", "strands"), [(5, 1), (5, 2), (8, 1), (8, 2)])
def test_a_motif_matches_enumeration(length, strands):
    subjects, usual = np.array(list(product(range(4), repeat=length))), np.array([0.3, 0.2, 0.2, 0.3])
    best, keys = site_scores(MOTIF, subjects)[..., :strands].max(axis=(1, 2)), {"frequencies": "gc40"}
    for score in (3, 8.5, 15):
        found = gumbelkit.assess_query(MOTIF, score, length, keys, strands=strands, seed=1, rel_error=0.01)
        assert_agree(found.pvalue, usual[subjects].prod(axis=1) @ (best >= score))
        assert length * strands > 5 or found.pvalue.stderr == 0
    assert gumbelkit.assess_query(MOTIF, 16, length, keys).pvalue.value == 0
    (needed,) = gumbelkit.threshold(MOTIF, 0.03, keys, subject_length=length, strands=strands)
    chances = [usual[subjects].prod(axis=1) @ (best >= needed.score - less) for less in (0, 1)]
    assert chances[0] <= 0.03 < chances[1]


def test_a_motif_that_overlaps_itself_matches_brute_force_in_a_long_subject():
    matrix, subjects = word_profile("ATATATAT"), np.random.default_rng(1).integers(4, size=(20_000, 100))
    share = (site_scores(matrix, subjects).max(axis=(1, 2)) >= 11).mean()
    found = gumbelkit.assess_query(matrix, 11, 100, seed=1)
    assert_agree(found.pvalue, (share, math.sqrt(share / len(subjects))))


def test_every_site_of_a_motif_is_listed_with_its_exact_expected_number():
    matrix, genome = np.vstack([MOTIF, MOTIF[1:]]), np.random.default_rng(2).integers(4, size=(1, 30_000))
    hits = gumbelkit.align(matrix, letters_of(genome[0]), hits_per_pair="all", max_evalue=40, null="scheme")
    scores, every = site_scores(matrix, genome)[0], site_scores(matrix, np.array(list(product(range(4), repeat=9))))
    expected = {score: (every[..., 0] >= score).mean() * scores.size for score in np.unique(scores[scores > 15])}
    least = min(score for score, number in expected.items() if number <= 40)
    found = {(min(hit.sstart, hit.send) - 1, int(hit.strand == "minus")): hit.score for hit in hits}
    assert found == {(start, strand): scores[start, strand] for start, strand in np.argwhere(scores >= least)}
    assert len(hits) == len(found) > 10
    assert sum(hit.evalue != pytest.approx(expected[hit.score]) for hit in hits) == 1, "all but the pair's first"


def test_a_short_motif_in_a_genome_is_listed_by_its_score():
    genome = np.random.default_rng(9).integers(4, size=(1, 50_000))
    scores = site_scores(MOTIF, genome)
    for least, cutoffs in ((15, {}), (13, {"min_score": 13, "max_evalue": math.inf})):
        hits = gumbelkit.align(MOTIF, letters_of(genome[0]), hits_per_pair="all", **cutoffs)
        assert len(hits) == (scores >= least).sum() > 100
    with pytest.raises(gumbelkit.InputError, match="or a --min-score"):
        gumbelkit.align(MOTIF, "ACGTACGT", hits_per_pair="all", max_evalue=math.inf)


def law_of(queries, keys, statistic, seed=0):
    return Setting(queries_in(queries, False), keys, Options(None, None, 1, seed, 1, statistic=statistic)).law(0)


@pytest.mark.parametrize("statistic", ["best", "sum"])
@pytest.mark.parametrize(("mode", "lengths"), [("local", (6, 50, 1200)), ("glocal", (6, 27, 300))])
def test_a_law_matches_brute_force(mode, lengths, statistic):
    random = np.random.default_rng(3)
    law = law_of(np.log2(random.dirichlet([0.4] * 20, 24).clip(0.004) * 20), GAPS | {"mode": mode}, statistic)
    for length in lengths:
        subjects = law.query.plain_subjects(min(50_000, 3_000_000 // length), length, random)
        scores = np.sort(law.query.scores_of_rows(subjects))[::-1]
        for count in (len(scores) // 10, 25):
            (found,) = law.expected(scores[[count - 1]], np.array([length]))
            assert_agree(found.item()[:2], (math.log(-math.log1p(-count / len(scores))), count**-0.5))


@pytest.mark.parametrize("mode", ["local", "glocal"])
def test_a_deep_p_value_matches_the_simulator_of_sequences(mode):
    (query,) = drawn(np.random.default_rng(4), AMINO_ACIDS, 1, 40)
    scheme = gumbelkit.make_scheme(like="blastp", mode=mode)
    array = scheme.scores[[scheme.alphabet.index(letter) for letter in query]]
    ours, theirs = (gumbelkit.assess_query(each, 80, 70, scheme, seed=1, rel_error=0.08) for each in (array, query))
    assert theirs.pvalue.value < 1e-7
    assert_agree(ours.log_pvalue, theirs.log_pvalue)


def test_e_falls_with_the_score_and_a_threshold_inverts_it():
    law = law_of(ALIGNMENT, None, "sum")
    assert (np.diff(law.expected(np.linspace(-20, 400, 2000), np.full(2000, 150))["log_value"]) <= 0).all()
    (needed,) = gumbelkit.threshold(ALIGNMENT, 1e-5, subject_length=150)
    flags = "--score", needed.score, "--subject-length", 150, "--samples", 2000, "--seed", 1, "--format", "json"
    ran = cli("evalue", "--query", ALIGNMENT, *flags)
    assert_agree(tuple(json.loads(ran.out)["pvalue"].values()), (1e-5, needed.pvalue_stderr))
    assert "Warning" not in ran.err


def test_a_threshold_holds_on_subjects_like_those_given():
    random, shares = np.random.default_rng(5), [0.4, 0.1, 0.1, 0.4]
    matrix = word_profile("ATTAGATATA") + random.normal(0, 0.3, (10, 4)).round(1)
    (needed,) = gumbelkit.threshold(matrix, 0.02, subjects=[*drawn(random, "ACGT", 3000, 40, shares), "ACG"])
    best = site_scores(matrix, random.choice(4, (20_000, 40), p=shares)).max(axis=(1, 2))
    assert 0.01 < (best >= needed.score - 1e-6).mean() < 0.028


def test_every_copy_is_found_once_on_either_strand_of_a_long_subject():
    random = np.random.default_rng(6)
    (word,), (genome,) = drawn(random, "ACGT", 1, 60), drawn(random, "ACGT", 1, 12_000)
    copies = {0: word, 1900: word[:30] + word[33:], 2020: reverse_complement(word), 2080: word, 11_940: word}
    for start, letters in copies.items():
        genome = genome[:start] + letters + genome[start + len(letters) :]
    for mode, statistic in product(("local", "glocal"), ("best", "sum")):
        options = {"hits_per_pair": "all", "max_evalue": 1e-6, "statistic": statistic, "null": "scheme"}
        hits = gumbelkit.align(word_profile(word), genome, GAPS | {"mode": mode}, **options)
        found = {min(hit.sstart, hit.send) - 1: hit.sseq.replace("-", "") for hit in hits}
        assert (found, len(hits)) == (copies | {2020: word}, len(copies))


def test_bias_and_repeats_count_against_a_hit():
    (flank,) = drawn(np.random.default_rng(7), "ACGT", 1, 3000)
    for keys in (None, GAPS):
        usual, plain = (
            gumbelkit.align(word_profile("CAG" * 7), flank + "CAG" * 40 + flank, keys, null=null)[0]
            for null in (None, "scheme")
        )
        assert (usual.pvalue > 0.01, plain.pvalue < 1e-7) == (True, True)


def test_masked_letters_score_nothing():
    word = "GATTACAGGCTTACCG"
    kept, masked = (
        gumbelkit.align(word_profile(word), f"TT{word.lower()}TT", lower_case=each)[0] for each in ("keep", "mask")
    )
    assert (kept.score, masked.score < 0) == (32, True)


def test_a_hit_depends_on_neither_threads_nor_other_queries():
    arrays = {name: word_profile(name) for name in ("GATTACAGGCTT", "TTGACCATGCAATC")}
    subjects = drawn(np.random.default_rng(8), "ACGT", 30, 200)
    both, alone = (
        gumbelkit.align(arrays, subjects, GAPS, threads=2),
        gumbelkit.align(list(arrays.items())[1:], subjects, GAPS, threads=1),
    )
    assert (
        [(hit.sseqid, hit.pvalue) for hit in both if hit.query_index]
        == [(hit.sseqid, hit.pvalue) for hit in alone]
        != []
    )
    sent = pickle.loads(pickle.dumps(Judges(Setting(queries_in(arrays, False), GAPS, Options(None, None, 2, 0, 1)))))
    assert sent[1].profile.name == "TTGACCATGCAATC"


def test_glocal_mode_asks_for_the_whole_domain():
    whole = gumbelkit.align(ALIGNMENT, PROTEINS, top=1)[0].sseq.replace("-", "")[:150]
    local, glocal = (gumbelkit.align(ALIGNMENT, whole[:25], keys)[0] for keys in (None, {"mode": "glocal"}))
    assert local.score > 30 > 0 > glocal.score


@pytest.mark.parametrize("name", ["hmmsearch.tbl", "hmmsearch.domtbl"])
def test_hmmers_tables_get_the_values_of_align(name):
    text = annotate(OUTPUTS / name, "--queries", ALIGNMENT, "--subjects", PROTEINS).out
    found = {line.split()[0]: list(map(float, line.split("\t")[1:])) for line in text.splitlines() if line[0] != "#"}
    hits = gumbelkit.align(ALIGNMENT, PROTEINS, max_evalue=1e-3, seed=1)
    assert len(hits) == 6
    for hit in hits:
        assert found[hit.sseqid][0] == pytest.approx(hit.score, abs=0.6 if "dom" in name else 0)
        assert math.log10(found[hit.sseqid][1]) == pytest.approx(hit.log10_evalue, abs=0.3 if "dom" in name else 0.01)
    assert [line.split("\t")[0] for line in text.splitlines()] == (OUTPUTS / name).read_text().splitlines()


def test_a_table_that_does_not_fit_the_profiles_is_refused(write):
    for old, new, message in (
        ("flavodoxins ", "other ", "no profile is named 'other'"),
        (" 170 ", " 171 ", "does not fit"),
    ):
        hits = write("h", (OUTPUTS / "hmmsearch.domtbl").read_text().replace(old, new))
        assert message in cli("annotate", hits, "--queries", ALIGNMENT, "--subjects", PROTEINS).err


def test_psiblasts_table_is_scored_by_its_matrix():
    matrix = OUTPUTS / "psiblast.pssm"
    text = annotate(OUTPUTS / "psiblast.tsv", "--queries", matrix, "--subjects", PROTEINS).out
    rows = [line.split("\t") for line in text.splitlines()]
    assert [cells[-3] for cells in rows] == [cells[-4] for cells in rows] != []
