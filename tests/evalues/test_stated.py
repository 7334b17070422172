import math
import re

import numpy as np
import pytest
from annotating import DNA, OUTPUTS, PROTEIN, annotate, evalues
from helpers import SEQUENCES, cli, grid

import gumbelkit
from gumbelkit import make_scheme
from gumbelkit.inputs.dialects.hits.origin import origin_in


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("minimap2 -a r q", "+2/-4, min(4+2g, 24+g)"),
        ("minimap2 -t1 -ax map-hifi r q", "+1/-4, min(6+2g, 26+g)"),
        ("minimap2 -B 6 -axsr -R @RG-A9 r q", "+2/-6, min(12+2g, 24+g)"),
        ("minimap2 -a -x asm5 -O5 -E3 r q", "+1/-19, 5+3g"),
        ("bwa mem -A 2 -E1 r q", "+2/-8, 12+g"),
        ("bwa mem -x intractg -O 5,7 r q", "+1/-9, deletions 7+g, insertions 5+g"),
    ],
)
def test_a_command_line_gives_the_scheme(command, shown):
    tool = command.split()[0]
    origin = origin_in([f"@PG\tID:{tool}\tPN:{tool}\tVN:1\tCL:{command}\n"])
    assert (str(make_scheme(**origin.keys, like=tool)).endswith(shown), origin.unknown) == (True, [])


def test_a_scoring_that_cannot_be_followed_is_a_warning(write):
    spliced = write("h.sam", (OUTPUTS / "minimap2.sam").read_text().replace("minimap2 -a", "minimap2 -ax splice"))
    assert "made with spliced alignment" in annotate(spliced, "--like", "minimap2").err


def test_lasts_own_matrix_and_costs_are_taken_up():
    ran = annotate(OUTPUTS / "last-blasttab-plus.tsv", "--like", "last", *DNA)
    rows = [line.split("\t") for line in ran.out.splitlines() if line[0] != "#"]
    assert [cells[-3] for cells in rows] == [cells[-4] for cells in rows] != []
    assert ("takes the matrix and the gap costs" in ran.err, "Warning" in ran.err) == (True, False)


@pytest.mark.parametrize("sequences", [(), PROTEIN])
def test_flags_that_contradict_the_file_are_a_warning(sequences):
    options = OUTPUTS / "diamond-header.tsv", "--like", "diamond", *sequences
    assert "made with other scores (BLOSUM62" in annotate(*options, "--matrix", "PAM30").err
    assert "made with gaps of 11+g" in annotate(*options, "--gap-open", 13, "--gap-extend", 1).err
    assert "Warning" not in annotate(*options).err


@pytest.mark.parametrize("sequences", [(), DNA])
def test_bit_scores_show_another_preset(sequences):
    assert "They fit --like blastn." in annotate(OUTPUTS / "blastn-7.tsv", "--like", "megablast", *sequences).err
    assert "Warning" not in annotate(OUTPUTS / "blastn-7.tsv", "--like", "blastn", *sequences).err


def test_an_unknown_kind_of_search_is_a_warning_whose_remedy_works():
    options = OUTPUTS / "mmseqs2-dna.tsv", "--like", "mmseqs2"
    assert "protein is assumed" in annotate(*options).err
    assert "assumed" not in annotate(*options, "--match", 2, "--mismatch", -3).err


def test_a_guess_that_cannot_be_checked_is_a_warning_whose_remedy_works(write):
    rows = (OUTPUTS / "megablast-6.tsv").read_text()
    guessed = annotate(OUTPUTS / "megablast-6.tsv", "--like", "megablast")
    named = annotate(write("h.tsv", "qseqid\tsseqid\tscore\tqlen\tslen\n" + rows), "--like", "megablast")
    assert ("Warning: The table has no header" in guessed.err, "Warning" in named.err) == (True, False)
    assert named.out.endswith(guessed.out)


def test_a_stated_matrix_or_preset_is_used(write):
    header = (OUTPUTS / "diamond-header.tsv").read_text().replace("--quiet", "--matrix BLOSUM45").partition("first")[0]
    (found,) = evalues(annotate(write("d.tsv", header + "q\ts\t286\t312\t328\n"), "--like", "diamond").out)
    assert abs(math.log(found / 2.3e-24)) < 0.7
    hifi = write("h.sam", (OUTPUTS / "minimap2.sam").read_text().replace("minimap2 -a", "minimap2 -ax map-hifi"))
    assert "+1/-4, min(6+2g, 26+g)" in annotate(hifi, "--like", "minimap2").err
    scores = grid("ACGT", 5 * np.eye(4) - 3).splitlines()
    head = ["LAST version 1447", "", "a=7 b=1 A=7 B=1 e=39 d=24", "R=01 u=0 s=2 S=0 M=0 T=0", "", *scores, ""]
    last = "".join(f"# {line}\n" for line in head) + "100\ts\t0\t50\t+\t400\tq\t0\t50\t+\t200\t50\n"
    assert "+2/-3, 7+g" in annotate(write("l.tab", last), "--like", "last").err


