"""Large inputs: a gigabyte of FASTA, BLAST's whole table, and thousands of compositions."""

import tempfile
from pathlib import Path

import numpy as np
from common import SCHEMES, judge, paper_scheme, whole_process

import gumbelkit

SCHEME = paper_scheme()


def fasta(records: int) -> str:
    """Proteins of 300 letters, each with a composition of its own."""
    random, letters = np.random.default_rng(0), np.array(SCHEME.alphabet)
    draws = (random.choice(letters, (5, 60), p=random.dirichlet(300 * SCHEME.row_frequencies)) for _ in range(records))
    return "".join(
        f">protein{index}\n" + "".join("".join(line) + "\n" for line in lines) for index, lines in enumerate(draws)
    )


def count(folder: Path, megabytes: int) -> tuple[float, float]:
    block, path = fasta(3150).encode(), folder / "large.fa"
    with path.open("wb") as stream:
        stream.writelines([block] * megabytes)
    seconds, memory = whole_process("estimate", "--matrix", "BLOSUM62", "--no-gaps", "--frequencies", path)
    return path.stat().st_size / 1e6 / seconds, memory


def compositions(folder: Path, records: int) -> tuple[float, float]:
    (folder / "queries.fa").write_text(fasta(records))
    plan = f"scheme: {SCHEMES / 'blosum62-11-1.yaml'}\nseed: 1\n"
    plan += "budget: {rel_error: 0.01}\nrecords: {fasta: queries.fa}"
    (folder / "sweep.yaml").write_text(plan)
    return whole_process("sweep", folder / "sweep.yaml", "--out", folder / f"{records}.jsonl")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (_, small_memory), (speed, large_memory) = count(folder, 100), count(folder, 1000)
        table = whole_process("sweep", SCHEMES / "sweeps" / "blast-table.yaml", "--out", folder / "blast.jsonl")[0]
        errors = [
            row["lambda"]["stderr"] / row["lambda"]["value"] for row in gumbelkit.read_sweep(folder / "blast.jsonl")
        ]
        few, many = compositions(folder, 1000), compositions(folder, 10_000)
    judge(
        [
            ("1 GB of FASTA, MB/s", speed, 100, np.inf),
            ("its memory over that of 100 MB", large_memory / small_memory, 0, 1.05),
            ("BLAST's 88 schemes, s", table, 0, 60),
            ("their largest relative error", max(errors), 0, 0.005),
            ("1,000 compositions at 1%, s", few[0], 0, 60),
            ("10,000 over 1,000, time", many[0] / few[0], 0, 12),
            ("10,000 over 1,000, memory", many[1] / few[1], 0, 1.2),
        ]
    )


if __name__ == "__main__":
    main()
