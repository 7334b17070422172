"""The files in outputs/ are real output, which `benchmarks/aligners.py --keep` makes from schemes/sequences/."""

import json
import math
import re

import numpy as np
import pytest
from annotating import DNA, OUTPUTS, PROTEIN
from Bio.Align import PairwiseAligner, substitution_matrices
from helpers import SEQUENCES, cli

import gumbelkit
from gumbelkit import InputError, make_scheme
from gumbelkit.evalues.significance.random_letters import RandomLetters

CODING = "--queries", SEQUENCES / "coding-queries.fa", *PROTEIN[2:]
ADDED = re.compile(r"(\tgumbelkit_\w+| gumbelkit_\w+=\S+|\n# gumbelkit_.*|\tZ[LBN]:[fZ]:\S+)")


def annotate(name, *flags):
    ran = cli("annotate", OUTPUTS / name, "--seed", 1, *flags)
    assert ran.status == 0, ran.err
    return ran


def first_hit(text):
    return next(line for line in text.splitlines() if "\t" in line and line[0] not in "#@" and "gumbelkit" not in line)


@pytest.mark.parametrize(
    ("name", "flags", "score"),
    [
        ("blastp-6.tsv", ("--like", "blastp", *PROTEIN), 355),
        ("blastp-7.tsv", ("--like", "blastp", "--matrix", "PAM70", *PROTEIN), 356),
        ("blastn-7.tsv", DNA, 503),
        ("megablast-6.tsv", ("--like", "megablast", *DNA), 247.5),
        ("blastx-6.tsv", CODING, 460),
        ("diamond.tsv", ("--like", "diamond", *PROTEIN), 355),
        ("mmseqs2.m8", ("--like", "mmseqs2", *PROTEIN), 356),
        ("mmseqs2-dna.tsv", ("--like", "mmseqs2", *DNA), 503),
        ("last.tab", ("--like", "last", *PROTEIN), 352),
        ("last-blasttab.tsv", ("--like", "last", *PROTEIN), 352),
        ("last-frameshift.tab", ("--like", "last", "--frameshift", 15, *CODING), 482),
        ("lastz.tsv", ("--like", "lastz", *DNA), 24314),
        ("ssearch36-8.tsv", ("--like", "ssearch36", *PROTEIN), 453),
        ("ssearch36-8C.tsv", ("--like", "ssearch36", "--matrix", "VT160", *PROTEIN), 445),
    ],
)
def test_our_score_is_the_tools_own(name, flags, score):
    ran = annotate(name, *flags)
    ours, evalue, _ = first_hit(ran.out).split("\t")[-3:]
    assert (float(ours), float(evalue) < 1e-15, "Warning" in ran.err) == (score, True, False)
    original = (OUTPUTS / name).read_text().splitlines()
    assert all(new.startswith(old) for new, old in zip(ran.out.splitlines(), original, strict=True))


@pytest.mark.parametrize(
    ("name", "like", "score", "lengths", "strands"),
    [
        ("blastp-6-more.tsv", {"like": "blastp"}, 355, (130, 130), 1),
        ("blastn-7.tsv", {"like": "blastn"}, 503, (267, 420), 2),
        ("megablast-6.tsv", {"like": "megablast"}, 247, (267, 420), 2),
        ("blastx-6.tsv", {"like": "blastx"}, 460, (130, 414), 2),
        ("diamond-header.tsv", {"like": "diamond"}, 355, (130, 130), 1),
        ("mmseqs2-raw.tsv", {"like": "mmseqs2"}, 356, (130, 130), 1),
        ("last.tab", {"like": "last", "matrix": "BL62"}, 352, (130, 130), 1),
        ("last.maf", {"like": "last"}, 249, (420, 267), 2),
        ("last-blasttab-plus.tsv", {"like": "lastz"}, 1260, (420, 267), 2),
        ("lastz.tsv", {"like": "lastz"}, 24314, (420, 267), 2),
        ("lastz-skewed.tsv", {"like": "lastz"}, 1260, (420, 267), 2),
        ("minimap2.paf", {"like": "minimap2"}, None, (267, 420), 2),
        ("minimap2.sam", {"like": "minimap2"}, None, (267, 420), 2),
        ("bwa.sam", {"like": "bwa"}, None, (267, 420), 2),
    ],
)
def test_scores_and_lengths_are_found_with_no_flags(name, like, score, lengths, strands):
    result, original = gumbelkit.estimate(make_scheme(**like), seed=1, samples=1024), (OUTPUTS / name).read_text()
    text, score = (
        "".join(gumbelkit.annotate(result, OUTPUTS / name)),
        score or int(re.search(r"AS:i:(\d+)", original)[1]),
    )
    tag, key = re.search(r"\tZL:f:(\S+)\tZB:f:\S+\n", text), re.search(r"gumbelkit_evalue=(\S+)", text)
    found = float(tag[1]) if tag else math.log10(float(key[1] if key else first_hit(text).split("\t")[-2]))
    random = RandomLetters(result.scheme, result.law, result.seed)
    expected = (random.expected(score, *lengths)["log_value"][0] + math.log(strands)) / math.log(10)
    assert found == pytest.approx(expected, abs=0.003)
    assert not (tag or key) or ADDED.sub("", text) == original


