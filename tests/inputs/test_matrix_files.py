import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gumbelkit import InputError, make_scheme

SCORES = [[4, -5, -2.5, -6], [-7, 3, -5, -2], [-1, -5, 3, -8], [-6, -3, -4, 5]]
PLAIN = "   A  C  G  T\nA  4 -5 -2.5 -6\nC -7  3 -5 -2\nG -1 -5  3 -8\nT -6 -3 -4  5\n"
UNLABELLED = "\n".join(line[1:] for line in PLAIN.splitlines())


def delimited(separator, corner="", point="."):
    rows = [line.split() for line in PLAIN.replace(".", point).splitlines()]
    return "\n".join(separator.join(row) for row in [[corner, *rows[0]], *rows[1:]])


SAME_MATRIX = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "code page": ("# Müller’s matrix\n" + PLAIN.replace("-", "–")).encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr and blank lines": PLAIN.replace("\n", "\r\r"),
    "unicode minus": PLAIN.replace("-", "−"),
    "lower case": PLAIN.lower(),
    "title and footer": "My scores, 2nd try\n\n" + PLAIN + "Source: my notebook\n",
    "gzip": gzip.compress(PLAIN.encode()),
    "tabs": delimited("\t"),
    "csv": delimited(","),
    "csv, corner 0": delimited(",", "0"),
    "csv, corner word": delimited(",", "row letter"),
    "quoted csv": '"' + delimited('","', "", ",").replace("\n", '"\n"') + '"',
    "semicolons and decimal commas": delimited(";", "", ","),
    "no row labels": UNLABELLED,
    "rows in another order": "".join(PLAIN.splitlines(True)[index] for index in (0, 4, 2, 1, 3)),
    "ambiguity letters": "A C G T N\n"
    + "".join(line + " -1\n" for line in PLAIN.splitlines()[1:])
    + "N -1 -1 -1 -1 -1",
}


@pytest.mark.parametrize("content", SAME_MATRIX.values(), ids=SAME_MATRIX)
def test_one_matrix_however_it_was_saved(write, content):
    scheme = make_scheme(write("m", content), gaps="none")
    assert (scheme.alphabet, scheme.scores.tolist()) == (tuple("ACGT"), SCORES)


@pytest.mark.parametrize(
    ("content", "frequencies", "gaps"),
    [
        (
            "# Background (precomputed optional): 0.1 0.2 0.3 0.4 0.00001\n# Lambda: 0.5\n" + PLAIN,
            [0.1, 0.2, 0.3, 0.4],
            None,
        ),
        ("FREQS T 0.4 C 0.2 G 0.3 A 0.1\n" + UNLABELLED, [0.1, 0.2, 0.3, 0.4], None),
        ("# FREQS A 0.1 C 0.2 G 0.3 T 0.4\n" + PLAIN, [0.1, 0.2, 0.3, 0.4], None),
        ("gap_open_penalty = 12 # a comment\nbad_score = X:-99\ngap_extend_penalty=2\n" + PLAIN, [0.25] * 4, "12+2g"),
        (UNLABELLED + "\nO = 12, E = 2\n", [0.25] * 4, "12+2g"),
        ("#last -a21 -b9 -R10\n" + PLAIN, None, "21+9g"),
        (
            "# lastal -a1 -b1\n# A 9 9 9 9\n#last -a 31\n#last -A 21\n#last -b 1\n#last -B 3\n" + PLAIN,
            None,
            "deletions 31+g, insertions 21+3g",
        ),
    ],
)
def test_settings_in_a_file_are_used_and_named(write, content, frequencies, gaps):
    path = write("m", content)
    scheme = make_scheme(path, gaps=None if gaps else "none")
    assert scheme.scores.tolist() == SCORES
    assert scheme.row_frequencies == pytest.approx(frequencies or make_scheme(path, "implied").row_frequencies)
    assert (
        (str(scheme.gaps), scheme.sources.gaps) == (gaps, "from m") if gaps else scheme.sources.frequencies == "from m"
    )
    overridden = make_scheme(path, "uniform", {"open": 7, "extend": 1})
    assert (str(overridden.gaps), overridden.row_frequencies[0]) == ("7+g", 0.25)
    assert "overridden" in overridden.sources.notes[0]


