import gzip
import re

import numpy as np
import pyhmmer
import pytest
from Bio import motifs
from helpers import SCHEMES, SEQUENCES, cli

import gumbelkit

ALIGNMENT, PROTEINS = SCHEMES / "tutorial" / "flavodoxins.sto", SCHEMES / "tutorial" / "proteins.fa"
DNA = SEQUENCES / "dna-subjects.fa"
COUNTS = np.array([[80, 5, 10, 5], [0, 90, 5, 5], [5, 0, 95, 0], [10, 10, 10, 70], [60, 30, 5, 5], [5, 5, 5, 85]])


def lines(rows, before=lambda place: ""):
    return "".join(before(place) + " ".join(f"{each:g}" for each in row) + "\n" for place, row in enumerate(rows))


MOTIFS = {
    "meme": "MEME version 5\n\nMOTIF M1 other\nletter-probability matrix: alength= 4 w= 6 nsites= 100\n"
    + lines(COUNTS / 100),
    "jaspar": ">M1 other\n" + lines(COUNTS.T, lambda place: f"{'ACGT'[place]} [ ").replace("\n", " ]\n"),
    "bare jaspar": ">M1\n" + lines(COUNTS.T),
    "hocomoco": ">M1\n" + lines(COUNTS),
    "transfac": "AC M1\nXX\nP0 A C G T\n" + lines(COUNTS, lambda place: f"{place + 1:02} ") + "XX\n//\n",
    "homer": ">ACGTAT\tM1\t5.5\n" + lines(COUNTS / 100),
}


def rows():
    found = {}
    for name, letters in re.findall(r"^(FLAV\w+) (\S+)$", ALIGNMENT.read_text(), re.MULTILINE):
        found[name] = found.get(name, "") + letters
    return found


@pytest.fixture(scope="module")
def hmm():
    with pyhmmer.easel.MSAFile(ALIGNMENT, digital=True) as file:
        alignment = file.read()
    return pyhmmer.plan7.Builder(alignment.alphabet).build_msa(alignment, pyhmmer.plan7.Background(alignment.alphabet))[
        0
    ]


@pytest.fixture
def hmm_text(hmm, tmp_path):
    with (tmp_path / "written").open("wb") as file:
        hmm.write(file)
    return (tmp_path / "written").read_text()


def best(queries, subjects, **options):
    return [(hit.qseqid, hit.sseqid, hit.score) for hit in gumbelkit.align(queries, subjects, top=1, **options)]


@pytest.mark.parametrize("form", MOTIFS)
def test_a_motif_has_the_same_scores_in_every_format(write, form):
    expected = np.round(np.log2((COUNTS + 0.25) / 101 / 0.25), 2).max(axis=1).sum()
    twice = MOTIFS[form] + MOTIFS[form].replace("M1", "M2").removeprefix("MEME version 5")
    found = best(write("m", twice), "GGGGACGTATGG")
    assert found == [(name, "subject", pytest.approx(expected)) for name in ("M1", "M2")]


def test_objects_of_biopython_and_pyhmmer_are_queries(write, hmm, hmm_text):
    motif = motifs.Motif("ACGT", counts=dict(zip("ACGT", COUNTS.T.tolist(), strict=True)))
    assert best({"M1": motif}, DNA) == best(write("m", MOTIFS["jaspar"]), DNA)
    zipped = write("h.gz", gzip.compress((hmm_text + hmm_text.replace("flavodoxins", "again")).encode()))
    (name, subject, score), *others = best(hmm, PROTEINS) + best(ALIGNMENT, PROTEINS) + best(zipped, PROTEINS)
    assert others == [(each, subject, pytest.approx(score, abs=0.01)) for each in (name, name, "again")]


def test_memes_background_and_alphabet_are_taken_up(write):
    head = "MEME version 5\nALPHABET= ACGU\nBackground letter frequencies\nA 0.3 C 0.2\nG 0.2 U 0.3\n"
    hits = gumbelkit.align(write("m", MOTIFS["meme"].replace("MEME version 5\n", head)), "GGGGACGTATGG")
    usual = np.array([0.3, 0.2, 0.2, 0.3])
    assert hits[0].score == pytest.approx(np.round(np.log2((COUNTS + usual) / 101 / usual), 2).max(axis=1).sum())
    assert "pseudocount of 1; no gaps; glocal; frequencies: the file's" in hits.notes[0]


