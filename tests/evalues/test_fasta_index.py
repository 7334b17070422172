import numpy as np
import pytest
from helpers import cli

RANDOM = np.random.default_rng(0)
GENOME = {name: "".join(RANDOM.choice(list("ACGT"), size)) for name, size in (("chr1", 120_000), ("chr2", 700))}
HITS = "g\tchr1\t100\t30\t0\t0\t1\t30\t110001\t110030\t1e-9\t55\ng\tchr2\t100\t9\t0\t0\t1\t9\t690\t698\t5\t17\n"


def fasta_and_index(records, width=60, ending="\n"):
    text, index = "", ""
    for name, letters in records.items():
        text += f">{name} a title{ending}"
        index += f"{name}\t{len(letters)}\t{len(text)}\t{width}\t{width + len(ending)}\n"
        text += "".join(letters[at : at + width] + ending for at in range(0, len(letters), width))
    return text, index


def annotated(folder, text, index):
    for name, content in {"q.fa": f">g\n{GENOME['chr1'][110_000:110_030]}", "s.fa": text, "hits": HITS}.items():
        (folder / name).write_bytes(content.encode())
    if index is not None:
        (folder / "s.fa.fai").write_text(index)
    sequences = "--queries", folder / "q.fa", "--subjects", folder / "s.fa"
    return cli("annotate", "--like", "blastn", folder / "hits", *sequences, "--seed", 1)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_an_index_gives_the_same_values_and_only_the_regions_are_read(tmp_path, ending):
    text, index = fasta_and_index(GENOME, ending=ending)
    whole = annotated(tmp_path, text, None)
    assert "\t60\t" in whole.out
    # A letter that would be refused, past the part that shows the kind of sequence, and far from the hit.
    damaged = fasta_and_index(GENOME | {"chr1": GENOME["chr1"][:100_000] + "!" + GENOME["chr1"][100_001:]}, 60, ending)
    assert annotated(tmp_path, damaged[0], None).status == 2
    assert annotated(tmp_path, damaged[0], index) == whole


@pytest.mark.parametrize(
    "index",
    [
        fasta_and_index(GENOME, width=70)[1],
        fasta_and_index({"chr1": GENOME["chr1"]})[1],
        fasta_and_index(GENOME)[1].replace("\t700\t", "\t600\t"),
        fasta_and_index(GENOME)[1].partition("\n")[2],
        "chr1\t5\n",
        "",
    ],
    ids=["rewrapped", "appended", "lengthened", "first missing", "faulty", "empty"],
)
def test_a_stale_index_is_set_aside_with_a_warning(tmp_path, index):
    text = fasta_and_index(GENOME)[0]
    whole, stale = annotated(tmp_path, text, None), annotated(tmp_path, text, index)
    assert stale.out == whole.out
    assert "samtools faidx" in stale.err
