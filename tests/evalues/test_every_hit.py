import json
import math
import re

import numpy as np
import pytest
from Bio.Seq import reverse_complement, translate
from helpers import AMINO_ACIDS, SEQUENCES, cli, dna, drawn, mutated
from hypothesis import given, settings
from hypothesis import strategies as st

from gumbelkit import InputError, align, make_scheme
from gumbelkit.engine.local.meter import Meter
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.traceback import Tracer
from gumbelkit.evalues.search.aligner import Aligner, Reading
from gumbelkit.evalues.search.doom import Doom
from gumbelkit.evalues.search.exhaustive import tasks_of
from gumbelkit.evalues.search.several import alignments_of

PROTEINS = SEQUENCES / "protein-queries.fa", SEQUENCES / "protein-subjects.fa"


def bases(random, length):
    return "".join(random.choice(list("ACGT"), length))


@pytest.fixture(scope="module")
def aligner():
    return tasks_of(align("ACGT" * 9, "ACGT" * 9, dna(2, -3, 5, 2), strands=1, seed=1).search).judge.aligner


def found_in_the_whole(aligner, rows, columns, least):
    tracer, used, whole = Tracer(aligner.letters, aligner.scorer.cancel), np.empty((0, len(rows)), np.int64), []
    while (found := tracer.align(rows, columns, used, least)).scores[0] >= least:
        whole.append((*(values[0] for values in found[:5]), found.steps.letters.tolist()))
        used = np.vstack([used, np.full(len(rows), -1)])
        np.put(used[-1], *tracer.pairs_of(found))
    return whole


