"""Runs LAST, whose `lastal` contains NCBI's ALP. Debian's package is last-align."""

import re
import subprocess
import time
from pathlib import Path

import numpy as np
from common import require

import gumbelkit


class Last:
    def __init__(self, folder: Path) -> None:
        require("lastal", "lastdb")
        self._folder = folder
        (folder / "tiny.fa").write_text(">tiny\nMKVLAAGIWERTYPSDFHCNQ\n")
        (folder / "dna.fa").write_text(">dna\nATGAAAGTTCTGGCTGCTGGTATCTGGGAA\n")
        subprocess.run(["lastdb", "-p", "db", "tiny.fa"], cwd=folder, check=True)
        # With a built-in matrix LAST looks its answer up, which times everything but ALP.
        self._start_up = min(self._run("-p", "BLOSUM62", "-a11", "-b1")[2] for _ in range(5))

    def _run(self, *options: str, query: str = "tiny.fa") -> tuple[float, float, float]:
        started = time.perf_counter()
        done = subprocess.run(
            ["lastal", *options, "db", query], cwd=self._folder, capture_output=True, text=True, check=True
        )
        seconds, found = time.perf_counter() - started, re.search(r"lambda=(\S+) K=(\S+)", done.stdout)
        assert found, done.stdout
        return float(found[1]), float(found[2]), seconds

    def with_frameshifts(
        self, matrix: str, opening: int, extension: int, frameshift: int
    ) -> tuple[float, float, float]:
        """λ, K and seconds, from FALP."""
        return self._run("-p", matrix, f"-a{opening}", f"-b{extension}", f"-F{frameshift}", query="dna.fa")

    def estimate(self, scheme: gumbelkit.Scheme, seed: int) -> tuple[float, float, float]:
        """λ, K and seconds. LAST's own seed is fixed, so the letters are permuted instead."""
        assert scheme.gaps
        order = np.random.default_rng(seed).permutation(len(scheme.alphabet))
        lines = [" ".join(scheme.alphabet)]
        for letter, scores in zip(scheme.alphabet, scheme.scores[np.ix_(order, order)], strict=True):
            lines.append(" ".join([letter, *(f"{score:g}" for score in scores)]))
        (self._folder / "matrix").write_text("\n".join(lines) + "\n")
        cost = scheme.gaps.deletion[0]
        rate, prefactor, seconds = self._run("-p", "./matrix", f"-a{cost.open:g}", f"-b{cost.extend:g}")
        return rate, prefactor, seconds - self._start_up
