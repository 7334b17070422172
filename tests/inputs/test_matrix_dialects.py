"""Known scores, laid out as each program writes its matrices. `benchmarks/matrix_files.py` reads the programs' own."""

from itertools import product

import numpy as np
import pytest
from helpers import grid, with_background

from gumbelkit import InputError, make_scheme

HOXD = [[91, -114, -31, -123], [-114, 100, -125, -31], [-31, -125, 100, -114], [-123, -31, -114, 91]]
TRAINED = [[5, -7, -3, -6], [-8, 5, -7, -2], [-2, -7, 5, -8], [-6, -3, -7, 5]]


def stored(name):
    """With its ambiguity letters."""
    return make_scheme(name, gaps="none").all_scores()


def standard(name):
    scheme = make_scheme(name, gaps="none")
    return scheme.alphabet, scheme.scores


def csv(corner):
    letters, scores = standard("BLOSUM62")
    rows = [
        [corner, *letters],
        *([letter, *(f"{each:g}" for each in row)] for letter, row in zip(letters, scores, strict=True)),
    ]
    return "\r\n".join(",".join(row) for row in rows)


def commented(text):
    return "".join(f"# {line}\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("text", "frequencies", "rate"),
    [
        ("# Half bits.\n" + grid(*stored("BLOSUM80")), "robinson", 0.34297),
        ("#  1/3 Bit Units\n#  Entropy = 0.99\n" + grid(*stored("BLOSUM80-THIRD-BIT"), end=" \n"), "robinson", 0.22587),
        (grid(*stored("BLOSUM62")), None, 0.324032),
        (csv(""), "robinson", 0.317606),
        (csv("0"), "robinson", 0.317606),
        (with_background("3DI", 0.351568), None, 0.351568),
        (with_background("3DI", 0.351568, lower=True), None, 0.351568),
        (
            "# Background (precomputed optional): 0.2499975 0.2499975 0.2499975 0.2499975 0.00001\n"
            + grid("ACTGX", np.diag([5, 5, 5, 5, 0]) - 3, ".4f"),
            None,
            0.6337314,
        ),
    ],
    ids=["NCBI", "EMBOSS", "no comment", "CSV", "CSV with 0", "Foldseek", "biotite", "MMseqs2's DNA"],
)
def test_each_layout_gives_the_published_ungapped_lambda(write, text, frequencies, rate):
    assert make_scheme(write("m", text), frequencies, "none").ungapped.lambda_ == pytest.approx(rate, abs=1e-5)


CODONS = ["".join(bases) for bases in product("ACGT", repeat=3)]
# Each letter of ARGCYTKMSWNX scores the mean of the bases that it stands for.
MEANINGS = np.array(
    [
        [base in each for base in "ACGT"]
        for each in ("A", "AG", "G", "C", "CT", "T", "GT", "AC", "CG", "AT", "ACGT", "ACGT")
    ]
)
MEANS = MEANINGS / MEANINGS.sum(axis=1, keepdims=True)
MASKER = np.rint(MEANS @ (24 * np.eye(4) - 15 + 7 * np.eye(4, k=2)) @ MEANS.T)
LAST_TRAIN = (
    "# lastal version: 1242\n\n# lastal -j7 -S1 -r5 -q5 -a15 -b3 db reads\n\n# delExistCost: 630\n\n"
    + commented("score matrix (query letters = columns, reference letters = rows):\n" + grid("ACGT", HOXD))
    + "\n#last -t4.75\n#last -a 31\n#last -A {}\n#last -b 1\n#last -B {}\n#last -S 1\n# score matrix:\n"
    + grid("ACGT", TRAINED)
)
LASTZ = "# Scores\n    \nbad_score   = X:-1000  # for sub['X'][*]\nfill_score  = -100 # else\n"
LAYOUTS = {
    "decimals": (grid(*standard("GONNET"), ".1f"), 20, ("W", "W"), standard("GONNET")[1].max(), None),
    "codons": (grid(CODONS, 14 * np.eye(64) - 2.3, ".1f"), 64, ("AAA", "AAG"), -2.3, None),
    "protein blocks": (grid("abcdefghijklmnop", 2000 * np.eye(16) - 1573), 16, ("D", "M"), -1573, None),
    "blastz": (grid("ACGT", HOXD, labelled=False), 4, ("A", "G"), -31, None),
    "EDNAFULL": ("#\n# Lowest score = -4, Highest score = 5\n#\n" + grid(*stored("EDNAFULL")), 4, ("T", "T"), 5, None),
    "FASTA": ("#\n#  VTML_200\n#\n# Expected score = -0.36 bits\n" + grid(*stored("VT200")), 20, ("R", "K"), 4, None),
    "FASTA's MD": (grid(*stored("MD20")), 20, ("D", "K"), -12, None),
    "LAST": ("# Bisulfite.\n\n#last -a21 -b9 -R10\n" + grid("ACGT", TRAINED), 4, ("C", "T"), -2, "21+9g"),
    "LAST, in prose": (
        "# Costs of 16 and 1:\n#last -a 16 -b 1\n# A cut-off of 90:\n#last -e 90\n\n" + grid("ACGT", TRAINED),
        *(4, ("A", "G"), -3, "16+g"),
    ),
    "last-train": (LAST_TRAIN.format(21, 3), 4, ("C", "A"), -8, "deletions 31+g, insertions 21+3g"),
    "last-train, even": (LAST_TRAIN.format(31, 1), 4, ("A", "C"), -7, "31+g"),
    "lastz": (
        LASTZ + "gap_open_penalty   =  400\ngap_extend_penalty =   30\n\n" + grid("ACGT", HOXD),
        *(4, ("A", "T"), -123, "400+30g"),
    ),
    "cross_match": (
        "FREQS A 0.295 C 0.205 G 0.205 T 0.295\n" + grid("ARGCYTKMSWNX", MASKER, labelled=False),
        *(4, ("A", "G"), -8, None),
    ),
    "RMBlast": (
        "# FREQS A 0.295 C 0.205 G 0.205 T 0.295\n" + grid("ARGCYTKMSWNX", MASKER.T),
        *(4, ("G", "A"), -8, None),
    ),
}


@pytest.mark.parametrize(("text", "letters", "pair", "score", "gaps"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout_gives_its_scores_and_costs(write, text, letters, pair, score, gaps):
    scheme = make_scheme(write("m", text), gaps=None if gaps else "none")
    assert (len(scheme.alphabet), scheme.scores[*map(scheme.alphabet.index, pair)]) == (letters, score)
    assert str(scheme.gaps) == str(gaps)


@pytest.mark.parametrize(
    ("rows", "columns"),
    [("{}", "{}"), ("-{}", "-{}"), ("{}J-", "{}J"), ("{}-", "{}")],
    ids=["plain", "gap", "cystine", "row"],
)
def test_aaindex_records_with_further_letters_load(write, rows, columns):
    letters = "".join(standard("BLOSUM62")[0])
    rows, columns = rows.format(letters), columns.format(letters)
    lines = "\n".join(" ".join("5." if row == column else "-1." for column in columns) for row in rows)
    record = f"H MADE\nD A made-up record\nR PMID:1\nM rows = {rows}, cols = {columns}\n{lines}\n//\n"
    scheme = make_scheme({"file": write("m", record), "record": "MADE"}, "uniform", "none")
    assert scheme.scores.tolist() == (6 * np.eye(20) - 1).tolist()
    with pytest.raises(InputError, match="lacks the score"):
        make_scheme({"file": write("m", record.replace("5.", "-")), "record": "MADE"}, "uniform", "none")
