"""Profiles and motifs: their laws against brute force, searches of real proteins beside hmmsearch, and speed.

Debian's packages are hmmer, hmmer-examples, mmseqs2-examples and kmer-examples, and PyPI's is MOODS-python.
Times are for one thread.
"""

import argparse
import math
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import MOODS.scan
import MOODS.tools
import numpy as np
from common import Criterion, fastest, judge, require, row, timed
from real_data import Named, mycobacterium, records, uniprot, write_fasta
from real_sequences import LEVELS, Found, ours, report

import gumbelkit
from gumbelkit.evalues.profiles import sites
from gumbelkit.evalues.profiles.glocal_law import planted_curve
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.search.inputs import queries_in
from gumbelkit.evalues.search.options import Options

EXAMPLES = Path("/usr/share/doc/hmmer/examples")
MODELS = [
    "tutorial/fn3.hmm",
    "tutorial/Pkinase.hmm",
    "tutorial/MADE1.hmm",
    "testsuite/XYPPX.hmm",
    "testsuite/RRM_1.hmm.gz",
]
RATES = np.array([0.7, 0.8, 0.9, 1.0, 1.15, 1.4, 1.9])
LOOSE = "--F1", "0.1", "--F2", "0.02", "--F3", "0.002"


def setting_of(path: Path, seed: int = 0, statistic: str = "sum", mode: str = "local") -> Setting:
    stated = queries_in(path, is_alignment=False)
    assert isinstance(stated, list)
    return Setting(stated, {"mode": mode}, Options(None, None, 1, seed, 1, statistic=statistic))


def laws() -> list[Criterion]:
    """Brute force takes 200,000 subjects, or 10^10 cells, or a fifth of those in glocal mode."""
    random, by_force, by_planting = np.random.default_rng(1), list[float](), list[float]()
    row("profile", "subject", *(f"ln of ours over the other's, near {p:g}" for p in (1e-2, 1e-3, 1e-4, 1e-8, 1e-14)))
    for seed, (name, mode, statistic) in enumerate(product(MODELS, ("local", "glocal"), ("sum", "best"))):
        law = setting_of(EXAMPLES / name, seed, statistic, mode).law(0)
        positions = len(law.profile)
        for length in (10, 60, positions + 30, 2000):
            count, cells = int(min(2e5, (1e10 if mode == "local" else 2e9) / positions / length)), []
            scores = np.sort(law.query.scores_of_rows(law.query.plain_subjects(count, length, random)))[::-1]
            truths = [
                (
                    scores[int(p * count)],
                    math.log((scores >= scores[int(p * count)] - 1e-6).mean()),
                    (p * count) ** -0.5,
                )
                for p in (1e-2, 1e-3, 1e-4)
                if p * count >= 10
            ]
            forced = len(truths)
            if mode == "local" and length < 2000:
                curve = planted_curve(law.query, length, RATES * law.profile.rate, 1000, random)
                places = np.searchsorted(-curve.levels, -np.log([1e-8, 1e-14]))
                truths += [
                    (curve.scores[at], curve.levels[at], curve.errors[at]) for at in places if at < len(curve.scores)
                ]
            for place, (score, log, error) in enumerate(truths):
                (found,) = law.expected(np.array([score]), np.array([length]))
                both = math.hypot(error, found["log_error"])
                cells.append(f"{found['log_value'] - log:+.1f} ± {both:.1f}")
                deviation = (found["log_value"] - log) / both
                (by_force if place < forced else by_planting).append(deviation)
            row(
                f"{law.profile.name}, {mode}, {statistic}",
                length,
                *cells[:forced],
                *[""] * (3 - forced),
                *cells[forced:],
            )
    criteria = []
    for label, deviations in (("brute force", by_force), ("planting", by_planting)):
        rms = float(np.sqrt(np.mean(np.square(deviations))))
        criteria.append((f"{len(deviations)} deviations from {label} over their errors, rms", rms, 0.4, 1.3))
        criteria.append(("the greatest of them", float(np.abs(deviations).max()), 0, 4))
    return criteria


def build(domains: list[Named], folder: Path, count: int, seed: int) -> None:
    """Each profile comes from one domain of the first half, by three rounds of jackhmmer."""
    order = np.random.default_rng(seed).permutation(len(domains))
    first, second = ([domains[index] for index in half] for half in np.array_split(order, 2))
    proteins = [(f"u{index}", letters) for index, letters in enumerate(uniprot())]
    write_fasta(folder / "second.fa", second)
    write_fasta(folder / "reversed.fa", [(name, letters[::-1]) for name, letters in proteins[8000:9500]])
    known = write_fasta(folder / "first.fa", first + proteins[:8000])

    def profile(index: int) -> str:
        one, alignment, model = (folder / f"{index}.{suffix}" for suffix in ("fa", "sto", "hmm"))
        write_fasta(one, [first[index]])
        subprocess.run(
            ["jackhmmer", "--cpu", "0", "-N", "3", "-A", alignment, one, known], check=True, capture_output=True
        )
        subprocess.run(["hmmbuild", "--hand", "-n", first[index][0], model, alignment], check=True, capture_output=True)
        return model.read_text()

    with ThreadPoolExecutor(2) as pool:
        (folder / "profiles.hmm").write_text("".join(pool.map(profile, range(count))))