def found_in_pieces(aligner, query, subject, most, least):
    floor = least, Doom(lambda score: -math.inf, 1)
    ((found, _),) = alignments_of(aligner, aligner.on_strands([query]), [subject], most, [floor])
    steps = [found.steps.sequence(place).tolist() for place in range(len(found.scores))]
    return sorted(zip(*(values.tolist() for values in found[:5]), steps, strict=True))


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([20, 70, 700]), st.lists(st.integers(0, 6000), min_size=1, max_size=6))
def test_pieces_give_the_hits_of_the_whole_subject(aligner, seed, length, places):
    random = np.random.default_rng(seed)
    query, subject = (random.integers(4, size=size).astype(np.uint8) for size in (length, 7000))
    # Half of the copies lie across a multiple of 256, where pieces may join.
    for number, place in enumerate(places):
        copy = np.delete(query, random.integers(length, size=length // 30))
        start = max(place - place % 256 - length // 2, 0) if number % 2 else place
        subject[start : start + len(copy)] = copy
    whole = found_in_the_whole(aligner, query, subject, 26)
    assert found_in_pieces(aligner, query, subject, math.inf, 26) == sorted(whole)
    assert found_in_pieces(aligner, query, subject, 1, math.inf)[0][0] == whole[0][0]


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([None, 12]))
def test_pieces_of_translated_dna_give_the_hits_of_the_whole(seed, frameshift):
    scheme = make_scheme("BLOSUM62", gaps={"open": 11, "extend": 1}, translated={"frameshift": frameshift})
    aligner, random = Aligner(scheme, 1, Reading(False, "keep", False)), np.random.default_rng(seed)
    gene, genome = (random.integers(4, size=size).astype(np.uint8) for size in (45, 9000))
    for start in random.integers(8900, size=6):
        copy = np.delete(gene, random.integers(45, size=start % 2))
        genome[start : start + len(copy)] = copy
    protein = aligner.letters.translate(gene)[::3].copy()
    whole = found_in_the_whole(aligner, protein, aligner.letters.translate(genome), 30)
    assert found_in_pieces(aligner, genome, protein, math.inf, 30) == sorted(whole)


def test_a_protein_is_found_in_a_genome_and_progress_is_reported():
    random, shares = np.random.default_rng(4), []
    gene = "".join(random.choice(["GCT", "TGG", "AAA", "GAT", "TTC", "CAC", "ATG", "CCA", "AAC"], 60))
    genome = bases(random, 120_000) + reverse_complement(gene) + bases(random, 500)
    proteins = [translate(gene), "MKVLAAGIWERTYPSDFHCNQ" * 3]
    (hit,) = align(proteins, genome, max_evalue=1e-6, seed=1, progress=shares.append)
    assert (hit.qstart, hit.qend, hit.sstart, hit.send) == (1, 60, 120_180, 120_001)
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_meter_counts_cells_within_a_scan_and_never_falls(aligner):
    meter = aligner.scorer.meter
    before, codes = int(meter.done[0]), np.arange(1000, dtype=np.uint8) % 4
    aligner.scorer.scores(packed([codes[:30]]), packed([codes]), np.zeros(1, int))
    assert meter.done[0] - before == 30_000
    meter = Meter()
    meter.plan(100)
    meter.done[0] = 50
    assert meter.share() == 0.5
    meter.plan(150)
    meter.done[0] = 150
    assert meter.share() == 0.75


def test_a_perfect_match_in_a_tandem_repeat_is_listed_unless_the_cut_off_is_lowered():
    random = np.random.default_rng(5)
    genome = bases(random, 150_000) + "CA" * 14 + bases(random, 500)
    sites = [match.start() + 1 for match in re.finditer("(?=" + "CA" * 10 + ")", genome)]
    hits = align("CA" * 10, genome, hits_per_pair="all", seed=1)
    assert sorted(hit.sstart for hit in hits if hit.score == 40) == sites
    assert "perfect match" in " ".join(hits.notes)
    assert all(hit.evalue <= 2 for hit in align("CA" * 10, genome, hits_per_pair="all", max_evalue=2, seed=1))


def test_a_guide_is_found_on_both_strands_of_a_long_subject():
    random = np.random.default_rng(1)
    guide = bases(random, 20)
    genome = bases(random, 150_000) + guide + bases(random, 50_000) + reverse_complement(guide) + bases(random, 99)
    hits = align(guide, genome, hits_per_pair="all", max_evalue=1e-3, seed=1)
    assert [(hit.sstart, hit.send, hit.sseq) for hit in hits] == [(150_001, 150_020, guide), (200_040, 200_021, guide)]
    assert 0.2 < hits[0].evalue / (2 * len(genome) * 4.0**-20) < 30
    assert len(align(guide, genome, max_evalue=1e-3, seed=1)) == 1


def test_a_database_in_parts_gives_the_e_values_of_the_whole():
    random = np.random.default_rng(2)
    subjects = [(f"s{k}", bases(random, 200 + 40 * k)) for k in range(8)]
    query, size = subjects[2][1][50:80] + subjects[6][1][10:35], (sum(len(each) for _, each in subjects), 8)
    whole = {hit.sseqid: hit.evalue for hit in align(query, subjects, seed=1)}
    parts = [align(query, part, database=size, seed=1) for part in (subjects[:3], subjects[3:])]
    assert {hit.sseqid: hit.evalue for part in parts for hit in part} == pytest.approx(whole, rel=1e-9, abs=0)
    assert [hit.sseqid for hit in align(query, subjects, top=2, seed=1)] == ["s2", "s6"]


def test_blasts_table_keeps_names_as_they_are_and_holds_doubles(write):
    letters = bases(np.random.default_rng(3), 900)
    cells = cli("align", write("q.fa", f">-q\n{letters}"), write("s.fa", f">@s\n{letters}"), "--format", "blast").out
    assert [cells.split("\t")[at] for at in (0, 1, 10)] == ["-q", "@s", "0.0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hits_per_pair": "some"}, "--hits-per-pair"),
        ({"hits_per_pair": 2, "null": "shuffle"}, "needs the null 'scheme'"),
        ({"top": 0}, "top"),
        ({"database": (10, 20)}, "total length"),
        ({"lower_case": "hide"}, "hide"),
    ],
)
def test_faults(options, message):
    with pytest.raises(InputError, match=message):
        align(*PROTEINS, **options)


def annotated(*arguments):
    header, *rows = (line.split("\t") for line in cli("annotate", *arguments, "--seed", 1).out.splitlines())
    return [float(cells[-2]) for cells in [header, *rows] if cells[-2] != "gumbelkit_evalue"]


@pytest.fixture
def fasta(write):
    return lambda name, letters: write(f"{name}.fa", f">{name}\n{letters}\n")


def test_a_guide_in_a_stated_genome(write, fasta):
    region = bases(np.random.default_rng(6), 15_000)
    hits = write("g.tsv", "g\tregion\t100.000\t20\t0\t0\t1\t20\t6001\t6020\t0.051\t37.4\t40\t20\t15000\n")
    sequences = "--queries", fasta("g", region[6000:6020]), "--subjects", fasta("region", region)
    assert 0.5 < annotated("--like", "blastn", hits, *sequences, "--database", 3e9, 24)[0] / (2 * 3e9 * 4.0**-20) < 2