def test_rows_of_another_kind_of_search_are_noticed(write):
    def blastn_row(*cells):
        head = "".join((OUTPUTS / "blastn-7.tsv").read_text().splitlines(True)[:5])
        return write("b.tsv", head + "\t".join(map(str, ("q", "s", *cells))) + "\n")

    megablast = blastn_row(100, 200, 0, 0, 1, 200, 1, 200, 1e-105, 370, 200, 300, 1251)
    assert "--like megablast" in annotate(megablast, "--like", "blastn").err
    primer = blastn_row(100, 25, 0, 0, 1, 25, 301, 325, 1.92e-11, 50.1, 25, 25, 1251)
    assert "--like blastn-short" in annotate(primer, "--like", "blastn").err
    assert abs(math.log(evalues(annotate(primer, "--like", "blastn-short").out)[0] / 2.2e-12)) < 1.5
    translated = write("x.tsv", "q0\ts0\t1218\t1467\t381\nq1\ts1\t1333\t1483\t383\nq2\ts2\t487\t777\t153\n")
    assert "--frameshift none" in annotate(translated, "--like", "diamond").err
    assert "translated" in annotate(translated, "--like", "diamond", "--frameshift", "none").err
    assert "--queries and --subjects" in cli("annotate", OUTPUTS / "mmseqs2.sam", "--like", "mmseqs2").err
    assert "global alignments" in annotate(OUTPUTS / "needle.txt", "--like", "water", *PROTEIN).err


