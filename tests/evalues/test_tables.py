import pytest

import gumbelkit
from gumbelkit import InputError
from gumbelkit.display import scientific

HITS = "qseqid\tscore\tqlen\tslen\n=a b\t50\t300\t400\n"


def annotated(source, path, **options):
    return "".join(gumbelkit.annotate(source, path, **options))


@pytest.fixture
def added(blosum62):
    found = gumbelkit.evalue(blosum62, 50, 300, 400)
    return f"{found.evalue.value:.3g}", f"{found.bits.value:.1f}"


@pytest.mark.parametrize(
    ("text", "encoding", "delimiter"),
    [
        (HITS, "utf-8", "\t"),
        (HITS.replace("\n", "\r\n"), "utf-16", "\t"),
        (HITS.upper().replace("\t", ","), "utf-8-sig", ","),
        ("Hits of 3 May\n\n" + HITS.replace("\t", ";").replace("50", "50,0"), "utf-8", ";"),
        (HITS.replace("\t", ",").replace("=a b", '"a, ""b""\nc"'), "utf-8", ","),
    ],
)
def test_other_columns_are_untouched(blosum62, write, added, text, encoding, delimiter):
    cells = [cell.replace(".", "," if delimiter == ";" else ".") for cell in added]
    expected = text.replace("400", delimiter.join(["400", *cells]))
    output = annotated(blosum62, write("h", text.encode(encoding)))
    assert output.replace(delimiter.join(["", "gumbelkit_evalue", "gumbelkit_bits"]), "", 1) == expected != output


def test_legacy_bytes_pass_through(blosum62, write):
    output = annotated(blosum62, write("h", HITS.replace("=a b", "café").encode("cp1252")))
    assert b"caf\xe9\t50" in output.encode(errors="surrogateescape")


def test_blast_output_with_and_without_comments(blosum62, write, added):
    row = "q\ts\t50\t300\t400"
    expected = "\t".join([row, *added]) + "\n"
    comment = "# BLASTP\n# Fields: query id, subject id, score, query length, subject length\n"
    assert annotated(blosum62, write("h", comment + row + "\n# done\n")) == comment + expected + "# done\n"
    numbered = {"score_column": 3, "row_length_column": 4, "column_length_column": 5}
    assert annotated(blosum62, write("h", (row + "\n") * 10_000), **numbered) == expected * 10_000
    warnings = []
    assert annotated(blosum62, write("h", ""), warnings=warnings, **numbered) == ""
    assert "is empty" in warnings[0]


def test_a_database_replaces_the_subject_length(blosum62, write, added):
    output = annotated(blosum62, write("h", "score,qlen\n50,300\n"), database=(400_000, 1000))
    assert float(output.split()[1].split(",")[2]) == pytest.approx(1000 * float(added[0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HITS.replace("score", "bitscore"), "no score column 'score'.*raw score"),
        (HITS + "b\tmany\t3\t4\n", "line 3: the score 'many'"),
        (HITS + "b\t5\t0\t4\n", "line 3: the query length is 0"),
        (HITS + "b\t5\t1.000\t4\n", "line 3: .*no grouping"),
        (HITS + "b\t5\n", "line 3: this row has 2 cells"),
    ],
)
def test_faults_give_the_line(blosum62, write, text, message):
    with pytest.raises(InputError, match=message):
        annotated(blosum62, write("h", text))


def test_tiny_e_values_do_not_underflow():
    assert [scientific(-2302.585093), scientific(-2302.5851), scientific(-1000)] == [
        "1.00e-1000",
        "1.00e-1000",
        "5.08e-435",
    ]


def test_rows_that_are_no_hits_pass_through_marked_and_counted(blosum62, write, added):
    notes, rows = [], ["b\tNA\t300\t400", "c\t\t\t", "Total\t50\t900\t1200"]
    output = annotated(blosum62, write("h", HITS + "\n".join(rows)), notes=notes).splitlines()
    assert output[2:] == [row + "\tNA\tNA" for row in rows]
    assert output[1].endswith(added[1])
    assert "Line 5 is a total" in notes[-2]
    assert "2 of 3 rows have no score" in notes[-1]


@pytest.mark.parametrize("length", ["1 200", "1\u202f200", "1'200", "1,200", "1.2e3", "1200.0"])
def test_a_length_may_be_grouped_where_that_is_not_ambiguous(blosum62, write, length):
    found, expected = (annotated(blosum62, write("h", HITS.replace("400", each))) for each in (length, "1200"))
    assert found.split("\t")[-2:] == expected.split("\t")[-2:]


def test_a_peptide_gets_the_value_that_align_gives_it(blosum62, write):
    warnings, pair = [], ("MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAH", "MKWVTFISLLFLFSSAYSRGVFRRDAQQQQ")
    (hit,) = gumbelkit.align(*pair, blosum62, null="scheme", seed=blosum62.seed)
    table = write("h", HITS + f"peptide\t{hit.score:g}\t33\t30\n")
    last = annotated(blosum62, table, warnings=warnings).splitlines()[-1]
    assert (last.split("\t")[-2], warnings) == (f"{hit.evalue:.3g}", [])


def test_with_a_bare_law_the_rows_that_shortness_affects_are_counted(blosum62, write):
    ordinary, warnings = HITS + "self\t697\t137\t137\nweak\t45\t90\t120\n", []
    annotated(blosum62.law, write("h", ordinary), warnings=warnings)
    assert warnings == []
    annotated(blosum62.law, write("h", ordinary + "peptide\t124\t33\t30\n"), warnings=warnings)
    assert warnings[0].startswith("1 of 4 hits has sequences so short")
