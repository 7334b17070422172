"""Output of the aligners with options that are not their defaults. The expected scores are the tools' own."""

import re
import subprocess
import sys

import pytest
from annotating import DNA, OUTPUTS, PROTEIN, annotate, evalues
from Bio.Align import PairwiseAligner
from Bio.Seq import reverse_complement
from helpers import SEQUENCES, cli

import gumbelkit


def records(name):
    parts = (part.split("\n", 1) for part in (SEQUENCES / name).read_text().split(">")[1:])
    return [(title.split()[0], letters.replace("\n", "")) for title, letters in parts]


def fasta(named):
    return "".join(f">{name}\n{letters}\n" for name, letters in named)


def scores(text):
    if in_header := re.findall(r"# gumbelkit_score: (\S+)", text):
        return list(map(float, in_header))
    return [float(line.split("\t")[-3]) for line in text.splitlines() if line[:1] != "#" and line.count("\t") > 2]


def log_evalues(text):
    return [float(value) for value in re.findall(r"ZL:f:(\S+)", text)]


@pytest.mark.parametrize(
    ("name", "tool", "sequences", "expected"),
    [
        ("last-query-strand.tab", "last", DNA, [1260, 1246]),
        ("last-overlap.tab", "last", DNA, [249, 247]),
        ("last-ungapped.tab", "last", DNA, [114, 148, 128, 128]),
        ("ssearch36-no-matrix.tsv", "ssearch36", PROTEIN, [453, 635]),
        ("glsearch36.tsv", "glsearch36", PROTEIN, [435, 603]),
        ("ggsearch36.tsv", "ggsearch36", PROTEIN, [439, 577]),
        ("matcher.txt", "water", PROTEIN, [347]),
        ("needle.txt", "needle", PROTEIN, [350.5]),
        ("stretcher.txt", "stretcher", PROTEIN, [339]),
    ],
)
def test_what_a_file_states_gives_the_tools_own_scores(name, tool, sequences, expected):
    ran = annotate(OUTPUTS / name, "--like", tool, *sequences)
    assert scores(ran.out) == expected
    assert not re.search(r"Warning: .*(hits|scores|made with)", ran.err)


def test_a_file_of_another_mode_is_a_warning():
    assert "in the mode overlap" in annotate(OUTPUTS / "needle.txt", "--like", "water", *PROTEIN).err


def test_a_hit_that_is_strong_there_and_chance_here_is_a_warning(write):
    turned = write("q.fa", fasta((name, letters[::-1]) for name, letters in records("dna-queries.fa")))
    ran = annotate(OUTPUTS / "last-overlap.tab", "--like", "last", "--mode", "local", "--queries", turned, *DNA[2:])
    assert "strong there and little more than chance here" in ran.err


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("minimap2 -a", "minimap2 -a --new-bonus 3", "--new-bonus"), ("minimap2", "mapper9", "mapper9")],
)
def test_an_option_or_a_program_that_is_not_known_is_named(write, old, new, named):
    changed = write("h.sam", (OUTPUTS / "minimap2.sam").read_text().replace(old, new))
    assert re.search(f"Warning: .*{named}", annotate(changed, "--like", "minimap2", *DNA).err)


def test_a_matrix_that_differs_between_strands_needs_a_choice(write):
    matrix = write("m.mat", "  A C G T\nA 6 -18 -18 -18\nC -18 6 -18 -18\nG -18 -18 6 -18\nT -18 3 -18 3\n")
    converted = reverse_complement(records("dna-subjects.fa")[0][1][100:180]).replace("C", "T")
    options = (
        "align",
        write("r.fa", f">r\n{converted}\n"),
        DNA[3],
        "--matrix",
        matrix,
        "--gap-open",
        21,
        "--gap-extend",
        9,
    )
    unsaid, by_query, by_subject = (
        cli(*options, "--format", "tsv", "--top", 1, *more)
        for more in ((), ("--matrix-strand", "query"), ("--matrix-strand", "subject"))
    )
    best = [float(ran.out.splitlines()[1].split("\t")[2]) for ran in (by_query, by_subject)]
    assert best[0] == 6 * 80 - 3 * converted.count("T") > best[1]
    assert ("--matrix-strand" in unsaid.err, "differs between" in by_query.err) == (True, False)