HARMLESS = {
    "a trailing tab": lambda text: text.replace("\n", "\t\n"),
    "a trailing tab in a later row": lambda text: text[:-1] + "\t\n",
    "numbers as names": lambda text: text.replace("first", "1").replace("second", "2"),
    "a decimal score": lambda text: re.sub(r"\n", ".0\n", text),
    "the rounds of PSI-BLAST": lambda text: text + "\nSearch has CONVERGED!\n",
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_valid_tables_are_read(write, change):
    text = (OUTPUTS / "blastp-6-more.tsv").read_text()
    plain, changed = (annotate(write("h.tsv", each), "--like", "blastp").out for each in (text, change(text)))
    found = [re.findall(r"\t(\S+\t\S+)\t?$", each, re.MULTILINE) for each in (plain, changed)]
    assert found[1] == found[0] != []


def test_diamonds_newer_names_and_numbers_as_names(write):
    text = (OUTPUTS / "diamond-header.tsv").read_text()
    newer = text.replace(" ID", " Seq - id").replace(" length", " sequence length")
    bare = re.sub(r"(?m)^#.*\n", "", text).replace("first", "1").replace("second", "2")
    found = [evalues(annotate(write("h.tsv", each), "--like", "diamond").out) for each in (text, newer, bare)]
    assert found[0] == found[1] == found[2] != []


@pytest.mark.parametrize(("name", "score"), [("NA", "44"), ("HA", "NA")])
def test_a_subject_may_be_named_na(write, name, score):
    files = "--queries", write("q", ">q\nWWWW\n"), "--subjects", write("s", f">{name}\nWWWW\n"), "--null", "shuffle"
    assert annotate(write("h", "qseqid\tsseqid\nq\tNA\n"), *files).out.splitlines()[1].split("\t")[2] == score


@pytest.mark.parametrize("titles", [(" 1:N:0:1", " 2:N:0:1"), ("", "")])
def test_two_records_of_one_name_are_mates(write, titles):
    mates = "GATTACAGGCATGAGCCACCGTGCCCGGCC", "TTGACCTCATGATCCGCCTGCCTC"
    reads = write(
        "r.fq", "".join(f"@r{title}\n{m}\n+\n{'I' * len(m)}\n" for title, m in zip(titles, mates, strict=True))
    )
    rows = [
        f"r\t{flag}\tc\t{at}\t60\t{len(m)}M\t*\t0\t0\t*\t*\n"
        for flag, at, m in ((65, 1, mates[0]), (129, 31, mates[1]))
    ]
    ran = annotate(
        write("h.sam", "".join(rows)), "--queries", reads, "--subjects", write("c.fa", ">c\n" + "".join(mates))
    )
    bits = [float(each) for each in re.findall(r"ZB:f:(\S+)", ran.out)]
    assert bits == pytest.approx([(0.625 * 2 * len(m) + 0.9) / math.log(2) for m in mates], rel=0.03)


LETTERS = "MKTAYIAKQRQISFVKSHFSRQLEE"
SEQUENCE_FILES = {
    "PIR": f">P1;X1\nA made-up protein\n{LETTERS}*\n",
    "BioMart": f">X0\nSequence unavailable\n>X1\n{LETTERS}\n",
    "GenPept": (
        "LOCUS       X1                        25 aa            linear   UNK 01-JAN-1980\nDEFINITION  Made up.\n"
        f"ACCESSION   X1\nFEATURES             Location/Qualifiers\nORIGIN\n        1 {LETTERS.lower()}\n//\n"
    ),
    "EMBL": (
        "ID   X1; SV 1; linear; protein; STD; SYN; 25 BP.\nXX\nAC   X1;\nXX\nSQ   Sequence 25 BP;\n"
        f"     {LETTERS.lower():<65}{25:>10}\n//\n"
    ),
    "Swiss-Prot": (
        "ID   MADE_UP                 Reviewed;          25 AA.\nAC   X1;\nDE   RecName: Full=Made up;\n"
        f"SQ   SEQUENCE   25 AA;  3000 MW;  0000000000000000 CRC64;\n     {LETTERS}\n//\n\n"
    ),
}


@pytest.mark.parametrize("content", SEQUENCE_FILES.values(), ids=SEQUENCE_FILES)
def test_other_files_of_sequences(write, blosum62, content):
    (hit,) = gumbelkit.align(write("q", content), LETTERS, blosum62, null="shuffle", seed=1)
    assert (hit.qseqid.partition(".")[0], hit.qlen, hit.qseq) == ("X1", len(LETTERS), LETTERS)


def test_a_flat_file_gives_frequencies(write):
    counted = make_scheme("BLOSUM62", write("f", SEQUENCE_FILES["GenPept"]), "none")
    assert counted.row_frequencies[counted.alphabet.index("K")] == pytest.approx(3 / 25)


@pytest.mark.parametrize(
    ("content", "message"),
    [(f">P1;X1\n{LETTERS}\n{LETTERS}\n", "starts as in PIR"), (SEQUENCE_FILES["GenPept"][:-12], "not valid GenBank")],
)
def test_a_doubtful_file_of_sequences_is_refused(write, blosum62, content, message):
    with pytest.raises(gumbelkit.InputError, match=message):
        gumbelkit.align(write("q", content), LETTERS, blosum62)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes.fromhex("6be33e6d47530e3c") + bytes(90), "diamond view"),
        ("# target name        accession  query name           accession    E-value\na - b - 1e-5\n", "HMMER"),
    ],
)
def test_what_is_not_read_is_named(write, content, message):
    assert message in cli("annotate", write("h", content), "--like", "blastp").err


def test_our_own_blast_table_is_read_back(write):
    queries = write("q.fa", (SEQUENCES / "protein-queries.fa").read_text().replace(">first", ">-first"))
    table = cli("align", queries, PROTEIN[3], "--format", "blast", "--max-evalue", 1e-5, "--seed", 1).out
    found = annotate(write("h.tsv", table), "--queries", queries, *PROTEIN[2:]).out
    assert evalues(found) == pytest.approx(
        [float(line.split("\t")[10]) for line in table.splitlines()], rel=0.02, abs=0
    )


CODING = "--queries", SEQUENCES / "coding-queries.fa", *PROTEIN[2:]
SWAPPED = "--queries", PROTEIN[3], "--subjects", CODING[1]


@pytest.mark.parametrize(
    ("name", "tool", "sequences", "scheme", "second"),
    [
        ("blastp.xml", "blastp", PROTEIN, "PAM70, 10+g", "second sp|X00002|MADE2_UP 1 154 11 160"),
        ("blastx-2.xml", "blastx", CODING, "BLOSUM45, 14+2g", "gene2 sp|X00002|MADE2_UP 401 33 2 124"),
        ("tblastn.json", "tblastn", SWAPPED, "BLOSUM80, 10+g", "sp|X00002|MADE2_UP gene2 2 124 401 33"),
        ("blastn.json", "megablast", DNA, "+1/-2, 5+2g", "read2 contig2 1 282 380 101"),
    ],
)
def test_a_report_becomes_a_table_under_its_own_scheme(name, tool, sequences, scheme, second):
    ran = annotate(OUTPUTS / name, "--like", tool, *sequences)
    header, *rows = (line.split("\t") for line in ran.out.splitlines()[1:])
    assert (header[12], header[-3]) == ("score", "gumbelkit_score")
    assert [cells[12] for cells in rows] == [cells[-3] for cells in rows]
    assert " ".join(rows[1][:2] + rows[1][6:10]) == second
    assert (scheme in ran.err, "Warning" in ran.err) == (True, False)
    assert scheme in annotate(OUTPUTS / name, "--like", tool).err


