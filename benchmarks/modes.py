"""Glocal, overlap and global alignment: against the peers' scores, against the simulator, and on SCOP40c.

Debian's packages are fasta3 and emboss, and PyPI's are edlib and parasail. Times are for one thread.
"""

import argparse
import math
import re
import subprocess
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import edlib
import numpy as np
import parasail
from common import Criterion, fastest, judge, require, row, timed, whole_process
from real_data import Named, nanopore_reads, records, staphylococcus, write_fasta
from real_sequences import BLOSUM62, Found, best_of_each_pair, ours, report

import gumbelkit
from gumbelkit.engine.anchored.scorer import scorer_for
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.evalues.search.exhaustive import tasks_of

PROTEIN = {"matrix": "BLOSUM62", "gaps": {"open": 11, "extend": 1}}
ADAPTER = {"matrix": {"match": 3, "mismatch": -6}, "gaps": {"open": 3, "extend": 2}, "mode": "glocal"}
# A scheme, the query's length and the subject's.
SHORTCUT_CASES: list[tuple[dict[str, Any], int, int]] = [
    (PROTEIN | {"mode": "glocal"}, 90, 300),
    (PROTEIN | {"mode": "global"}, 170, 150),
    ({"matrix": "PAM120", "gaps": {"open": 14, "extend": 3}, "mode": "global"}, 45, 60),
    ({"like": "needle"}, 200, 110),
    ({"like": "needle", "matrix": "EDNAFULL"}, 150, 180),
    (ADAPTER, 33, 250),
    ({"like": "edlib", "mode": "glocal"}, 20, 100),
    ({"like": "edlib"}, 80, 90),
    ({"like": "vsearch"}, 100, 140),
]
DEPTHS = (1e-2, 1e-4, 1e-7, 1e-12)


def scores(queries: list[Named], subjects: list[Named], **keys: Any) -> list[float]:
    hits = gumbelkit.align(queries, subjects, keys, max_evalue=math.inf, null="scheme")
    return [hit.score for hit in sorted(hits, key=lambda hit: (hit.query_index, hit.subject_index))]


def agreement(domains: list[Named], folder: Path) -> list[Criterion]:
    reads = [(f"r{index}", read[:400]) for index, read in enumerate(nanopore_reads()[:40])]
    starts, differences = [(name, read[100:160]) for name, read in reads[:10]], 0
    for method, mode in (("NW", "global"), ("HW", "glocal")):
        theirs = [-edlib.align(query, read, method)["editDistance"] for _, query in starts for _, read in reads]
        differences += int(np.count_nonzero(np.subtract(scores(starts, reads, like="edlib", mode=mode), theirs)))
    unlike_needle = 0
    for named in (domains[:40], reads):
        named = [(f"s{index}", letters) for index, (_, letters) in enumerate(named)]
        for query in named[:5]:
            files = write_fasta(folder / "a.fa", [query]), write_fasta(folder / "b.fa", named)
            text = subprocess.run(
                ["needle", *files, "-auto", "-stdout"], check=True, capture_output=True, text=True
            ).stdout
            theirs = [float(score) for score in re.findall(r"# Score: (\S+)", text)]
            unlike_needle += int(np.count_nonzero(np.subtract(scores([query], named, like="needle"), theirs)))
    return [
        ("of 800 scores, those unlike edlib's", differences, 0, 0),
        ("of 400, those unlike needle's", unlike_needle, 0, 0),
    ]


def shortcut() -> list[Criterion]:
    """What `align` gives a subject that has just the score, against the simulator with the same query."""
    random, deviations = np.random.default_rng(1), []
    row("scheme", "lengths", *(f"ln of ours over the simulator's, near {depth:g}" for depth in DEPTHS))
    for keys, positions, length in SHORTCUT_CASES:
        scheme, errors = gumbelkit.make_scheme(**keys), []
        for seed in range(3):
            query = "".join(random.choice(scheme.alphabet, positions, p=scheme.row_frequencies))
            search = gumbelkit.Search(query, query[:1] * length, scheme, null="scheme", strands=1, seed=seed)
            tasks, first = tasks_of(search), np.zeros(1, int)
            for depth in DEPTHS:
                (exact,) = gumbelkit.threshold(query, depth, scheme, subject_length=length, strands=1, seed=seed + 10)
                if exact.pvalue:
                    (found,) = tasks.judge.evidence(tasks.pairs(first, first)._replace(scores=np.array([exact.score])))
                    errors.append((depth, found["log_value"] - math.log(exact.pvalue)))
                    deviations.append(
                        errors[-1][1] / math.hypot(found["log_error"], exact.pvalue_stderr / exact.pvalue)
                    )
        cells = (" ".join(f"{error:+.1f}" for each, error in errors if each == depth) for depth in DEPTHS)
        row(scheme, f"{positions} × {length}", *cells)
    return [
        (
            "the shortcut's deviations over its errors, root mean square",
            float(np.sqrt(np.mean(np.square(deviations)))),
            0.4,
            1.2,
        ),
        ("the greatest of them", float(np.abs(deviations).max()), 0, 3.5),
    ]