def test_a_stated_genetic_code_is_taken_up_and_an_unstated_one_is_noticed(write):
    gene = records("coding-queries.fa")[0][1]
    codons = ["TAA" if gene[at : at + 3] in ("CAA", "CAG") else gene[at : at + 3] for at in range(2, len(gene), 3)]
    sequences = "--queries", write("q.fa", fasta([("gene1", gene[:2] + "".join(codons))])), *PROTEIN[2:]
    stated = (OUTPUTS / "diamond-ciliate.tsv").read_text()
    assert scores(annotate(write("h.tsv", stated), "--like", "diamond", *sequences).out) == [460]
    unstated = write("h.tsv", stated.split("\n", 2)[2])
    assert "--genetic-code" in annotate(unstated, "--like", "blastx", *sequences).err


def test_subjects_that_are_numbered_keep_their_names():
    rows = [line.split("\t") for line in annotate(OUTPUTS / "blastn-numbers.xml", "--like", "blastn").out.splitlines()]
    assert [cells[1] for cells in rows if cells[0].startswith("read")] == ["1", "2"]


def test_emboss_names_a_record_by_its_locus(write):
    letters = records("protein-subjects.fa")[0][1]
    record = f"LOCUS       MADE1_UP 130 aa\nACCESSION   X00001\nVERSION     X00001.1\nORIGIN\n        1 {letters}\n//\n"
    ran = annotate(OUTPUTS / "matcher.txt", "--like", "matcher", *PROTEIN[:2], "--subjects", write("s.gb", record))
    assert scores(ran.out) == [347]


def test_lasts_four_frameshift_costs_are_named():
    assert "3,4,3,4" in cli("annotate", OUTPUTS / "last-frameshift-costs.tab", "--like", "last").err


@pytest.mark.parametrize("tool", ["bowtie2", "vsearch"])
def test_a_tag_that_is_no_local_score_is_not_taken_for_one(tool):
    local = "--match", 2, "--mismatch", -6, "--gap-open", 5, "--gap-extend", 3
    for options in (local, ("--like", tool), ("--like", tool, *DNA)):
        ran = annotate(OUTPUTS / f"{tool}.sam", *options)
        assert [value < -40 for value in log_evalues(ran.out)] == [True, True]
    assert "Warning" not in ran.err


def test_mmseqs2s_flags_do_not_decide_the_strand():
    assert max(log_evalues(annotate(OUTPUTS / "mmseqs2.sam", "--like", "mmseqs2", *DNA).out)) < -100


def test_mmseqs2s_bits_are_no_alarm():
    assert "Warning" not in annotate(OUTPUTS / "mmseqs2-bits.tsv", "--like", "mmseqs2", "--matrix", "BLOSUM62").err


def test_a_search_that_may_be_translated_is_offered_the_flag_for_that():
    options = OUTPUTS / "mmseqs2-translated.tsv", "--like", "mmseqs2"
    assert "--frameshift none" in annotate(*options).err
    told = annotate(*options, "--frameshift", "none")
    assert "assumed" not in told.err
    assert max(evalues(told.out.split("\n", 1)[1])) < 1e-40


@pytest.mark.parametrize(("whole", "short"), [("consensus_abc", "abc"), ("uc30-1610-1|foo", "30-1610-1")])
def test_names_that_mmseqs2_shortens_are_found(write, whole, short):
    subjects = write("s.fa", fasta([(whole, records("protein-subjects.fa")[0][1])]))
    hits = write("h.m8", (OUTPUTS / "mmseqs2.m8").read_text().splitlines()[0].replace("X00001", short) + "\n")
    assert evalues(annotate(hits, "--like", "mmseqs2", *PROTEIN[:2], "--subjects", subjects).out)[0] < 1e-40