def test_water_needs_the_sequences_and_keeps_its_report():
    assert "--queries and --subjects" in cli("annotate", OUTPUTS / "water.txt", "--like", "water").err
    text = annotate("water.txt", "--like", "water", *PROTEIN).out
    assert ADDED.sub("", text) == (OUTPUTS / "water.txt").read_text()
    theirs, ours = (list(map(float, re.findall(rf"# {name}: (\S+)", text))) for name in ("Score", "gumbelkit_score"))
    assert (len(ours), ours) == (3, theirs)


def test_last_and_lastz_make_the_query_the_column(write):
    matrix = write("m", "   A  C  G  T\nA  5 -6 -1 -7\nC -4  6 -7 -5\nG -6 -8  5 -3\nT -8 -2 -6  4\n")
    ran = annotate("lastz-skewed.tsv", "--matrix", matrix, "--gap-open", 9, "--gap-extend", 3, *DNA)
    assert [(cells[0], cells[-3]) for cells in map(str.split, ran.out.splitlines())] == [("1260",) * 2, ("1223",) * 2]


@pytest.mark.parametrize("name", ["blastp-6.tsv", "diamond.tsv", "mmseqs2.m8", "last-blasttab.tsv", "ssearch36-8C.tsv"])
@pytest.mark.parametrize("flags", [(), ("--score-column", 12, "--row-length-column", 8, "--column-length-column", 10)])
def test_bits_are_never_taken_as_a_raw_score(name, flags):
    ran = cli("annotate", OUTPUTS / name, "--like", "blastp", *flags)
    assert (ran.status, ran.out, "Did you mean" in ran.err) == (2, "", False)
    assert "--queries and --subjects" in ran.err


def test_what_a_file_says_of_its_search_is_heeded():
    assert "-comp_based_stats 0" in annotate("blastp-7.tsv", "--like", "blastp").err
    assert "Warning" not in annotate("diamond-header.tsv", "--like", "diamond").err
    assert "made with gaps of 11+2g" in annotate("last.tab", "--like", "blastp").err
    assert "--like blastn" in cli("annotate", OUTPUTS / "blastn-7.tsv", "--like", "blastp").err
    as_protein = annotate("blastx-6.tsv", "--like", "blastp")
    assert "count nucleotides" in as_protein.err
    assert as_protein.out == annotate("blastx-6.tsv", "--like", "blastx").out
    assert "translated, frameshift 15" in annotate("diamond-blastx.tsv", "--like", "diamond").err


def test_an_unmapped_read_is_marked_and_counted():
    for flags in ((), DNA):
        ran = annotate("bwa.sam", "--like", "bwa", *flags)
        assert ran.out.endswith("\tZN:Z:NA\n")
        assert "1 of 3 rows have no score" in ran.err


