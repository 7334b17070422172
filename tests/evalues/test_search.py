import csv
import gzip
import io
import json
import math

import numpy as np
import pytest
from helpers import AMINO_ACIDS, SCHEMES, SEQUENCES, assert_agree, cli, dna, drawn, mutated, protein

import gumbelkit
from gumbelkit import InputError, align
from gumbelkit.evalues.search.exhaustive import tasks_of
from gumbelkit.inputs.dialects.sequences import read_records

PROTEINS = SEQUENCES / "protein-queries.fa", SEQUENCES / "protein-subjects.fa"
DNA = SEQUENCES / "dna-queries.fa", SEQUENCES / "dna-subjects.fa"
TARGET, QUERY = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ", "MKTAYLAKQRNISFVKSHFQLEERMGLIEV"


def test_blasts_schemes_are_the_default_and_dna_has_two_strands():
    hits = align(*PROTEINS, max_evalue=1e-3, seed=1)
    assert [(hit.qseqid, hit.score, hit.qstart, hit.sstart) for hit in hits] == [
        ("first", 355, 9, 6),
        ("second", 489, 1, 11),
    ]
    assert "blastp's is used" in hits.notes[0]
    assert hits[0].evalue == pytest.approx(3 * hits[0].pvalue, rel=1e-9, abs=0)
    plus, minus = align(*DNA, max_evalue=1e-3, seed=1)
    assert (plus.score, plus.strand, minus.score, minus.strand) == (503, "plus", 491, "minus")
    assert (minus.qstart, minus.qend, minus.sstart, minus.send) == (1, 282, 380, 101)
    assert minus.qseq.replace("-", "") == list(read_records(DNA[0]))[1].text.decode()
    assert len(align(*DNA, max_evalue=1e-3, strands=1, seed=1)) == 1


def test_results_depend_on_neither_threads_nor_the_threshold():
    random = np.random.default_rng(0)
    queries, subjects = (drawn(random, "ACDEFGHIKLMNPQRSTVWY", count, 90) for count in (40, 70))
    one, two = (align(queries, subjects, max_evalue=2, seed=5, threads=threads) for threads in (1, 3))
    assert len(one) > 20
    assert one == two
    everything = align(queries[:2], subjects, max_evalue=math.inf, seed=5)
    assert len(everything) == 140
    assert [hit for hit in everything if hit.evalue <= 2] == [hit for hit in one if hit.query_index < 2]


def test_a_strict_threshold_loses_no_hit_to_the_quick_scan():
    random = np.random.default_rng(7)
    subjects = drawn(random, AMINO_ACIDS, 300, 70)
    queries = [
        each[:size] + each[size + 3 : 2 * size] + "G" * 50 for each, size in zip(subjects, range(5, 35), strict=False)
    ]
    strict, loose = (align(queries, subjects, max_evalue=most, seed=1) for most in (0.3, 30))
    assert [tasks_of(hits.search)._screen.is_strict for hits in (strict, loose)] == [True, False]
    assert strict == [hit for hit in loose if hit.evalue <= 0.3]
    assert len(strict) > 25


def test_biased_compositions_are_not_significant():
    random = np.random.default_rng(1)
    queries, subjects = (drawn(random, "KEQSAPGDLR", count, 120, np.arange(10, 0, -1) / 55) for count in (10, 30))
    false = {
        null: len(align(queries, subjects, max_evalue=1, null=null, seed=1)) for null in (None, "scheme", "composition")
    }
    assert false["scheme"] > 100
    assert max(false[None], false["composition"]) <= 20 + 4 * 20**0.5


def test_a_pair_whose_compositions_have_no_law_gets_a_p_value():
    first, second = drawn(np.random.default_rng(2), "KE", 2, 100)
    (hit,) = align(first, second, protein("BLOSUM62", 11, 1), null="composition", seed=1)
    assert (hit.pvalue > 0.01, hit.method, hit.extrapolated) == (True, "first moment", False)
    (same,) = align(first, first, protein("BLOSUM62", 11, 1), null="composition", seed=1)
    assert same.pvalue < 1e-6


def test_a_linear_scheme_gets_the_ordinary_nulls():
    hits = align(*PROTEINS, protein("BLOSUM62", 5, 1), max_evalue=1e-3, seed=1)
    assert len(hits) == 2
    assert {hit.method for hit in hits} <= {"simulation", "first moment+first moment"}
    assert "linear phase" in hits.warnings[0]


@pytest.mark.parametrize(
    ("letters", "tract"),
    [("ACGT", "CAG" * 25), ("ACGT", "TTAGGG" * 30), (AMINO_ACIDS, "GVP" * 18), (AMINO_ACIDS, "YSPTSPS" * 40)],
)
def test_a_shared_tract_is_not_significant(letters, tract):
    flanks = drawn(np.random.default_rng(3), letters, 4, 100)
    pair = [flanks[at] + tract + flanks[at + 1] for at in (0, 2)]
    (usual,), (plain,) = align(*pair, seed=1), align(*pair, null="scheme", seed=1)
    (masked,) = align(*pair, null="scheme", mask_repeats=True, seed=1)
    assert usual.score == masked.score == plain.score > masked.masked_score
    assert usual.masked_score is None
    assert min(usual.pvalue, masked.pvalue) > 1e-4 > 1e-30 > plain.pvalue