def test_rmblast_gets_no_flags_for_proteins():
    ran = cli("export", "--like", "blastp", "--for", "rmblast")
    assert (ran.status, ran.out, "DNA" in ran.err) == (2, "", True)


def test_a_biopython_aligner_keeps_its_mode():
    aligner = PairwiseAligner(match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
    scheme, query = gumbelkit.make_scheme(aligner, "uniform", alphabet="ACGT"), records("dna-queries.fa")[0][1][:40]
    subject = "C" * 30 + query + "T" * 30
    (hit,) = gumbelkit.align(query, subject, scheme, strands=1)
    assert (scheme.mode, hit.score) == ("global", aligner.score(query, subject))
    result = gumbelkit.estimate(scheme, seed=1)
    assert "local alignment" in " ".join(result.warnings)
    assert gumbelkit.assess(result, hit.score, len(query), len(subject), seed=1).pvalue.value < 1e-6


@pytest.mark.parametrize(
    "form",
    [
        ">q\n{0}\n\0",
        ">q\n{1}\N{NO-BREAK SPACE}{2}\n",
        "CLUSTAL W multiple sequence alignment\n\nq    {1}--\n\nq    {2}\n",
    ],
    ids=["MMseqs2's last byte", "no-break space", "Clustal"],
)
def test_sequences_as_people_save_them(write, form):
    letters = records("protein-queries.fa")[0][1]
    path = write("q.txt", form.format(letters, letters[:60], letters[60:]))
    assert gumbelkit.align(PROTEIN[3], path)[0].score == gumbelkit.align(PROTEIN[3], letters)[0].score


def test_a_name_in_a_legacy_code_page_comes_out_as_it_came(write):
    path = write("q.fa", b">a\xd7b\n" + records("protein-queries.fa")[0][1].encode())
    ran = cli("align", path, PROTEIN[3], "--format", "blast")
    assert ran.out.encode(errors="surrogateescape").startswith(b"a\xd7b\t")


@pytest.mark.parametrize(
    ("end", "message"), [("@c\nACGTACGT\n+\nIII", "cut short"), ("\n\n@c\nACGTACGT\n-\nIIIIIIII\n", "line 1[13]")]
)
def test_a_damaged_fastq_is_named_at_its_place(write, end, message):
    ran = cli("align", write("q.fq", "@a\nACGTACGT\n+\nIIIIIIII\n@b\nACGTACGT\n+\nIIIIIIII\n" + end), DNA[3])
    assert (ran.status, bool(re.search(message, ran.err))) == (2, True)


def test_whole_numbers_may_have_a_point(write):
    hits = write("h.tab", (OUTPUTS / "last-query-strand.tab").read_text().replace("\t267\t", "\t267.0\t"))
    assert scores(annotate(hits, "--like", "last", *DNA).out) == [1260, 1246]


def test_a_table_keeps_its_own_decimal_marks(write):
    hits = write("h.csv", (OUTPUTS / "blastp-6.tsv").read_text().replace("\t", ";"))
    assert "," not in annotate(hits, "--like", "blastp", *PROTEIN).out


def test_an_aligner_is_one_file(write, tmp_path):
    write(
        "own.py",
        "from gumbelkit.core.aligners.tool import Tool, dna\n"
        "TOOLS = (Tool('own', {'nucleotide': dna(3, -7, (9, 4))}),)\n",
    )
    code = (
        "import sys, gumbelkit, gumbelkit.core.aligners.known as known; known.__path__.append(sys.argv[1]); "
        "print(gumbelkit.make_scheme(like='own'))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True) == "match/mismatch +3/-7, 9+4g\n"