@pytest.mark.parametrize("name", ["blastp.xml", "blastn.json"])
def test_a_report_that_is_cut_short_is_refused(write, name):
    ran = cli("annotate", write("h", (OUTPUTS / name).read_text()[:2500]), "--like", "blastp")
    assert (ran.status, "not a whole report" in ran.err) == (2, True)


@pytest.mark.parametrize(("name", "sequences"), [("diamond.sam", PROTEIN), ("diamond-blastx.sam", CODING)])
def test_diamonds_sam_is_read_at_its_own_positions(name, sequences):
    ran = annotate(OUTPUTS / name, "--like", "diamond", *sequences)
    rows = [line for line in ran.out.splitlines() if "ZR:i:" in line]
    raw, bits = ([float(re.search(rf"{tag}:(\S+)", row)[1]) for row in rows] for tag in ("ZR:i", "ZB:f"))
    assert (bits[1] - bits[0]) / (raw[1] - raw[0]) * math.log(2) == pytest.approx(
        0.195 if sequences is PROTEIN else 0.324, rel=0.02
    )
    assert all(row.count("\tZL:") == row.count("\tYL:i:") == 1 for row in rows)
    assert "--queries and --subjects" in cli("annotate", OUTPUTS / name, "--like", "diamond").err


def test_ssearchs_command_line_is_taken_up():
    assert "BLOSUM62, 13+g" in annotate(OUTPUTS / "ssearch36-gaps.tsv", "--like", "ssearch36", *PROTEIN).err
    assert "+2/-3, 5+2g" in annotate(OUTPUTS / "ssearch36-scores.tsv", "--like", "ssearch36", *DNA).err


@pytest.mark.parametrize("sequences", [(), DNA])
def test_identities_show_another_preset_and_its_flags_work(sequences):
    options = OUTPUTS / "minimap2-hifi.paf", *sequences
    flags = re.search(r"-x map-hifi, which is (.*)\.", annotate(*options, "--like", "minimap2").err)[1]
    assert "Warning" not in annotate(*options, *flags.split()).err


def test_identities_are_set_against_bits_where_there_is_no_raw_score(write):
    rows = write("h.tsv", "read1\tcontig1\t80\t100\t20\t0\t1\t100\t61\t160\t1e-20\t91.5\n")
    assert "They fit --like blastn." in annotate(rows, "--like", "blastn-short", *DNA).err
    assert "Warning" not in annotate(rows, "--like", "blastn", *DNA).err


def test_the_scores_of_psi_blast_are_a_warning(write):
    text = (OUTPUTS / "blastp-7.tsv").read_text().replace("# BLASTP", "# PSIBLAST")
    assert "are a profile's" in annotate(write("h", text), "--like", "blastp", "--matrix", "PAM70").err


PROFILES = {
    "PSI-BLAST": "\nLast position-specific scoring matrix computed\n      A  R  N\n  1 A  4 -1 -2\n",
    "HMM": "HMMER3/f [3.3 | Nov 2019]\nNAME made-up\n",
    "MEME": "MEME version 4\n\nALPHABET= ACGT\n",
    "TRANSFAC": "ID made-up\nP0  A  C  G  T\n01  1  2  2  0  S\n",
    "JASPAR": ">M1 made-up\nA [ 1 9 ]\nC [ 2 0 ]\nG [ 3 0 ]\nT [ 3 0 ]\n",
    "HOMER": ">AC\tmade-up\t6.0\n" + "0.7 0.1 0.1 0.1\n" * 5,
}


@pytest.mark.parametrize(("kind", "content"), PROFILES.items(), ids=PROFILES)
def test_a_profile_is_named_wherever_it_is_given(write, kind, content):
    path = write("profile", content)
    for command in (("estimate", "--matrix", path, "--no-gaps"), ("align", DNA[3], path), ("annotate", path, *DNA)):
        ran = cli(*command)
        assert (ran.status, kind in ran.err, "only be a query" in ran.err) == (2, True, True)
