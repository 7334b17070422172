import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gumbelkit import InputError, make_scheme
from gumbelkit.inputs.dialects import sequences

DNA = {"match": 1, "mismatch": -3}
FASTA = ">one GATTACA\nACCG\nggNN-\n>two\nTtUU*\n"
FASTQ = "@one\nACCGggNN\n+\n@>@>IIII\n@two\nTtUU\n+two\n+III\n"
SAME_FREQUENCIES = {
    "fasta": FASTA,
    "fasta, gzip": gzip.compress(FASTA.encode()),
    "fasta, utf-16": FASTA.replace("\n", "\r\n").encode("utf-16"),
    "fasta, mark and comment": ("; ACGT\n\n" + FASTA).encode("utf-8-sig"),
    "fasta, cr": FASTA.replace("\n", "\r"),
    "fastq": FASTQ,
    "fastq, crlf, no last line end": FASTQ.replace("\n", "\r\n").strip(),
    "fastq, gzip, blank lines": gzip.compress((FASTQ + "\n" + FASTQ + "\n\n").encode()),
    "counts": "A 1\nC 2\nG 3\nT 4\nN 7\nTotal 17\n",
    "percentages": "My genome\nletter,share\na,10%\nc,20%\ng,30%\nu,40%\n",
    "decimal commas": "A;0,1\nC;0,2\nG;0,3\nT;0,4".encode("utf-16"),
    "counts beside shares": "A\t5\t10\nC\t10\t20\nG\t15\t30\nT\t20\t40",
    "counts in threes": "A 500\nC 1 000\nG 1 500\nT 2 000",
    "all counts in threes": "A\t3 100\nC\t6 200\nG\t9 300\nT\t12 400",
    "a row of counts": "A C G T\n100 200 300 400",
    "one row": "T,G,C,A\n0.4,0.3,0.2,0.1",
    "amounts first": "count,letter\n1,A\n2,C\n3,G\n4,T",
    "remarks": "A,1,adenine\nC,2,cytosine\nG,3,guanine\nT,4,thymine or uracil",
    "colons": "A: 1e-1\nC: 2e-1\nG: 3e-1\nT: 4e-1",
}


@pytest.mark.parametrize("chunk", [3, 2**19])
@pytest.mark.parametrize("content", SAME_FREQUENCIES.values(), ids=SAME_FREQUENCIES)
def test_one_composition_however_it_was_saved(write, monkeypatch, content, chunk):
    monkeypatch.setattr(sequences, "_CHUNK", chunk)
    assert make_scheme(DNA, write("f", content), "none").row_frequencies == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_the_report_counts_what_was_set_aside(write):
    (note,) = make_scheme(DNA, write("f.fa", FASTA), "none").sources.notes
    for part in (
        "10 letters",
        "lower case counted: 3",
        "U counted as T: 2",
        "ambiguity letters left out: 2",
        "stop signs left out: 1",
        "gaps left out: 1",
    ):
        assert part in note


def test_sequences_of_the_wrong_kind(write):
    assert "looks like DNA" in make_scheme("BLOSUM62", write("f", FASTA), "none").sources.warnings[0]
    with pytest.raises(InputError, match="same kind of sequence"):
        make_scheme(DNA, write("f", ">p\nMKVLEEPQIF"), "none")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A 1\nC two\nG 3\nT 4", "line 2: the amount 'two'"),
        ("A 1\nC 2\nA 3\nT 4", "line 3: the letter 'A' is given twice"),
        ("A;1,234\nC;987\nG;3,100\nT;400", "line 1: 1,234 could be"),
        ("A 1 23\nC 987\nG 3 10\nT 400", "line 1: expected a letter and its amount"),
        (FASTQ[:-6], "cut short|four lines"),
        ("@one\nAC\nGT\n+\nII\nII\n", "line 1: a FASTQ record is four lines"),
        (">empty\nNNN\n", "No letter"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        make_scheme(DNA, write("f", content), "none")


@given(st.text("ACGTn>@+;,.019e- \n", max_size=40) | st.binary(max_size=20))
def test_the_reader_returns_frequencies_or_our_own_error(write, content):
    try:
        assert make_scheme(DNA, write("f", content), "none").row_frequencies.sum() == pytest.approx(1)
    except InputError as error:
        assert str(error).startswith("frequencies")


@given(st.lists(st.text("ACGT\n", max_size=12), min_size=1, max_size=5), st.integers(1, 9))
def test_records_are_counted_alike_wherever_chunks_end(write, monkeypatch, records, chunk):
    monkeypatch.setattr(sequences, "_CHUNK", chunk)
    path = write("f", "".join(f">r{index} CAT\n{letters}\n" for index, letters in enumerate(records)))
    counts = [{letter: letters.count(letter) for letter in "ACGT" if letter in letters} for letters in records]
    assert list(sequences.fasta_records(path)) == [(f"r{index}", each) for index, each in enumerate(counts)]