def test_e_is_for_the_database_or_the_pair_as_in_align():
    hit = gumbelkit.align(*PROTEIN[1::2], seed=1)[0]
    for flags, expected in (
        ((), hit.evalue),
        (("--per-pair",), hit.pvalue),
        (("--database", 1e6, 3000), 3000 * hit.pvalue),
    ):
        found = first_hit(annotate("blastp-6.tsv", *PROTEIN, *flags).out).split("\t")[-2]
        assert float(found) == pytest.approx(expected, rel=0.006, abs=0)


@pytest.mark.parametrize(
    ("name", "records", "outcome"),
    [
        ("P1", ">sp|P1|A_B\nWWWW\n>sp|P2|C_D\nAAAA\n", "44"),
        ("sp|P1|A_B", ">P1 title\nWWWW\n", "44"),
        ("1ABC_A", ">pdb|1ABC|A\nWWWW\n", "44"),
        ("NP_1", ">NP_1.2\nWWW\n>NP_1\nWWWW\n", "44"),
        ("P3", ">sp|P1|A_B\nWWWW\n", "line 2: the subject 'P3' is not in"),
        ("P1", ">sp|P1|A\nWWWW\n>tr|P1|B\nAAAA\n", "fits both"),
    ],
)
def test_names_match_as_aligners_shorten_them(write, name, records, outcome):
    files = "--queries", write("q", ">q\nWWWW\n"), "--subjects", write("s", records), "--null", "shuffle"
    ran = cli("annotate", write("h", f"qseqid\tsseqid\nq\t{name}\n"), *files)
    assert outcome in (ran.err if ran.status else ran.out.splitlines()[1].split("\t")[2])


@pytest.mark.parametrize(
    ("keys", "shown"),
    [
        ({"like": "megablast"}, "+1/-2, 0+2.5g"),
        ({"like": "megablast", "matrix": {"match": 2, "mismatch": -3}, "gaps": {"open": 0, "extend": 0}}, "0+4g"),
        ({"like": "mmseqs2", "gaps": {"open": 13, "extend": 2}}, "11+2g"),
        ({"like": "water", "matrix": "EBLOSUM80"}, "BLOSUM80-THIRD-BIT, 9.5+0.5g"),
        ({"like": "ssearch36", "matrix": "BL80", "gaps": {"open": -9, "extend": -3}}, "BLOSUM80, 9+3g"),
        ({"like": "bwa", "matrix": {"match": 1, "mismatch": 9}}, "+1/-9, 6+g"),
        ({"like": "blastp", "matrix": "PAM30"}, "PAM30, 9+g"),
    ],
)
def test_keys_are_read_by_the_tools_conventions(keys, shown):
    assert str(make_scheme(**keys)).endswith(shown)


def test_mmseqs2_rounds_its_file(write):
    text = "# Background (precomputed optional): 0.5 0.5 0.00001\n# Lambda     (precomputed optional): 0.34657\n"
    path = write("m.out", text + "  A W X\nA 1.3561 -2.6439 -1\nW -2.6439 1.3561 -1\nX -1 -1 -1\n")
    assert "--like mmseqs2" in make_scheme(path, {"A": 1, "W": 1}, "none").sources.warnings[0]
    rounded = make_scheme(path, gaps="none", like="mmseqs2")
    assert (rounded.scores[:2, :2].tolist(), rounded.sources.warnings) == ([[1, -3], [-3, 1]], ())


def test_mmseqs2s_scheme_has_the_lambda_that_mmseqs2_uses():
    scheme = make_scheme(like="mmseqs2")
    assert gumbelkit.estimate(scheme, seed=1, rel_error=0.002).lambda_.value == pytest.approx(0.251, rel=0.012)


def test_vt160_is_not_vtml160():
    assert not np.array_equal(*(make_scheme(name, gaps="none").scores for name in ("VT160", "VTML160")))


def test_suggested_costs_keep_the_users_convention():
    ran = cli(
        "estimate", "--matrix", "BLOSUM62", "--gap-open", 6, "--gap-extend", 1, "--gap-convention", "first-included"
    )
    opening, extension = re.search(r"try open (\d+) and extend (\d+)", ran.err).groups()
    plain = cli("estimate", "--matrix", "BLOSUM62", "--gap-open", 5, "--gap-extend", 1).err
    assert f"try {int(opening) - int(extension)}+g" in plain


