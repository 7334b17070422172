"""`align` on real sequences, beside ssearch36, blastp and phmmer: false hits, homologues found, time and memory.

On SCOP40c a hit in the query's superfamily is true, and one in another fold is false. In the other sets the subjects
are reversed, so every hit is false. Debian's packages are fasta3, ncbi-blast+, hmmer, mmseqs2-examples and emboss-test,
and PyPI's is pyopal.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import Criterion, judge, require, row, timed, whole_process
from real_data import Named, against_reversed, coding_dna, human_dna, records, uniprot, write_fasta

from gumbelkit.compute.kernels.level import LEVEL, V4

LEVELS = (1, 0.1, 0.01)
_LEAST_GAIN = 4 if LEVEL == V4 else 3
_SUM_OVER_SSEARCH = 1.06
BLOSUM62 = ("--matrix", "BLOSUM62", "--gap-open", 11, "--gap-extend", 1)
PROTEIN = {"BLOSUM62 11+g": BLOSUM62, "BLOSUM50 13+2g": ("--matrix", "BLOSUM50", "--gap-open", 13, "--gap-extend", 2)}
EMBOSS = ("--matrix", "BLOSUM62", "--gap-open", 9.5, "--gap-extend", 0.5)
DNA = {"+2/−3 5+2g": (), "+1/−1 7+g": ("--match", 1, "--mismatch", -1, "--gap-open", 7, "--gap-extend", 1)}
TRANSLATED = {"BLOSUM62 11+g, in frame": (), "BLOSUM62 11+g, F = 15": ("--frameshift", 15)}


class Found(NamedTuple):
    evalues: dict[tuple[str, str], float]
    seconds: float


def best_of_each_pair(path: Path) -> dict[tuple[str, str], float]:
    rows = sorted((float(cells[10]), cells[0], cells[1]) for cells in map(str.split, path.read_text().splitlines()))
    return {(query, subject): evalue for evalue, query, subject in reversed(rows)}


def ours(queries: Path, subjects: Path, flags: tuple[Any, ...], seed: int, threads: int = 2) -> Found:
    out = queries.with_suffix(".tsv")
    options = ("--max-evalue", 1, "--format", "blast", "--seed", seed, "--threads", threads, "--out", out)
    seconds, _ = whole_process("align", queries, subjects, *flags, *options)
    return Found(best_of_each_pair(out), seconds)


def phmmer(queries: Path, subjects: Path) -> Found:
    out = queries.with_suffix(".tsv")
    options = ["--cpu", 0, "--F1", 0.1, "--F2", 0.02, "--F3", 0.002, "--noali", "--tblout", out]
    seconds = timed("phmmer", *options, queries, subjects)
    rows = (line.split() for line in out.read_text().splitlines() if not line.startswith("#"))
    return Found({(cells[2], cells[0]): float(cells[4]) for cells in rows}, seconds)


def peer(name: str, queries: Path, subjects: Path) -> Found:
    command: list[Any] = ["ssearch36", "-q", "-T1", "-sBP62", "-f-11", "-g-1", "-m8", "-E1 -1", queries, subjects]
    if name == "blastp":
        subprocess.run(["makeblastdb", "-in", subjects, "-dbtype", "prot"], check=True, capture_output=True)
        command = ["blastp", "-query", queries, "-db", subjects, "-evalue", 1, "-max_target_seqs", 5000, "-outfmt", 6]
    if name == "phmmer":
        return phmmer(queries, subjects)
    out = queries.with_suffix(".tsv")
    seconds = timed(*command, out=out)
    return Found(best_of_each_pair(out), seconds)


def pyopal_seconds(queries: Path, subjects: Path) -> float:
    """For the bare scores. It counts a gap's first letter in the opening cost."""
    import pyopal

    started, aligner = time.perf_counter(), pyopal.Aligner("BLOSUM62", gap_open=12, gap_extend=1)
    database = pyopal.Database([letters for _, letters in records(subjects)])
    for _, letters in records(queries):
        aligner.align(letters, database, mode="score", algorithm="sw")
    return time.perf_counter() - started


def false_and_true(found: Found) -> tuple[np.ndarray, np.ndarray]:
    """A SCOP name is id/class.fold.superfamily.family."""
    false, true = [], []
    for (query, subject), evalue in found.evalues.items():
        own, other = (name.partition("/")[2].split(".") for name in (query, subject))
        if "/" not in query or own[:2] != other[:2]:
            false.append(evalue)
        elif own[:3] == other[:3] and query != subject:
            true.append(evalue)
    return np.sort(false), np.array(true)


