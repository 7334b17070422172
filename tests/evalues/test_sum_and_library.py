"""The statistic `sum`, the audit, and the null `library`."""

import json
import math

import numpy as np
import pytest
from helpers import SEQUENCES, assert_agree, cli, dna, protein

import gumbelkit
from gumbelkit import InputError, align
from gumbelkit.evalues.search.nulls.library import fit_scores

PROTEINS = SEQUENCES / "protein-queries.fa", SEQUENCES / "protein-subjects.fa"
# Eight letters of a made-up structural alphabet.
ALPHABET = "bdfjkoqz"
STRUCTURAL = gumbelkit.make_scheme(8 * np.eye(8) - 3, "uniform", {"open": 12, "extend": 2}, alphabet=ALPHABET)


def independent(random, scheme, count, length):
    return ["".join(random.choice(scheme.alphabet, length, p=scheme.row_frequencies)) for _ in range(count)]


def with_memory(random, count, length=120):
    """Each letter mostly follows the one before it in the alphabet."""
    steps = np.where(random.random((count, length)) < 0.6, 1, random.integers(8, size=(count, length)))
    return ["".join(ALPHABET[code] for code in row) for row in steps.cumsum(axis=1) % 8]


def assert_as_promised(hits, level, pairs, least=0.6, most=1.4):
    false, promised = sum(hit.pvalue <= level for hit in hits), level * pairs
    assert least * promised - 4 * math.sqrt(promised) < false < most * promised + 4 * math.sqrt(promised)


def test_the_sum_counts_each_copy_of_an_alignment_and_each_strand(blosum62):
    """The best score is the same for one copy as for four."""

    def log_p(query, subject, scheme, **options):
        return align(query, subject, scheme, statistic="sum", null="scheme", seed=1, **options)[0].log10_pvalue

    motif, blank = "WCHYFMWCHNDE", "P" * 12
    once, four = (
        log_p("G" * 60 + motif + "G" * 60, (blank + motif + blank * 2) * n + blank * 4 * (4 - n), blosum62)
        for n in (1, 4)
    )
    assert once - four == pytest.approx(math.log10(4), abs=0.15)
    # A palindrome matches on both strands, which doubles the sum as well as the places.
    half = "ACCGTTAGGCATCAGTTGCA"
    palindrome = half + half[::-1].translate(str.maketrans("ACGT", "TGCA"))
    one, both = (log_p(palindrome, palindrome, dna(2, -3, 5, 2), strands=strands) for strands in (1, 2))
    assert one == pytest.approx(both, abs=0.05)


@pytest.mark.parametrize(("scheme", "length"), [(protein("BLOSUM62", 11, 1), 50), (dna(2, -3, 5, 2), 200)])
def test_sums_of_independent_letters_have_the_promised_tail(scheme, length):
    random = np.random.default_rng(0)
    queries, subjects = (independent(random, scheme, 90, length) for _ in range(2))
    hits = align(queries, subjects, scheme, statistic="sum", null="scheme", max_evalue=math.inf, seed=1)
    for level in (0.3, 0.03):
        assert_as_promised(hits, level, 90 * 90)


def test_the_sum_sees_many_weak_alignments_and_the_score_stays_the_best_ones(blosum62):
    random = np.random.default_rng(1)
    (query,) = independent(random, blosum62.scheme, 1, 200)
    others = independent(random, blosum62.scheme, 20, 200)
    subjects = ["".join(np.where(random.random(200) < 0.2, list(query), list(other))) for other in others]
    best, summed = (
        sorted(
            align(query, subjects, blosum62, statistic=each, max_evalue=math.inf, seed=1), key=lambda hit: hit.sseqid
        )
        for each in ("best", "sum")
    )
    assert [(hit.score, hit.qseq) for hit in best] == [(hit.score, hit.qseq) for hit in summed]
    assert np.mean([hit.log10_pvalue for hit in summed]) < np.mean([hit.log10_pvalue for hit in best])


def test_the_output_says_which_statistic_and_annotate_agrees(write):
    found = json.loads(cli("align", *PROTEINS, "--statistic", "sum", "--format", "json", "--seed", 1).out)
    hit = found["hits"][0]
    assert (found["statistic"], hit["method"].partition("+")[0], hit["score"]) == ("sum", "sum", 355)
    table = write("h.tsv", f"{hit['qseqid']}\t{hit['sseqid']}\n")
    ran = cli("annotate", table, "--queries", PROTEINS[0], "--subjects", PROTEINS[1], "--statistic", "sum", "--seed", 1)
    assert float(ran.out.split("\t")[-2]) == pytest.approx(hit["evalue"], rel=0.01, abs=0)
    assert "sum over all" in ran.err
    assert "--statistic" in cli("annotate", table, "--like", "blastp", "--statistic", "sum").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "mean"}, "best or sum"),
        ({"statistic": "sum", "null": "shuffle"}, "is for the nulls"),
        ({"statistic": "sum", "method": "simulate"}, "best alignment's score"),
        ({"statistic": "sum", "hits_per_pair": 2}, "Leave out --hits-per-pair"),
        ({"null": "library"}, "at least 20 subjects, and there are 3"),
    ],
)
def test_faults(options, message):
    with pytest.raises(InputError, match=message):
        align(*PROTEINS, **options)


