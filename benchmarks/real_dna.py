"""`align` and `annotate` on bacterial DNA, on one thread: biased genomes, 16S rRNA and adjacent copies.

Debian's packages are fasta3, ncbi-blast+, kmer-examples, sibelia-examples and ncbi-rrna-data.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from Bio.Seq import Seq
from common import Criterion, arguments, judge, require, row, timed, whole_process
from real_data import against_reversed, mycobacterium, pieces, ribosomal_rna, staphylococcus, uniprot, write_fasta

SSEARCH = "ssearch36", "-q", "-T1", "-n", "-r+2/-3", "-f-5", "-g-2", "-m8", "-E10 -1"
ONE_THREAD = "--threads", 1, "--quiet"
EVERY_COPY = "--hits-per-pair", "all", "--max-evalue", 1e-5
# The dnaA and dnaN genes of M. tuberculosis lie between these places.
GENE, CODONS = slice(0, 1000), slice(2051, 2951)


def align(queries: Path, subjects: Path, *flags: Any) -> tuple[float, float, list[list[str]]]:
    """The seconds, the megabytes and BLAST's rows."""
    out = queries.with_suffix(".tsv")
    measured = whole_process("align", queries, subjects, *ONE_THREAD, "--format", "blast", "--out", out, *flags)
    return *measured, [line.split("\t") for line in out.read_text().splitlines()]


def numbered(path: Path, sequences: list[str]) -> Path:
    return write_fasta(path, [(f"{path.stem}{index}", letters) for index, letters in enumerate(sequences)])


def biased(folder: Path, name: str, genome: str, seed: int) -> Iterator[Criterion]:
    sides = against_reversed(pieces([genome], 500), pieces([genome], 1000), (100, 1000), seed)
    files = write_fasta(folder / "q.fa", sides[0]), write_fasta(folder / "s.fa", sides[1])
    (seconds, _, rows), peer = align(*files), timed(*SSEARCH, *files, out=folder / "peer.tsv")
    row(f"{name}: align; ssearch36", seconds, peer)
    yield f"{name}, ssearch36's time over ours", peer / seconds, 1.5, math.inf
    yield f"{name}, false ÷ promised at E = 1", sum(float(cells[10]) <= 1 for cells in rows) / 100, 0.5, 1.4


def top_three(folder: Path) -> Iterator[Criterion]:
    genes = ribosomal_rna()
    files = numbered(folder / "q.fa", genes[7::440]), numbered(folder / "s.fa", genes)
    seconds, plain = (align(*files, "--top", 3, *flags)[0] for flags in ((), ("--null", "scheme")))
    row("16S with --top 3: by default; with --null scheme", seconds, plain)
    yield "16S with --top 3, time over that with --null scheme", seconds / plain, 0, 1.5


def with_copies(gene: str, count: int, apart: int, random: np.random.Generator) -> str:
    """A tenth of each copy's letters are drawn afresh."""
    letters = np.tile([*"N" * apart, *gene], count)
    drawn = (letters == "N") | (random.random(len(letters)) < 0.1)
    return "".join(np.where(drawn, random.choice(list("ACGT"), len(letters)), letters))


def copies(folder: Path, genome: str, seed: int) -> Iterator[Criterion]:
    random, query, seconds = np.random.default_rng(seed), numbered(folder / "q.fa", [genome[GENE]]), {}
    for count in (20, 200):
        subject = numbered(folder / "s.fa", [with_copies(genome[GENE], count, 300, random)])
        seconds[count], _, rows = align(query, subject, *EVERY_COPY)
        yield f"rows for {count} copies", len(rows), count, count
    protein = numbered(folder / "q.fa", [str(Seq(genome[CODONS]).translate())])
    subject = numbered(folder / "s.fa", [with_copies(genome[CODONS], 30, 9100, random)])
    align(protein, subject, *EVERY_COPY)
    translated, _, rows = align(protein, subject, *EVERY_COPY)
    row("20 copies; 200; 30 translated ones in 300 kb, and their rows", *seconds.values(), translated, len(rows))
    yield "200 copies, time over that of 20", seconds[200] / seconds[20], 0, 12
    yield "200 copies, s", seconds[200], 0, 30


def annotation(folder: Path, genome: str) -> Iterator[Criterion]:
    """Pieces of M. leprae against M. tuberculosis."""
    queries = numbered(folder / "q.fa", pieces([mycobacterium("leprae")], 500)[::12])
    subjects, table = numbered(folder / "s.fa", [genome]), folder / "blastn.tsv"
    peer = timed("blastn", "-task", "blastn", "-query", queries, "-subject", subjects, "-outfmt", 6, out=table)
    sequences = "--queries", queries, "--subjects", subjects, "--out", folder / "annotated.tsv"
    seconds, _ = whole_process("annotate", "--like", "blastn", table, *sequences, *ONE_THREAD)
    row("blastn's rows; annotate; blastn", len(table.read_text().splitlines()), seconds, peer)
    yield "annotate's time over blastn's", seconds / peer, 0, 3


def library_memory(folder: Path) -> Iterator[Criterion]:
    proteins = uniprot()
    subjects = numbered(folder / "s.fa", proteins[:500])
    few, many = (
        align(numbered(folder / "q.fa", proteins[-count:]), subjects, "--null", "library", "--max-evalue", 0.1)[1]
        for count in (300, 3000)
    )
    row("--null library, MB for 300 queries; for 3,000", few, many)
    yield "--null library, memory for ten times the queries", many / few, 0, 1.05


def main() -> None:
    seed, genome = arguments(__doc__, seed=0).seed, mycobacterium("tuberculosis")
    require("ssearch36", "blastn", "blastdbcmd")
    whole_process("compile")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        judge(
            [
                *biased(folder, "66% G+C", genome, seed),
                *biased(folder, "33% G+C", staphylococcus(), seed),
                *top_three(folder),
                *copies(folder, genome, seed),
                *annotation(folder, genome),
                *library_memory(folder),
            ]
        )


if __name__ == "__main__":
    main()