def scop(domains: list[Named], folder: Path, sizes: tuple[int, int], seed: int) -> list[Criterion]:
    order, criteria = np.random.default_rng(seed).permutation(len(domains)), list[Criterion]()
    files = [
        write_fasta(folder / name, [domains[index] for index in order[:size]])
        for name, size in zip("qs", sizes, strict=True)
    ]
    row("SCOP40c", "false ÷ promised at E = 1", "0.1", "0.01", "homologues", "seconds")
    for mode, peer, share in (("glocal", "glsearch36", 1.0), ("global", "ggsearch36", 0.95), ("overlap", "", 0.0)):
        found = ours(files[0], files[1], (*BLOSUM62, "--mode", mode), seed, threads=1)
        ratios, homologues = report(mode, found, sizes[0])
        criteria += [(f"{mode}: false hits at E = 1", ratios[0], 0, 2), (f"{mode}: at E = 0.1", ratios[1], 0, 2.5)]
        if peer:
            seconds = timed(peer, "-q", "-T1", "-sBP62", "-f-11", "-g-1", "-m8", "-E1 -1", *files, out=folder / "peer")
            theirs = report(peer, Found(best_of_each_pair(folder / "peer"), seconds), sizes[0])[1]
            criteria.append(
                (f"{mode}: homologues over {peer}'s", homologues / theirs, share + 1e-9 * (share == 1), math.inf)
            )
            criteria.append((f"{mode}: time over {peer}'s", found.seconds / seconds, 0, 3))
    return criteria


def _scan_seconds(keys: dict[str, Any], queries: list[str], subjects: list[str]) -> float:
    letters = Letters(gumbelkit.make_scheme(**keys))
    first, second = (
        packed([letters.encode(each.encode()) for each in side]) for side in (queries, sorted(subjects, key=len))
    )
    return fastest(lambda: scorer_for(letters.table).scores(first, second, np.arange(len(subjects))), 3)


def scans(domains: list[Named]) -> list[Criterion]:
    proteins, reads = [letters for _, letters in domains[:2000]], nanopore_reads()[:2000]
    row("bare scan", "our speed over the peer's")
    for mode, method in (("global", parasail.nw_scan_profile_16), ("glocal", parasail.sg_dx_scan_profile_16)):
        started = time.perf_counter()
        for query in proteins[:20]:
            profile = parasail.profile_create_16(query, parasail.blosum62)
            for subject in proteins:
                method(profile, subject, 12, 1)
        row(
            f"BLOSUM62, {mode}, beside parasail",
            (time.perf_counter() - started) / _scan_seconds(PROTEIN | {"mode": mode}, proteins[:20], proteins),
        )
    for mode, name, queries in (("glocal", "HW", [read[200:224] for read in reads[:20]]), ("global", "NW", reads[:5])):
        started = time.perf_counter()
        for query, read in product(queries, reads):
            edlib.align(query, read, name)
        seconds, keys = time.perf_counter() - started, {"like": "edlib", "mode": mode}
        row(f"edit distance, {mode}, beside edlib", seconds / _scan_seconds(keys, queries, reads))
    return []


def barcodes(folder: Path) -> list[Criterion]:
    random, flags = np.random.default_rng(2), ("--like", "edlib", "--mode", "glocal", "--threads", 1)
    named = [(f"b{index}", "".join(random.choice(list("ACGT"), 24))) for index in range(96)]
    path = write_fasta(folder / "barcodes.fa", named)
    seconds = min(whole_process("threshold", path, *flags, "--pvalue", 1e-6, "--subject-length", 150)[0] for _ in "12")
    reads = write_fasta(folder / "reads.fa", [(f"r{index}", read) for index, read in enumerate(nanopore_reads())])
    genome = write_fasta(folder / "genome.fa", [("genome", staphylococcus())])
    row("96 barcodes", "seconds", "megabytes")
    row(
        "in 5,000 reads, on both strands",
        *whole_process("align", path, reads, *flags, "--strands", 2, "--max-evalue", 1),
    )
    row(
        "every copy in a genome",
        *whole_process("align", path, genome, *flags, "--strands", 2, "--hits-per-pair", "all"),
    )
    return [("seconds for 96 thresholds", seconds, 0, 5)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scop40c", type=Path)
    parser.add_argument("--queries", type=int, default=400)
    parser.add_argument("--subjects", type=int, default=9705)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=["agreement", "shortcut", "scop", "scans", "barcodes"])
    options, criteria = parser.parse_args(), []
    require("needle", "glsearch36", "ggsearch36")
    domains = records(options.scop40c)
    with tempfile.TemporaryDirectory() as name:
        parts = {
            "agreement": lambda: agreement(domains, Path(name)),
            "shortcut": shortcut,
            "scop": lambda: scop(domains, Path(name), (options.queries, options.subjects), options.seed),
            "scans": lambda: scans(domains),
            "barcodes": lambda: barcodes(Path(name)),
        }
        for part in options.only:
            criteria += parts[part]()
    judge(criteria)


if __name__ == "__main__":
    main()