def test_biopython_aligners_say_what_was_assumed():
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-1, gap_score=-9)
    assert "taken to be DNA" in make_scheme(aligner).sources.warnings[0]
    assert make_scheme(aligner, alphabet="dna").sources.warnings == ()
    assert len(make_scheme(aligner, "robinson").alphabet) == 20
    aligner.substitution_matrix = np.where(np.eye(4), 2.0, -3.0)
    with pytest.raises(InputError, match="alphabet='ACGT'"):
        make_scheme(aligner)
    assert make_scheme(aligner, alphabet="ACGT").scores[0, 1] == -3
    aligner.substitution_matrix = substitution_matrices.load("BLOSUM62")
    assert "--frequencies robinson" in make_scheme(aligner).sources.notes[-1]


def test_match_takes_an_alphabet():
    ran = cli("estimate", "--match", 5, "--mismatch", -4, "--alphabet", "protein", "--no-gaps", "--format", "json")
    assert len(json.loads(ran.out)["scheme"]["matrix"]["alphabet"]) == 20


def test_export_prints_what_last_and_rmblast_take():
    result = gumbelkit.estimate(make_scheme(like="last"), seed=1)
    printed = cli("export", "--like", "last", "--evalue", 0.01, "--lengths", 1e7, 1e4, "--seed", 1).out
    least = int(printed.removeprefix("-e "))
    above, below = gumbelkit.evalue(result, [least - 1, least], 1e7, 1e4, strands=2).evalue.value
    assert above > 0.01 >= below
    words = cli("export", "--like", "last", "--for", "rmblast", "--seed", 1).out.split()
    assert words[::2] == ["-matrix_lambda", "-matrix_k", "-matrix_alpha", "-matrix_beta"]
    rate, prefactor, slope, intercept = map(float, words[1::2])
    left = 2000 - (slope * 20 + intercept)
    expected = gumbelkit.evalue(result, 20, 2000, 2000).evalue.value
    assert prefactor * left**2 * math.exp(-rate * 20) == pytest.approx(expected, rel=0.01)


def test_a_first_row_with_a_missing_value_is_not_taken_for_a_title(write):
    whole = (OUTPUTS / "blastp-6-more.tsv").read_text()
    runs = [
        cli("annotate", "--like", "blastp", "--seed", 1, write("hits.tsv", text))
        for text in (whole, whole.replace("57.600", "n/a"))
    ]
    assert runs[1].out == runs[0].out.replace("57.600", "n/a")


@pytest.mark.parametrize("text", ["first\tX00001\n", "first,X00001,0.5\nsecond,X00002,1e-9\n"])
def test_a_bare_list_of_pairs_is_enough_with_the_sequences(write, text):
    files = "--queries", SEQUENCES / "protein-queries.fa", "--subjects", SEQUENCES / "protein-subjects.fa"
    ran = cli("annotate", "--like", "blastp", write("pairs.txt", text), *files)
    assert [re.split("[\t,]", line)[-3] for line in ran.out.splitlines()] == ["355", "489"][: text.count("\n")]
    assert "first two columns" in ran.err


def test_half_a_name_is_not_taken_for_another_record(write):
    broken = (OUTPUTS / "blastp-6.tsv").read_text().replace("first", '"first\nsecond line"')
    files = "--queries", SEQUENCES / "protein-queries.fa", "--subjects", SEQUENCES / "protein-subjects.fa"
    ran = cli("annotate", "--like", "blastp", write("hits.tsv", broken), *files)
    assert (ran.status, "line 1" in ran.err) == (2, True)


def test_export_lists_translated_dna_first_as_last_does():
    result = gumbelkit.estimate(make_scheme(like="last", translated={"frameshift": 15}), seed=1)
    numbers = gumbelkit.export(result)
    assert list(numbers)[2:6] == ["a_columns", "b_columns", "a_rows", "b_rows"]
    assert numbers["a_columns"] == pytest.approx(3 * numbers["a_rows"], rel=0.1)