def test_a_fit_finds_the_law_within_its_errors():
    random = np.random.default_rng(2)
    lengths = random.integers(50, 800, 2000)
    fit = fit_scores((random.gumbel(size=2000) + 1.5 + 0.7 * np.log(lengths)) / 0.2, lengths, 1e-6)
    for found, variance, true in zip(fit.coefficients, fit.covariance.diagonal(), (1.5, -0.2, 0.7), strict=True):
        assert_agree((found, math.sqrt(variance)), true)


def test_the_audit_passes_on_independent_letters(blosum62):
    random = np.random.default_rng(3)
    hits = align(*(independent(random, blosum62.scheme, 40, 150) for _ in range(2)), blosum62, seed=1)
    assert any(note.startswith("Audit passed") for note in hits.notes)
    assert hits.to_dict()["null"] == ["scheme", "local", "repeats"]


def test_decoys_that_are_reversed_homologues_do_not_fail_the_audit(blosum62):
    random = np.random.default_rng(3)
    common, *flanks = independent(random, blosum62.scheme, 61, 60)
    family = [flank + common for flank in flanks]
    for subjects in (family[30:], [letters[::-1] for letters in family[30:]]):
        search = gumbelkit.Search(family[:30], subjects, blosum62, seed=1)
        assert (search.warnings, search.to_dict()["null"]) == ((), ["scheme", "local", "repeats"])


@pytest.fixture(scope="module")
def chains():
    """Reversal must keep their memory, so half of them run backwards."""
    drawn = with_memory(np.random.default_rng(4), 160)
    return [letters[::-1] if number % 2 else letters for number, letters in enumerate(drawn)]


def test_letters_with_memory_get_a_fitted_law_on_any_number_of_threads(chains):
    one, three = (align(chains[:70], chains[70:], STRUCTURAL, seed=1, threads=threads) for threads in (1, 3))
    assert one == three
    assert one.to_dict()["null"] == ["library", "local", "repeats"]
    assert "'library' is used" in " ".join(one.notes)
    everything = align(chains[:70], chains[70:], STRUCTURAL, seed=1, max_evalue=math.inf)
    assert_as_promised(everything, 0.01, 70 * 90)
    assert_as_promised(everything, 0.1, 70 * 90)
    assert one == [hit for hit in everything if hit.evalue <= 10]


def test_a_null_that_was_chosen_or_too_few_subjects_give_a_warning(chains):
    chosen = align(chains[:70], chains[70:], STRUCTURAL, null="scheme", seed=1)
    assert "times too small" in chosen.warnings[0]
    assert "at least 20 subjects" in align(chains[:70], chains[70:80], STRUCTURAL, seed=1).warnings[0]


@pytest.mark.parametrize("unrelated", [0, 10, 60])
def test_a_family_does_not_hide_its_members(blosum62, unrelated):
    random = np.random.default_rng(5)
    query, *others = independent(random, blosum62.scheme, 31 + unrelated, 150)
    family = ["".join(np.where(random.random(150) < 0.5, list(query), list(other))) for other in others[:30]]
    assert len(align(query, family + others[30:], blosum62, null="library", max_evalue=1e-6, seed=1)) == 30


def test_annotate_audits_too_and_estimate_warns(write, chains):
    fasta = write("c.fa", "".join(f">c{number}\n{letters}\n" for number, letters in enumerate(chains)))
    scheme = write("s.yaml", json.dumps(STRUCTURAL.to_dict()))
    ran = cli("annotate", scheme, write("h", "c0\tc2\n"), "--queries", fasta, "--subjects", fasta, "--seed", 1)
    assert "'library' is used" in ran.err
    counted = gumbelkit.make_scheme(STRUCTURAL.scores, fasta, {"open": 12, "extend": 2}, alphabet=ALPHABET)
    assert "far from independent" in gumbelkit.estimate(counted, seed=1, rel_error=0.01).warnings[0]
    plain = write("p.fa", ">p\n" + independent(np.random.default_rng(6), protein("BLOSUM62", 11, 1), 1, 3000)[0])
    assert not gumbelkit.make_scheme("BLOSUM62", plain, "none").sources.warnings
