"""`align` and `annotate` against a human contig of 2.2 million letters, on one thread, beside blastn.

Debian's packages are emboss-test, ncbi-blast+ and minimap2.
"""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from Bio.Seq import reverse_complement
from common import Criterion, arguments, judge, require, row, timed, whole_process
from real_data import Named, contig, write_fasta

ONE_THREAD = ("--threads", 1, "--seed", 1)


def drawn(random: np.random.Generator, length: int) -> str:
    return random.choice(np.frombuffer(b"ACGT", np.uint8), length).tobytes().decode()


def cut(random: np.random.Generator, genome: str, count: int, length: int) -> list[Named]:
    """From both strands."""
    pieces = [genome[start : start + length] for start in random.integers(len(genome) - length, size=count)]
    return [(f"q{k}", reverse_complement(piece) if k % 2 else piece) for k, piece in enumerate(pieces)]


def aligned(queries: Path, subjects: Path, *flags: Any) -> tuple[float, float, list[list[str]]]:
    """Seconds, megabytes and the rows of BLAST's table."""
    out = queries.with_suffix(".tsv")
    seconds, memory = whole_process("align", queries, subjects, *ONE_THREAD, "--format", "blast", "--out", out, *flags)
    return seconds, memory, [line.split("\t") for line in out.read_text().splitlines()]


def exact_sites(guides: list[Named], genome: str) -> set[tuple[str, int, bool]]:
    """The guide, the site's first position, and whether it is on the minus strand."""
    return {
        (name, match.start() + 1, minus)
        for name, letters in guides
        for minus in (False, True)
        for match in re.finditer(f"(?={reverse_complement(letters) if minus else letters})", genome)
    }


def guide_search(folder: Path, random: np.random.Generator, genome: str) -> list[Criterion]:
    guides = cut(random, genome, 100, 20)
    queries, subject = write_fasta(folder / "guides.fa", guides), folder / "contig.fa"
    every = ("--hits-per-pair", "all", "--max-evalue", 1)
    aligned(write_fasta(folder / "first.fa", guides[:5]), subject, *every)
    seconds = aligned(queries, subject)[0]
    all_seconds, _, rows = aligned(queries, subject, *every)
    peer = timed("blastn", "-task", "blastn-short", "-query", queries, "-subject", subject, "-outfmt", "6")
    row("100 guides: best site; every site; blastn-short", seconds, all_seconds, peer)
    sites = exact_sites(guides, genome)
    strict = sites - _whole_matches(rows)
    loose = strict - _whole_matches(aligned(queries, subject, "--hits-per-pair", "all", "--max-evalue", 10)[2])
    row("exact sites; those with E above 1; above 10", len(sites), len(strict), len(loose))
    false = aligned(queries, write_fasta(folder / "reversed.fa", [("reversed", genome[::-1])]), *every)[2]
    return [
        ("seconds for 100 guides", seconds, 0, 6),
        ("seconds for every site of theirs", all_seconds, 0, 6),
        ("exact sites that are not reported", len(loose), 0, 0),
        ("false hits over those promised, at E = 1", len(false) / len(guides), 0, 1.5),
    ]


def _whole_matches(rows: list[list[str]]) -> set[tuple[str, int, bool]]:
    ends = [(cells[0], int(cells[8]), int(cells[9])) for cells in rows if float(cells[2]) == 100 and cells[3] == "20"]
    return {(name, min(start, end), start > end) for name, start, end in ends}


def scaling(folder: Path, random: np.random.Generator, genome: str) -> list[Criterion]:
    longer = write_fasta(folder / "longer.fa", [("longer", genome + drawn(random, 9 * len(genome)))])
    short, long = (aligned(folder / "guides.fa", subject) for subject in (folder / "contig.fa", longer))
    return [
        ("ten times the subject, time", long[0] / short[0], 0, 11),
        ("bytes of memory for each added letter", (long[1] - short[1]) / (9 * len(genome) / 1e6), -np.inf, 1.5),
    ]


def long_pair(folder: Path, random: np.random.Generator) -> Criterion:
    files = (write_fasta(folder / f"{name}.fa", [(name, drawn(random, 100_000))]) for name in "ab")
    return "seconds for a pair of 100,000", aligned(*files)[0], 0, 15


def reads(folder: Path, random: np.random.Generator, genome: str) -> Criterion:
    """With about 5% of their letters changed or lost."""
    noisy = []
    for name, letters in cut(random, genome, 1000, 5000):
        fates = random.choice(list("ACGT-="), len(letters), p=[0.01] * 4 + [0.02, 0.94])
        noisy.append((name, "".join(np.where(fates == "=", list(letters), fates)).replace("-", "")))
    files, hits = (write_fasta(folder / "reads.fa", noisy), folder / "contig.fa"), folder / "reads.paf"
    subprocess.run(["minimap2", "-c", "-o", hits, files[1], files[0]], check=True, capture_output=True)
    sequences = "--queries", files[0], "--subjects", files[1], "--out", folder / "annotated.paf"
    return (
        "seconds for 1,000 reads",
        whole_process("annotate", "--like", "minimap2", hits, *sequences, *ONE_THREAD)[0],
        0,
        60,
    )


def main() -> None:
    random, genome = np.random.default_rng(arguments(__doc__, seed=0).seed), contig()
    require("blastn", "minimap2")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_fasta(folder / "contig.fa", [("contig", genome)])
        criteria = [*guide_search(folder, random, genome), *scaling(folder, random, genome)]
        judge([*criteria, long_pair(folder, random), reads(folder, random, genome)])


if __name__ == "__main__":
    main()