def test_every_form_of_an_alignment_gives_one_profile(write):
    fasta = "".join(f">{name}\n{letters}\n" for name, letters in rows().items())
    clustal = "CLUSTAL W (1.83) multiple sequence alignment\n\n" + "".join(f"{a}  {b}\n" for a, b in rows().items())
    (expected,) = best(ALIGNMENT, PROTEINS)
    assert best(write("flavodoxins.aln", clustal), PROTEINS) == [expected]
    assert best(write("flavodoxins.fa", fasta), PROTEINS, alignment=True) == [expected]
    assert len(best(write("flavodoxins.fa", fasta), PROTEINS)) == 3
    first, columns = next(iter(rows().values())), lambda row: zip(row, first, strict=True)
    a3m = "".join(
        f">r\n{''.join(a if b != '-' else a.lower().strip('-') for a, b in columns(row))}\n" for row in rows().values()
    )
    hit = gumbelkit.align(write("a.a3m", a3m), PROTEINS, alignment=True)[0]
    assert (hit.sseqid, 160 < hit.qlen <= len(first.replace("-", ""))) == ("FLAV_ANASO", True)


def psiblast_text(letters):
    matrix = gumbelkit.make_scheme(like="blastp")
    scores = [matrix.scores[matrix.alphabet.index(each)] for each in letters]
    head = "\nLast position-specific scoring matrix computed\n      " + " ".join(matrix.alphabet * 2) + "\n"
    return head + lines(scores, lambda place: f"{place + 1:5} {letters[place]} ") + "\n      K   Lambda\n"


def test_psiblasts_matrix_of_one_sequence_scores_as_the_sequence(write):
    letters = rows()["FLAV_ECOLI"].replace("-", "")
    ours, plain = (
        [(hit.sseqid, hit.score, hit.qstart, hit.send) for hit in gumbelkit.align(query, PROTEINS, max_evalue=1e-3)]
        for query in (write("p", psiblast_text(letters)), letters)
    )
    assert sorted(ours) == sorted(plain) != []


def refusal(path, *flags, subjects=DNA):
    ran = cli("align", path, subjects, *flags)
    assert (ran.status, ran.out) == (2, ""), ran.err
    return ran.err


@pytest.mark.parametrize("form", MOTIFS)
@pytest.mark.parametrize("damage", [lambda text: text[: len(text) - 18], lambda text: re.sub(r"95\b", "9x", text)])
def test_a_damaged_motif_is_named_with_its_line(write, form, damage):
    assert re.search(r"line \d+: 'M1'", refusal(write("m", damage(MOTIFS[form]))))


@pytest.mark.parametrize(
    "damage",
    [
        lambda line: "",
        lambda line: line[:60] + "\n",
        lambda line: line.replace(".", "x", 1),
        lambda line: line[:9] + "0.00001" + line[16:],
        None,
    ],
    ids=["a line is lost", "a line is short", "a word", "wrong chances", "cut short"],
)
def test_a_damaged_hmm_is_named_with_its_line(write, hmm_text, damage):
    text = (hmm_text + hmm_text.replace("flavodoxins", "second")).splitlines(keepends=True)
    at = max(place for place, line in enumerate(text) if line.startswith("     40 "))
    damaged = [*text[:at], damage(text[at]), *text[at + 1 :]] if damage else text[: at + 1]
    assert f"line {at + 1}: 'second'" in refusal(write("h", "".join(damaged)), subjects=PROTEINS)


def test_a_matrix_that_is_cut_short_is_refused(write):
    assert "line 7: 'p' is cut short" in refusal(write("p", psiblast_text("WCHM").partition("\n\n      K")[0]))


def test_the_wrong_alphabet_is_refused(write):
    assert re.search("'flavodoxins' .* holds DNA", refusal(ALIGNMENT))
    assert re.search("'M1' .* holds protein", refusal(write("m", MOTIFS["meme"]), subjects=PROTEINS))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--matrix", "PAM30"), "scores of its own"),
        (("--mode", "global"), "not supported for a profile"),
        (("--null", "shuffle"), "shuffle is not supported"),
        (("--method", "simulate"), "--method simulate is not supported"),
        (("--degenerate",), "--degenerate is not supported"),
        (("--format", "sam"), "--format sam is for queries that are sequences"),
        (("--strands", 2), "Two strands are for DNA"),
        (("--gap-open", 5, "--gap-extend", 0), "Raise --gap-extend"),
    ],
)
def test_no_flag_is_ignored(flags, message):
    assert message in refusal(ALIGNMENT, *flags, subjects=PROTEINS)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.eye(4)[[0] * 201], "the limit for a motif is 200"),
        (np.eye(5), "5 columns"),
        (np.full((3, 4), np.nan), "no profile"),
    ],
)
def test_an_array_that_is_no_profile_is_refused(array, message):
    with pytest.raises(gumbelkit.InputError, match=message):
        gumbelkit.align(array, DNA)