def report(label: str, found: Found, queries: int) -> tuple[list[float], int]:
    """False hits over those promised at each level, and the true hits that rank above 0.1 false ones a query."""
    false, true = false_and_true(found)
    ratios = [float((false <= level).sum() / (level * queries)) for level in LEVELS]
    homologues = int((true < false[queries // 10 - 1]).sum())
    row(label, *ratios, homologues or "", found.seconds)
    return ratios, homologues


def run_set(
    name: str, files: tuple[Path, Path], queries: int, schemes: dict[str, Any], options: Any
) -> list[Criterion]:
    criteria: list[Criterion] = []
    results = {}
    for label, flags in schemes.items():
        threads = 1 if flags in (BLOSUM62, EMBOSS) and options.peers and name == "SCOP40c" else 2
        found = ours(*files, (*flags, "--statistic", options.statistic), options.seed, threads)
        ratios, homologues = report(f"{name}, {label}", found, queries)
        if flags is EMBOSS:
            criteria.append((f"{name}, {label}, at E = 1", ratios[0], 0.5, 1.5))
        else:
            criteria.append((f"{name}, {label}, at E = 1", ratios[0], 0.6, 1.3))
            criteria.append((f"{name}, {label}, at E = 0.1", ratios[1], 0, 1.6))
        results[label] = homologues, found.seconds
    summing = options.statistic == "sum"
    for tool in ("ssearch36", "phmmer" if summing else "blastp") if name == "SCOP40c" and options.peers else ():
        found = peer(tool, *files)
        theirs, (homologues, seconds) = report(f"{name}, {tool}", found, queries)[1], results["BLOSUM62 11+g"]
        least = _SUM_OVER_SSEARCH if summing and tool == "ssearch36" else 1
        criteria.append((f"homologues over {tool}'s", homologues / theirs, least, np.inf))
        if tool == "ssearch36" and summing:
            criteria.append(("ssearch36's time over ours, on one thread", found.seconds / seconds, 2, np.inf))
        elif tool == "ssearch36":
            criteria.append(("ssearch36's time over ours, on one thread", found.seconds / seconds, _LEAST_GAIN, np.inf))
            row(f"{name}, pyopal, scores alone", "", "", "", "", pyopal_seconds(*files))
    return criteria


def scaling(folder: Path, queries: list[Named], subjects: list[Named]) -> list[Criterion]:
    """The larger database holds ten shuffled copies, and its threshold keeps as many hits for each pair."""
    random = np.random.default_rng(0)
    copies = [
        (f"{copy}{name}", "".join(random.permutation(list(letters))))
        for copy in range(10)
        for name, letters in subjects
    ]
    query_file, runs = write_fasta(folder / "few.fa", queries[:200]), []
    for size in (len(subjects), len(copies)):
        files = query_file, write_fasta(folder / "copies.fa", copies[:size])
        runs.append(whole_process("align", *files, "--max-evalue", size / len(subjects), "--threads", 1, "--seed", 1))
    added = sum(len(letters) for _, letters in copies[len(subjects) :]) / 1e6
    return [
        ("ten times the subjects, time", runs[1][0] / runs[0][0], 0, 11),
        ("bytes of memory for each added letter", (runs[1][1] - runs[0][1]) / added, -np.inf, 2),
    ]


def peptides(folder: Path, proteins: list[str], domains: list[Named]) -> Criterion:
    """Fifty pieces of 8 to 20 residues against 2,000 domains, with the defaults."""
    random = np.random.default_rng(0)
    pieces = [(f"p{k}", proteins[k][30 : 30 + random.integers(8, 21)]) for k in random.choice(len(proteins), 50)]
    files = write_fasta(folder / "peptides.fa", pieces), write_fasta(folder / "domains.fa", domains[:2000])
    seconds = [whole_process("align", *files, "--threads", 1, "--seed", seed)[0] for seed in range(4)]
    return "seconds for 50 peptides, whole process", float(np.median(seconds[1:])), 0, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scop40c", type=Path, help="SCOP40c as FASTA, with names such as d1a0aa_/a.38.1.1")
    parser.add_argument("--seed", type=int, default=0, help="chooses the queries")
    parser.add_argument("--peers", type=int, default=1, help="0 leaves out ssearch36, blastp and the timings")
    parser.add_argument("--statistic", default="best", choices=("best", "sum"))
    parser.add_argument("--sets", nargs="+", default=["SCOP40c", "UniProt", "DNA", "translated", "coding"])
    options, criteria = parser.parse_args(), []
    if options.peers:
        require("ssearch36", "phmmer" if options.statistic == "sum" else "blastp")
    domains, proteins, dna = records(options.scop40c), uniprot(), human_dna()
    chosen = [domains[index] for index in np.random.default_rng(options.seed).permutation(len(domains))[:1000]]
    lawless = {"BLOSUM62 9.5+0.5g, with no law": EMBOSS} if options.statistic == "best" else {}
    sets: dict[str, Any] = {
        "SCOP40c": (chosen, domains, PROTEIN | lawless),
        "UniProt": (*against_reversed(proteins, proteins, (400, 5000), options.seed), PROTEIN),
        "DNA": (*against_reversed(dna, dna, (400, 2000), options.seed), DNA),
        "translated": (*against_reversed(dna, proteins, (300, 1000), options.seed), TRANSLATED),
        "coding": (*against_reversed(coding_dna(), proteins, (300, 1000), options.seed), TRANSLATED),
    }
    row("", *(f"false ÷ promised at E = {level}" for level in LEVELS), "homologues", "seconds")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label in options.sets:
            queries, subjects, schemes = sets[label]
            # A first run compiles, and is not timed.
            for flags in schemes.values():
                ours(
                    write_fasta(folder / "q.fa", queries[:20]),
                    write_fasta(folder / "s.fa", subjects[:50] + ([] if schemes is TRANSLATED else queries[:1])),
                    (*flags, "--statistic", options.statistic),
                    1,
                )
            files = write_fasta(folder / "q.fa", queries), write_fasta(folder / "s.fa", subjects)
            criteria += run_set(label, files, len(queries), schemes, options)
        if options.peers and options.statistic == "best":
            criteria += [peptides(folder, proteins, domains), *scaling(folder, chosen, domains)]
    judge(criteria)


if __name__ == "__main__":
    main()