def test_unrelated_coiled_coils_are_not_significant():
    random = np.random.default_rng(4)

    def coil():
        heptads = [random.choice(list("LLIVM" if at % 7 in (0, 3) else "EEKKQRADSN")) for at in range(175)]
        return "".join(heptads).join(drawn(random, AMINO_ACIDS, 2, 60))

    hits = align([coil() for _ in range(4)], [coil() for _ in range(5)], max_evalue=math.inf, seed=1)
    assert min(hit.score for hit in hits) > 150
    assert np.median([hit.pvalue for hit in hits]) > 1e-4


@pytest.mark.parametrize("seed", [1, 17])
def test_strong_hits_are_in_order_of_score(seed):
    random = np.random.default_rng(5)
    query = drawn(random, AMINO_ACIDS, 1, 140)[0]
    mutants = [
        (
            f"m{count}",
            "".join("A" if at % 47 < count else letter for at, letter in enumerate(query)) + "SG" * 20 * (count == 0),
        )
        for count in (3, 9, 1, 0, 2, 14)
    ]
    assert [hit.sseqid for hit in align(query, mutants, seed=seed)] == ["m0", "m1", "m2", "m3", "m9", "m14"]


def test_a_family_is_listed_by_its_distance_from_the_query():
    random = np.random.default_rng(17)
    query = "".join((SCHEMES / "tutorial" / "alpha.fa").read_text().splitlines()[1:])
    family = [(str(count), mutated(random, query, count / len(query))) for count in (14, 0, 42, 3, 28, 1, 21, 7)]
    assert [hit.sseqid for hit in align(query, family, seed=17)] == ["0", "1", "3", "7", "14", "21", "28", "42"]


def test_unrelated_coiled_coils_and_repeats_are_not_significant():
    random = np.random.default_rng(17)

    def ending(tail):
        return drawn(random, AMINO_ACIDS, 1, 90)[0] + tail

    def coil():
        heptad = ["LMIV", "KEQSNAR", "KEQSNAR", "LMIV", "KEQSNAR", "KEQSNAR", "KEQSDAR"]
        return ending("".join(random.choice(list(letters)) for letters in heptad * 8))

    coils = align([coil() for _ in range(6)], [coil() for _ in range(6)], max_evalue=math.inf, seed=17)
    assert np.median([hit.pvalue for hit in coils]) > 1e-4
    repeats = [ending(mutated(random, "PE" * 30, 0.1)) for _ in range(2)]
    assert align(*repeats, seed=17)[0].evalue > 1e-4 > 1e10 * align(*repeats, null="scheme", seed=17)[0].evalue


def test_every_guide_is_found_in_its_region():
    random = np.random.default_rng(17)
    (region,) = drawn(random, "ACGT", 1, 15_000)
    guides = sorted(
        hit.evalue for hit in align([region[at : at + 20] for at in range(0, 15_000, 150)], region, seed=17)
    )
    assert (len(guides), guides[89] < 1e-5, guides[-1] < 0.01) == (100, True, True)


def test_with_few_subjects_the_table_counts_chance_pairs(write):
    files = write("q.fa", f">q\n{TARGET}\n>none\nCCCC\n"), write("s.fa", f">s\n{QUERY}\n>chance\nPPGKPP\n")
    options = "align", *files, "--seed", 1
    table = cli(*options).out
    assert ("  s  " in table, "chance" in table, "Not shown: 3 hits" in table) == (True, False, True)
    assert "chance" in cli(*options, "--max-evalue", 10).out
    assert len(cli(*options, "--format", "tsv").out.splitlines()) == 1 + 4
    assert [line.split("\t")[0] for line in cli(*options, "--format", "blast").out.splitlines()] == ["q", "q"]


def test_peptides_are_simulated(blosum62):
    (hit,) = align(TARGET, QUERY, blosum62, null="scheme", seed=1)
    assert (hit.score, hit.method) == (124, "simulation")
    expected = gumbelkit.assess(blosum62, 124, 33, 30, seed=2, rel_error=0.05).log_pvalue
    assert_agree((hit.log10_pvalue * math.log(10), hit.log10_stderr * math.log(10)), tuple(expected))


def test_peptides_share_their_simulations(blosum62):
    random = np.random.default_rng(6)
    peptides = [each[:length] for each, length in zip(drawn(random, AMINO_ACIDS, 9, 22), range(13, 22), strict=True)]
    subjects = [each[: 60 + at] for at, each in enumerate(drawn(random, AMINO_ACIDS, 100, 160))]
    hits = align(peptides, subjects, blosum62, null="scheme", seed=1)
    assert len({(hit.score, hit.qlen, hit.slen) for hit in hits if hit.method == "simulation"}) > 40
    assert len(tasks_of(hits.search).judge.ground.random._atlas._known) < 15


