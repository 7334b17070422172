"""Large inputs: a gigabyte of FASTA, BLAST's whole table, and thousands of real proteins' compositions.

Debian's package is mmseqs2-examples.
"""

import tempfile
from itertools import cycle, islice
from pathlib import Path
from textwrap import fill

import numpy as np
from common import SCHEMES, judge, whole_process
from real_data import uniprot

import gumbelkit


def fasta(records: int) -> str:
    """Real proteins, taken again from the first if there are too few."""
    proteins = islice(cycle(uniprot()), records)
    return "".join(f">protein{index}\n{fill(letters, 60)}\n" for index, letters in enumerate(proteins))


def count(folder: Path, megabytes: int) -> tuple[float, float]:
    block, path = fasta(3150).encode(), folder / "large.fa"
    with path.open("wb") as stream:
        stream.writelines([block] * round(1e6 * megabytes / len(block)))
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
        few, many = compositions(folder, 1000), compositions(folder, 4000)
    judge(
        [
            ("1 GB of FASTA, MB/s", speed, 100, np.inf),
            ("its memory over that of 100 MB", large_memory / small_memory, 0, 1.05),
            ("BLAST's 88 schemes, s", table, 0, 60),
            ("their largest relative error", max(errors), 0, 0.005),
            ("1,000 compositions at 1%, s", few[0], 0, 60),
            ("4,000 over 1,000, time", many[0] / few[0], 0, 6),
            ("4,000 over 1,000, memory", many[1] / few[1], 0, 1.2),
        ]
    )


if __name__ == "__main__":
    main()