@pytest.mark.parametrize(
    ("content", "alphabet"),
    [
        ("aa bb\naa 1\nbb -3 2", ("AA", "BB")),
        ("x y\nx 1 -3\ny 2", ("X", "Y")),
        (",0,1\n0,1,-3\n1,-3,2", ("0", "1")),
        ("a A\na 1 -3\nA -3 2", ("a", "A")),
    ],
)
def test_triangles_and_other_alphabets(write, content, alphabet):
    scheme = make_scheme(write("m", content), "uniform", "none")
    assert (scheme.alphabet, scheme.scores.tolist()) == (alphabet, [[1, -3], [-3, 2]])


def test_aaindex_records(write):
    record = "H {}\nD A made-up record\nM rows = AR, cols = AR\n  {}\n//\n"
    path = write("m", record.format("ONE", "1.\n -3. 2.") + record.format("TWO", "1 - -2 1"))
    assert make_scheme({"file": path, "record": "one"}, "uniform", "none").scores.tolist() == [[1, -3], [-3, 2]]
    for name, message in ((None, "2 records. Name one"), ("TWO", "line 9.*lacks the score"), ("ONF", "mean 'ONE'")):
        with pytest.raises(InputError, match=message):
            make_scheme({"file": path, "record": name}, "uniform", "none")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("-7", "-7x"), "line 3: '-7x' is not a number"),
        (PLAIN.replace("-7", "#DIV/0!"), "line 3: '#DIV/0!' is not a number"),
        (PLAIN.replace(" -8", ""), "line 4: this row has 3 scores"),
        (PLAIN.replace("G -1", "Q -1"), "line 4: the row label 'Q'"),
        (PLAIN[:-14], "3 rows, but its header on line 1 has 4"),
        (PLAIN + "\n" + PLAIN, "Keep one matrix"),
        ("# Background: 0.5 0.5\n" + PLAIN, "line 1: 2 valid frequencies"),
        ("", "no score matrix"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00" + bytes(range(256)), "not a text file"),
        (gzip.compress(PLAIN.encode())[:-12], "damaged gzip"),
        (gzip.compress(b" " * 2**25), "limit of 16 MiB"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_faults_are_named_with_their_line(write, content, message):
    with pytest.raises(InputError, match=message):
        make_scheme(write("m", content), gaps="none")


FRAGMENTS = [
    *'ACGT0123456789-.,;#" \t\n=',
    "FREQS",
    "#last -a",
    "# Background:",
    "1e999",
    "nan",
    "\nM rows = A, cols = A\n",
    "\nH X\n",
]


@given(
    st.lists(st.tuples(st.integers(0, len(PLAIN)), st.integers(0, 6), st.sampled_from(FRAGMENTS)), max_size=4),
    st.binary(max_size=30),
)
def test_the_reader_returns_a_scheme_or_our_own_error(write, edits, noise):
    text = PLAIN
    for at, cut, fragment in edits:
        text = text[:at] + fragment + text[at + cut :]
    for content in (text, noise):
        try:
            scheme = make_scheme(write("m", content), gaps="none")
        except InputError as error:
            assert str(error).startswith(("matrix", "frequencies"))
        else:
            assert scheme.scores.shape == (len(scheme.alphabet),) * 2


@pytest.mark.parametrize("letters", ["ABCDEFGHIJKLMNOPQRSTUVWXYZ", "ABCDEFGHIJKLMNPQRSTVWYZ"])
def test_a_wide_alphabet_keeps_its_letters(write, letters):
    scores = np.where(np.eye(len(letters)), 4, -1)
    text = " ".join(letters) + "".join(
        f"\n{letter} {' '.join(map(str, row))}" for letter, row in zip(letters, scores, strict=True)
    )
    scheme = make_scheme(write("m", text), write("f", f">all\n{letters}\n"), "none")
    assert scheme.ungapped.lambda_ == pytest.approx(
        make_scheme(scores, "uniform", "none", alphabet=letters).ungapped.lambda_
    )
