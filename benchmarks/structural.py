"""`align` with no --null on two structural alphabets, and its audit on ordinary sequences.

The folder holds scop40c.fa.gz, scop40c-mu.fa.gz, mu.mat and homstrad-3di.fa; docs/validation.md says where they come
from. Debian's packages are mmseqs2-examples and emboss-test.
"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import Criterion, judge, row, whole_process
from real_data import Named, against_reversed, coding_dna, human_dna, records, uniprot, write_fasta
from real_sequences import LEVELS, Found, false_and_true

import gumbelkit
from gumbelkit.inputs.dialects.sequences import read_records

# These families are alike in structure, so their pairs count as neither true nor false.
KINDRED = ({"igI", "igV", "MHC_II_beta_NC"}, {"AAA", "DEAD", "dNK"})
QUERIES, SUBJECTS = 200, 5000


def as_written(path: Path) -> list[Named]:
    """In Mu letters, case matters."""
    return [(record.name, record.text.decode()) for record in read_records(path)]


def three_di(folder: Path, matrix: Path) -> list[Criterion]:
    chains, true, false = as_written(folder / "homstrad-3di.fa"), [], []
    scheme = {"matrix": matrix, "gaps": {"open": 9, "extend": 1}}
    for hit in gumbelkit.align(chains, chains, scheme, max_evalue=math.inf, seed=1):
        families = {name.partition("/")[2] for name in (hit.qseqid, hit.sseqid)}
        if len(families) == 1 and hit.qseqid != hit.sseqid:
            true.append(hit.pvalue)
        elif len(families) == 2 and not any(families <= kindred for kindred in KINDRED):
            false.append(hit.pvalue)
    ratios = [float(np.mean(np.array(false) <= level) / level) for level in (0.1, 0.01, 0.001)]
    found = int((np.array(true) < 1e-3).sum())
    row("3Di, at p = 0.1, 0.01 and 0.001", *ratios, found)
    return [
        ("3Di at p = 0.1", ratios[0], 0, 2),
        ("3Di at p = 0.01", ratios[1], 0, 2),
        ("true 3Di pairs", found, 35, 50),
    ]


def mu(folder: Path, draws: int) -> list[Criterion]:
    path, counts = folder / "scop40c-mu.fa.gz", np.zeros(len(LEVELS))
    domains, scheme = as_written(path), gumbelkit.make_scheme(folder / "mu.mat", path, {"open": 4, "extend": 1})
    for seed in range(draws):
        subjects = [domains[index] for index in np.random.default_rng(seed).permutation(len(domains))[:SUBJECTS]]
        hits = gumbelkit.align(subjects[:QUERIES], subjects, scheme, max_evalue=1, seed=seed)
        false, true = false_and_true(Found({(hit.qseqid, hit.sseqid): hit.evalue for hit in hits}, 0))
        ratios = np.array([(false <= level).sum() / (level * QUERIES) for level in LEVELS])
        row(f"Mu, draw {seed}, at E = 1, 0.1 and 0.01", *ratios.tolist(), (true < false[QUERIES // 10 - 1]).sum())
        counts += ratios / draws
    with tempfile.TemporaryDirectory() as name:
        files = [write_fasta(Path(name) / f"{count}.fa", subjects[:count]) for count in (100, 2000)]
        flags = "--matrix", folder / "mu.mat", "--frequencies", path, "--gap-open", 4, "--gap-extend", 1
        seconds = whole_process("align", *files, *flags, "--threads", 1)[0]
    return [
        ("Mu at E = 1", counts[0], 0.4, 2),
        ("Mu at E = 0.1", counts[1], 0, 3),
        ("seconds for 100 × 2,000 in Mu letters", seconds, 0, 10),
    ]


def audits(folder: Path, seeds: int) -> Criterion:
    """The audit comes before any pair is aligned. The subjects are tried as they are, and reversed."""
    domains, proteins, dna = [letters for _, letters in records(folder / "scop40c.fa.gz")], uniprot(), human_dna()
    sets: list[Any] = [(domains, domains), (proteins, proteins), (dna, dna), (coding_dna(), proteins)]
    failures = 0
    for seed in range(seeds):
        for queries, subjects in sets:
            queries, subjects = against_reversed(queries, subjects, ((5, 50, 400)[seed % 3], 2000), seed)
            for each in (subjects, [(name, letters[::-1]) for name, letters in subjects]):
                notes = gumbelkit.Search(queries, each, seed=seed).notes
                failures += not any(note.startswith("Audit passed") for note in notes)
    return f"audits of ordinary sequences that did not pass, of {2 * seeds * len(sets)}", failures, 0, 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("matrix", type=Path, help="Foldseek's mat3di.out")
    parser.add_argument("--draws", type=int, default=4, help="of Mu queries and subjects")
    parser.add_argument("--seeds", type=int, default=9, help="of audits")
    options = parser.parse_args()
    row("false ÷ promised", "", "", "", "homologues")
    criteria = [*three_di(options.folder, options.matrix), *mu(options.folder, options.draws)]
    judge([*criteria, audits(options.folder, options.seeds)])


if __name__ == "__main__":
    main()