SAME_PAIR = {
    "lower case and gaps": f">q\n{TARGET[:9].lower()}--.{TARGET[9:]}\n",
    "windows": f"\ufeff>q a title\r\n{TARGET[:9]}\r\n{TARGET[9:]}\r\n",
    "gzip": gzip.compress(f">q\n{TARGET}".encode()),
    "fastq": f"@q\n{TARGET}\n+\n{'I' * len(TARGET)}\n",
    "an empty record and a stop sign": f">empty\n>q\n{TARGET}*\n",
}


@pytest.mark.parametrize("content", SAME_PAIR.values(), ids=SAME_PAIR)
def test_files_as_people_hold_them(write, blosum62, content):
    hits = align(write("q.fa", content), ("s", QUERY), blosum62, null="shuffle", seed=1)
    assert [(hit.qseqid, hit.sseqid, hit.score) for hit in hits] == [("q", "s", 124)]
    assert ("'empty'" in " ".join(hits.warnings)) == ("empty" in str(content))


def test_odd_letters_and_repeated_names(blosum62):
    assert align("WWXWWUWW", "WWAWWCWW", blosum62, null="shuffle")[0].score == 66 + 0 + 9
    assert align("ACGUACGGU", "ACGTACGGT", dna(2, -3, 5, 2), null="shuffle")[0].score == 18
    hits = align([("a", TARGET), ("a", QUERY)], QUERY, blosum62, null="shuffle")
    assert len(hits) == 2
    assert "more than once" in hits.warnings[0]


@pytest.mark.parametrize(
    ("queries", "options", "message"),
    [
        ([("enzyme", TARGET * 2)], {"scheme": {"like": "blastn"}}, "'enzyme' is protein"),
        ([("odd", "MKT#AY")], {"scheme": {"like": "blastp"}}, "'odd' has '#' at position 4"),
        ([("titanic", "ACGT" * 25_001)], {}, "'titanic' is longer than the limit of 100,000"),
        ([("a", "")], {}, "no letters"),
        ("ACGT" * 9, {"null": "shufle"}, "Did you mean 'shuffle'"),
        ("ACGT" * 9, {"null": "shuffle", "method": "simulate"}, "is for the nulls scheme, local"),
        ("ACGT" * 9, {"method": "exact"}, "give auto or simulate"),
        ("ACGT" * 25_000, {"method": "simulate"}, "too long for --method simulate"),
        ("ACGT" * 9, {"max_evalue": -1}, "must be positive"),
    ],
)
def test_faults_name_the_record(queries, options, message):
    with pytest.raises(InputError, match=message):
        align(queries, DNA[1], **options)


def test_the_formats_agree(write):
    def run(form):
        return cli("align", *PROTEINS, "--seed", 1, "--format", form).out

    rows, hits = list(csv.DictReader(io.StringIO(run("tsv")), delimiter="\t")), json.loads(run("json"))["hits"]
    assert hits == [hit.to_dict() for hit in align(*PROTEINS, seed=1)]
    assert [float(row["evalue"]) for row in rows] == pytest.approx([hit["evalue"] for hit in hits], rel=1e-5, abs=0)
    twelve = run("blast").splitlines()[0].split("\t")
    blasts_own = (SEQUENCES.parents[1] / "tests" / "evalues" / "outputs" / "blastp-6-more.tsv").read_text().split("\t")
    assert (len(twelve), twelve[:10]) == (12, blasts_own[:10])
    assert "~" in run("table")


def test_one_pair_is_shown_and_drawn_and_names_stay_text(write, tmp_path):
    files = write("q.fa", f">=1+1\x1b[2J$^$\n{'W' * 400}{TARGET}"), write("s.fa", f">s\n{'W' * 400}{QUERY}")
    ran = cli("align", *files, "--plot", tmp_path / "p.png", "--null", "scheme")
    assert "\x1b" not in ran.out
    last_block = [line.split() for line in ran.out.splitlines() if line.startswith(("Query ", "Subject "))][-2:]
    assert last_block == [["Query", "421", "RQLEERLGLIEV", "432"], ["Subject", "420", "-QLEERMGLIEV", "430"]]
    assert (tmp_path / "p.png").stat().st_size > 10_000
    row = cli("align", *files, "--format", "tsv", "--null", "scheme").out.splitlines()[1].split("\t")
    assert (row[0][:5], int(row[3].partition("e")[2]) < -400) == ("'=1+1", True)
    assert "draws one pair" in cli("align", *PROTEINS, "--plot", tmp_path / "p.png").err


def test_false_hits_among_real_proteins_are_as_many_as_promised():
    proteins = [record.text for record in read_records(SCHEMES / "tutorial" / "proteins.fa")]
    halves = [part for text in proteins for part in (text[: len(text) // 2], text[len(text) // 2 :])]
    hits = align(halves, [text[::-1] for text in halves], max_evalue=0.02 * len(halves), seed=1)
    false, promised = sum(hit.query_index != hit.subject_index for hit in hits), 0.02 * len(halves) * (len(halves) - 1)
    assert 0.6 * promised - 4 * (0.6 * promised) ** 0.5 < false < 1.3 * promised + 4 * (1.3 * promised) ** 0.5
