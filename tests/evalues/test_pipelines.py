"""Biased DNA, cut-offs, and output for other programs."""

import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from helpers import cli

import gumbelkit
from gumbelkit import align
from gumbelkit.engine.local.sums import Sums
from gumbelkit.evalues.search.exhaustive import tasks_of
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls import kept_sums


def bases(random, length, gc=0.5):
    return "".join(random.choice(list("ACGT"), length, p=np.array([1 - gc, gc, gc, 1 - gc]) / 2))


def mutated(random, text, share):
    return "".join(random.choice(["", "A", "CG", "G", "T"]) if random.random() < share else each for each in text)


def fasta(path, sequences):
    path.write_text("".join(f">{path.stem}{index}\n{text}\n" for index, text in enumerate(sequences)))
    return path


def rows(text):
    return [line.split("\t") for line in text.splitlines() if not line.startswith("@")]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """The middle query has no relative. Every other subject is on the minus strand."""
    random, folder = np.random.default_rng(1), tmp_path_factory.mktemp("family")
    genes = [bases(random, 150) for _ in range(2)]
    subjects = [bases(random, 40) + mutated(random, genes[k // 15], k % 15 / 25) + bases(random, 30) for k in range(30)]
    queries = ["TTGCA" + genes[0] + "AC", bases(random, 90), genes[1]]
    subjects = [reverse_complement(text) if k % 2 == 0 else text for k, text in enumerate(subjects)]
    return fasta(folder / "q.fa", queries), fasta(folder / "s.fa", subjects)


def test_biased_subjects_lend_their_bases_and_a_split_database_can_keep_them(tmp_path):
    random = np.random.default_rng(1)
    queries = fasta(tmp_path / "q.fa", [bases(random, 200, 0.3) for _ in range(3)])
    texts = [bases(random, 600, 0.7) for _ in range(50)]
    whole = align(queries, fasta(tmp_path / "s.fa", texts), max_evalue=math.inf)
    assert whole.search.scheme.row_frequencies == pytest.approx([0.15, 0.35, 0.35, 0.15])
    assert re.search("--frequencies gc70 and --database.*queries have 3. ?% G\\+C", " ".join(whole.notes))
    part = align(queries, texts[:5], {"frequencies": "gc70"}, max_evalue=math.inf, database=(30_000, 50))
    assert [hit.evalue for hit in part] == pytest.approx([hit.evalue for hit in whole if hit.subject_index < 5])
    for scheme, subjects in (({"frequencies": "uniform"}, texts), (None, texts[:5])):
        assert gumbelkit.Search(queries, subjects, scheme).scheme.row_frequencies == pytest.approx([0.25] * 4)

    (tmp_path / "pairs.tsv").write_text(f"qseqid\tsseqid\n{whole[0].qseqid}\t{whole[0].sseqid}\n")
    ran = cli("annotate", tmp_path / "pairs.tsv", "--queries", queries, "--subjects", tmp_path / "s.fa")
    assert float(rows(ran.out)[1][-2]) == pytest.approx(whole[0].evalue, rel=0.01)


def test_a_cut_off_drops_no_biased_pair_that_passes_it():
    random = np.random.default_rng(2)
    queries, subjects = ([bases(random, 220, random.uniform(0.4, 0.8)) for _ in range(size)] for size in (4, 60))
    every = align(queries, subjects, max_evalue=math.inf)
    for most in (1, 10):
        assert align(queries, subjects, max_evalue=most) == [hit for hit in every if hit.evalue <= most] != []


@pytest.mark.parametrize("options", [{}, {"mask_repeats": True}, {"hits_per_pair": 2}, {"max_evalue": 1e-20}])
@pytest.mark.parametrize("top", [1, 3, 14])
def test_the_top_hits_are_the_first_of_all(family, top, options):
    every = align(*family, **options)
    firsts = [list(dict.fromkeys(hit.sseqid for hit in every if hit.query_index == k))[:top] for k in range(3)]
    assert align(*family, top=top, **options) == [hit for hit in every if hit.sseqid in firsts[hit.query_index]]


def test_few_pairs_are_judged_for_the_top_hit(family, monkeypatch):
    search, judged, verdicts = gumbelkit.Search(*family, top=1, max_evalue=1e-5), [], Judge.verdicts
    monkeypatch.setattr(Judge, "verdicts", lambda *given: judged.append(given[1].size) or verdicts(*given))
    assert len(list(search)) == sum(judged) == 2


def test_further_cut_offs_keep_just_the_hits_that_pass(family):
    every = align(*family)
    for found, wanted in (
        (align(*family, max_pvalue=1e-9), [hit for hit in every if hit.pvalue <= 1e-9]),
        (align(*family, min_score=every[4].score), [hit for hit in every if hit.score >= every[4].score]),
    ):
        assert found == wanted and 0 < len(wanted) < len(every)
    assert "Hits need E ≤ 10 and score ≥ 50." in cli("align", *family, "--min-score", 50).err
    assert "greatest p-value is 2" in cli("align", *family, "--max-pvalue", 2).err
    assert cli("align", *family, "--quiet").err == ""


def test_a_query_comes_out_before_the_next_is_judged_and_progress_ends_last(family, monkeypatch):
    monkeypatch.setattr("gumbelkit.evalues.search.tasks.batch_size", lambda options: (4, 10**8))
    shares = []
    at_each = [shares[-1] for _ in gumbelkit.Search(*family, threads=1, progress=shares.append)]
    assert at_each[0] < 0.7 and max(shares[:-1]) < shares[-1] == 1


def test_sam_lines_spell_their_own_alignments(family, tmp_path):
    subjects = dict(re.findall(r">(\S+)\n(\S+)", family[1].read_text()))
    ran = cli("align", *family, "--format", "sam", "--max-evalue", 1e-5, "--out", tmp_path / "out.sam")
    lines = rows((tmp_path / "out.sam").read_text())
    primary = [cells for cells in lines if int(cells[1]) < 256]
    assert ran.status == 0 and [cells[:2] for cells in primary] == [["q0", "16"], ["q1", "4"], ["q2", "0"]]
    reads = {cells[0]: reverse_complement(cells[9]) if cells[1] == "16" else cells[9] for cells in primary}
    for name, flag, subject, start, _, cigar, *rest in (cells for cells in lines if cells[1] != "4"):
        read, i, j, score = reverse_complement(reads[name]) if int(flag) & 16 else reads[name], 0, int(start) - 1, 0
        for size, step in ((int(size), step) for size, step in re.findall(r"(\d+)(\D)", cigar)):
            pairs = zip(read[i : i + size], subjects[subject][j:], strict=False)
            score += sum(2 if a == b else -3 for a, b in pairs) if step == "M" else -(5 + 2 * size) * (step != "S")
            i, j = i + size * (step != "D"), j + size * (step in "MD")
        assert i == len(read) and rest[6] == f"AS:i:{score}" and [tag[:5] for tag in rest[7:]] == ["ZL:f:", "ZB:f:"]
    if shutil.which("samtools"):
        counted = subprocess.run(["samtools", "view", "-c", tmp_path / "out.sam"], capture_output=True, check=True)
        assert (int(counted.stdout), counted.stderr) == (len(lines), b"")


@pytest.mark.parametrize("form", ["sam", "paf"])
def test_annotate_gives_our_own_output_the_same_tags(family, tmp_path, form):
    text = cli("align", *family, "--format", form, "--max-evalue", 1e-5).out
    (path := tmp_path / f"hits.{form}").write_text(text)
    again = cli("annotate", path, "--queries", family[0], "--subjects", family[1]).out
    assert again.replace("\tZN:Z:NA", "") == text


def test_bed_counts_from_zero(family):
    assert [cells[:6] for cells in rows(cli("align", *family, "--format", "bed").out)] == [
        [hit.sseqid, str(min(ends) - 1), str(max(ends)), hit.qseqid, f"{hit.bits:.0f}", "+-"[hit.strand == "minus"]]
        for hit in align(*family)
        for ends in [(hit.sstart, hit.send)]
    ]


def test_what_sam_cannot_hold_is_refused(family, tmp_path):
    for text, cause in ((">a\nACGTAC\n>a\nACGTT\n", "used once"), (">*a\nACGT\n", "'*a'"), (">p\nMKWEFL\n", "transl")):
        (tmp_path / "s.fa").write_text(text)
        ran = cli("align", family[0], tmp_path / "s.fa", "--format", "sam")
        assert ran.status and not ran.out and cause in ran.err


def test_annotate_drops_rows_and_replaces_cells(family, tmp_path):
    own = rows(cli("align", *family, "--format", "blast").out)
    (path := tmp_path / "hits.tsv").write_text("".join("\t".join([*cells[:10], "7", "8\n"]) for cells in own))
    command = "annotate", path, "--queries", family[0], "--subjects", family[1], "--replace"
    ran, strong = cli(*command, "--max-evalue", 1e-5), [cells for cells in own if float(cells[10]) <= 1e-5]
    assert rows(ran.out) == strong and f"{len(own) - len(strong)} of {len(own)} hits are left out" in ran.err
    assert rows(cli(*command, "--max-pvalue", 1e-5 / 30).out) == strong
    assert len(rows(cli(*command, "--min-score", 200).out)) == len(align(*family, min_score=200)) > 0
    assert cli(*command, "--quiet").err == ""
    path.write_text("qseqid\tsseqid\nq0\ts0\n")
    assert "Leave out --replace" in cli(*command).err


@pytest.mark.parametrize("form", ["table", "tsv", "json", "blast", "sam"])
def test_an_empty_fasta_is_a_warning_as_an_empty_table_is(family, tmp_path, form):
    (empty := tmp_path / "empty").touch()
    for command in (
        ("align", empty, family[1], "--format", form),
        ("align", family[0], empty, "--format", form),
        ("align", empty, empty, "--format", form),
        ("annotate", empty, "--queries", empty, "--subjects", family[1]),
    ):
        ran = cli(*command)
        assert ran.status == 0 and f"Warning: {empty} is empty." in ran.err and "ZL:f" not in ran.out


def test_a_hit_that_only_repeats_remove_is_counted(family, write):
    """The human miR-3960 in its stem-loop, from miRBase."""
    mature = "GGCGGCGGCGGAGGCGGGGG"
    loop = f"GGCGCCCCGGCUCCCCGCGCCCCCGAUCGGGGCCGCCGCUAGUAGU{mature}CAGCGGCGGCGGCGGCGGAGGCGCC"
    command = "align", write("q.fa", f">q\n{mature}\n"), write("s.fa", f">s\n{loop}\n"), "--format", "blast"
    ran = cli(*command, "--database", 2949871, 28645)
    assert not ran.out and re.search("1 hit is left out .* add --null scheme", ran.err)
    ran = cli(*command, "--database", 2949871, 28645, "--null", "scheme")
    assert len(rows(ran.out)) == 1 and "left out" not in ran.err + cli("align", *family).err


def test_a_repeat_against_itself_lists_only_the_shifts_that_are_unexpected():
    hits = align("CA" * 300, "CA" * 300, hits_per_pair="all", strands=1)
    assert hits[0].score == 1200 and len(hits) < 20


def test_adjacent_copies_fill_cells_in_proportion():
    def cells(count):
        random = np.random.default_rng(1)
        gene = bases(random, 200)
        subject = "".join(bases(random, 50) + mutated(random, gene, 0.05) for _ in range(count))
        search = gumbelkit.Search(gene, subject, hits_per_pair="all", max_evalue=1e-5, null="scheme")
        assert len(list(search)) == count
        return tasks_of(search).judge.aligner.scorer.meter.done[0]

    assert cells(100) < 12 * cells(10)


def test_the_hits_of_a_wide_pair_share_its_sums(monkeypatch):
    random, asked, mean = np.random.default_rng(0), [], Sums.mean
    query, subject = bases(random, 400, 0.7), bases(random, 12_000, 0.7)

    def counted(self, queries, shares, pairs, rates, *rest):
        wide = pairs[:, 2] - pairs[:, 1] == len(subject)
        asked.extend(zip(pairs[wide, 0].tolist(), map(tuple, rates[wide]), strict=True))
        return mean(self, queries, shares, pairs, rates, *rest)

    def evalues():
        return [hit.evalue for hit in align([query], [subject], hits_per_pair="all", threads=1)]

    monkeypatch.setattr(Sums, "mean", counted)
    with_kept, passes = evalues(), len(asked)
    assert len(with_kept) > 1
    assert 0 < len(set(asked)) == passes

    monkeypatch.setattr(kept_sums, "_MOST_KEPT", 0)
    assert evalues() == with_kept
    assert len(asked) - passes > 2 * passes


def test_a_cut_off_drops_exactly_the_hits_of_biased_dna_that_are_above_it():
    """Sums are given up for doomed pairs, and the subjects' distributions are kept between batches."""
    random = np.random.default_rng(3)

    def pieces(count, length):
        shares = ([(1 - gc) / 2, gc / 2, gc / 2, (1 - gc) / 2] for gc in random.uniform(0.5, 0.8, count))
        return ["".join(random.choice(list("ACGT"), length, p=each)) for each in shares]

    queries, subjects = pieces(40, 200), pieces(30, 400)
    every, few = (align(queries, subjects, max_evalue=most) for most in (math.inf, 1))
    expected = {(hit.qseqid, hit.sseqid): hit.evalue for hit in every if hit.evalue <= 1}
    assert {(hit.qseqid, hit.sseqid): hit.evalue for hit in few} == pytest.approx(expected, rel=1e-6)
    assert 5 < len(few) < 100