def test_exons_and_spacers_are_each_a_hit():
    random = np.random.default_rng(7)
    exons, spacer = [bases(random, 200) for _ in range(3)], bases(random, 31)
    gene = "".join(bases(random, 700) + exon for exon in exons)
    assert len(align("".join(exons), gene, hits_per_pair="all", max_evalue=1e-4, seed=1)) == 3
    host = bases(random, 2000) + spacer + bases(random, 8000) + reverse_complement(spacer) + bases(random, 500)
    hits = align(spacer, host, hits_per_pair="all", max_evalue=1e-4, seed=1)
    assert [(hit.sstart, hit.send) for hit in hits] == [(2001, 2031), (10_062, 10_032)]


def test_a_second_domain_is_a_hit_and_a_chance_one_is_judged_on_its_own(write, fasta):
    random = np.random.default_rng(7)
    domain, *linkers = drawn(random, AMINO_ACIDS, 4, 120)
    copies = mutated(random, domain, 0.06), mutated(random, domain, 0.4)
    files = fasta("dom", domain), fasta("multi", linkers[0] + copies[0] + linkers[1] + copies[1] + linkers[2])
    assert len(align(*files, hits_per_pair="all", max_evalue=1e-4, seed=1)) == 2
    assert "--hits-per-pair" in cli("align", *files, "--seed", 1).out
    table = cli("align", *files, "--hits-per-pair", 4, "--max-evalue", 10, "--format", "blast").out
    evalues = annotated("--like", "blastp", write("h.tsv", table), "--queries", files[0], "--subjects", files[1])
    assert (len(evalues), min(evalues) < 1e-50, 0.05 < max(evalues) < 8) == (4, True, True)


@pytest.mark.parametrize(
    ("primer", "inserted", "site"),
    [
        ("GGWCAACWAAYCAYAARGAYATYGG", "GGTCAACAAATCATAAAGATATTGG", (301, 325)),
        ("TAIACYTCIGGRTGICCRAARAAYCA", reverse_complement("TAAACTTCAGGGTGACCAAAAAATCA"), (326, 301)),
    ],
    ids=["degenerate", "inosine"],
)
def test_a_degenerate_primer_is_dna(fasta, primer, inserted, site):
    random = np.random.default_rng(8)
    files = fasta("primer", primer), fasta("template", bases(random, 300) + inserted + bases(random, 900))
    (plain,), (degenerate,) = (align(*files, degenerate=flag, seed=1) for flag in (False, True))
    assert (degenerate.sstart, degenerate.send) == site
    assert min(site) <= min(plain.sstart, plain.send) < max(plain.sstart, plain.send) <= max(site)
    assert degenerate.score > plain.score


def test_soft_masks_are_noted_and_can_be_honoured(fasta):
    random = np.random.default_rng(9)
    repeat = bases(random, 300).lower()
    files = [fasta(name, bases(random, 500) + repeat + bases(random, 500)) for name in "qs"]
    plain, masked = (
        json.loads(cli("align", *files, "--like", "lastz", "--format", "json", "--seed", 1, *flags).out)
        for flags in ((), ("--lower-case", "mask"))
    )
    assert "--lower-case mask" in " ".join(plain["notes"])
    assert plain["hits"][0]["evalue"] < 1e-20 < 1e-3 < masked["hits"][0]["evalue"]


def test_proteins_against_dna_and_ambiguous_codons(fasta):
    random = np.random.default_rng(10)
    gene = "".join(random.choice(["GCT", "TGG", "AAA", "GAT", "TTC", "CAC", "ATG", "CCA", "AAC", "CTG", "GAA"], 150))
    protein, contig = (
        fasta("protein", translate(gene)),
        fasta("contig", bases(random, 1500) + gene + bases(random, 900)),
    )
    (ours, *_), (swapped, *_) = align(protein, contig, seed=1), align(contig, protein, seed=1)
    assert (ours.score, ours.qseqid, ours.qstart) == (swapped.score, swapped.sseqid, swapped.sstart)
    assert ours.evalue < 1e-10
    ambiguous = "AARTTYGAYAARTTYGAYTGGAARTTYGAYTGYAARTTYGAYCAY"
    assert align(ambiguous, "KFDKFDWKFDCKFDH", {"like": "blastx"}, seed=1)[0].score == 96