def hmmsearch(folder: Path, subjects: str, *flags: str) -> Found:
    files = folder / "table", folder / "profiles.hmm", folder / subjects
    seconds = timed("hmmsearch", "--cpu", "0", *flags, "--tblout", *files, out=folder / "report")
    rows = (line.split() for line in files[0].read_text().splitlines() if line[0] != "#")
    return Found({(cells[2], cells[0]): float(cells[4]) for cells in rows}, seconds)


def searches(folder: Path, count: int) -> list[Criterion]:
    profiles = folder / "profiles.hmm"
    row("SCOP40c", "false ÷ promised at E = 1", "0.1", "0.01", "homologues", "seconds")
    usual = hmmsearch(folder, "second.fa")
    turns = [
        (hmmsearch(folder, "second.fa", *LOOSE), ours(profiles, folder / "second.fa", (), 0, threads=1)) for _ in "123"
    ]
    loose, found = (min(runs, key=lambda each: each.seconds) for runs in zip(*turns, strict=True))
    theirs = max(report(label, each, count)[1] for label, each in (("hmmsearch", usual), ("with loose filters", loose)))
    ratios, homologues = report("align", found, count)
    row("our time over hmmsearch's", found.seconds / usual.seconds)
    backwards = np.array(list(ours(profiles, folder / "reversed.fa", (), 0, threads=1).evalues.values()))
    reversed_ratios = [float((backwards <= level).sum() / level / count) for level in LEVELS]
    row("reversed UniProt", *reversed_ratios)
    return [
        ("false hits at E = 1", ratios[0], 0.5, 1.5),
        ("at E = 0.1", ratios[1], 0, 2),
        ("reversed, at E = 1", reversed_ratios[0], 0.5, 1.5),
        ("reversed, at E = 0.1", reversed_ratios[1], 0, 2),
        ("homologues over hmmsearch's", homologues / theirs, 0.98, math.inf),
        ("time over hmmsearch's with loose filters", found.seconds / loose.seconds, 0, 1),
    ]


def screen(folder: Path) -> list[Criterion]:
    def evalues() -> Any:
        return np.array(
            [hit.evalue for hit in gumbelkit.align(folder / "profiles.hmm", folder / "second.fa", max_evalue=1)]
        )

    screened, kept = evalues(), sites.SCREEN_BITS
    sites.SCREEN_BITS = math.inf
    whole, sites.SCREEN_BITS = evalues(), kept
    row("hits with and without the screen", len(screened), len(whole))
    return [
        (f"share lost at E ≤ {level}", 1 - (screened <= level).sum() / (whole <= level).sum(), 0, 0.01)
        for level in (1, 0.01)
    ]


def law_time(folder: Path) -> list[Criterion]:
    setting, times = setting_of(folder / "profiles.hmm"), []
    for index in np.argsort([abs(len(each) - 200) for each in setting.profiles])[:10].tolist():
        started = time.perf_counter()
        setting.law(index).least_scores(np.arange(1, 1000), -10.0)
        times.append(1000 * (time.perf_counter() - started))
    return [("milliseconds for a law of about 200 positions, at all lengths to 1,000", float(np.median(times)), 0, 30)]


def motifs() -> list[Criterion]:
    """Twenty motifs that favour words of the genome, at the threshold for p = 10^-6 at one site."""
    genome, random, matrices = mycobacterium("tuberculosis"), np.random.default_rng(1), []
    for start in random.integers(len(genome) - 20, size=20):
        word = genome[start : start + random.integers(12, 20)]
        chances = [random.dirichlet(0.3 + 4 * np.array([base == letter for base in "ACGT"])) for letter in word]
        matrices.append(np.round(np.log2(4 * np.array(chances) + 0.01), 2))
    both, usual = [each.T.tolist() for matrix in matrices for each in (matrix, matrix[::-1, ::-1])], [0.25] * 4
    least, counts = [MOODS.tools.threshold_from_p(each, usual, 1e-6) for each in both], {}

    def theirs() -> None:
        counts["MOODS"] = sum(map(len, MOODS.scan.scan_dna(genome, both, usual, least, 7)))

    def scan(null: str | None) -> None:
        options: dict[str, Any] = {"hits_per_pair": "all", "max_evalue": 2e-6 * len(genome), "null": null, "threads": 1}
        counts[str(null)] = len(gumbelkit.align(matrices, genome, **options))

    peer = fastest(theirs, 3)
    row("20 motifs in M. tuberculosis", "our time over MOODS's", "our sites", "MOODS's")
    for null in ("scheme", None):
        row(null or "default", fastest(lambda: scan(null), 2) / peer, counts[str(null)], counts["MOODS"])  # noqa: B023
    return []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scop40c", type=Path)
    parser.add_argument("--profiles", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1, help="of the split")
    parser.add_argument("--keep", type=Path, help="a folder in which the profiles are kept between runs")
    parser.add_argument("--only", nargs="+", default=["laws", "searches", "screen", "time", "motifs"])
    options, criteria = parser.parse_args(), []
    require("hmmsearch", "jackhmmer", "hmmbuild")
    with tempfile.TemporaryDirectory() as name:
        folder = options.keep or Path(name)
        folder.mkdir(exist_ok=True)
        if set(options.only) - {"laws", "motifs"} and not (folder / "profiles.hmm").exists():
            build(records(options.scop40c), folder, options.profiles, options.seed)
        parts = {
            "laws": laws,
            "searches": lambda: searches(folder, options.profiles),
            "screen": lambda: screen(folder),
            "time": lambda: law_time(folder),
            "motifs": motifs,
        }
        for part in options.only:
            criteria += parts[part]()
    judge(criteria)


if __name__ == "__main__":
    main()
