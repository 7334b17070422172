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
        subprocess.run(["lastdb", "-p", "db", "tiny.fa"], cwd=folder, check=True)
        # With a built-in matrix LAST looks its answer up, which times everything but ALP.
        self._start_up = min(self._run("-p", "BLOSUM62", "-a11", "-b1")[1] for _ in range(5))

    def _run(self, *options: str) -> tuple[str, float]:
        started = time.perf_counter()
        done = subprocess.run(
            ["lastal", *options, "db", "tiny.fa"], cwd=self._folder, capture_output=True, text=True, check=True
        )
        return done.stdout, time.perf_counter() - started

    def estimate(self, scheme: gumbelkit.Scheme, seed: int) -> tuple[float, float, float]:
        """λ, K and seconds. LAST's own seed is fixed, so the letters are permuted instead."""
        assert scheme.gaps
        order = np.random.default_rng(seed).permutation(len(scheme.alphabet))
        lines = [" ".join(scheme.alphabet)]
        for letter, scores in zip(scheme.alphabet, scheme.scores[np.ix_(order, order)], strict=True):
            lines.append(" ".join([letter, *(f"{score:g}" for score in scores)]))
        (self._folder / "matrix").write_text("\n".join(lines) + "\n")
        cost = scheme.gaps.deletion[0]
        output, seconds = self._run("-p", "./matrix", f"-a{cost.open:g}", f"-b{cost.extend:g}")
        found = re.search(r"lambda=(\S+) K=(\S+)", output)
        assert found, output
        return float(found[1]), float(found[2]), seconds - self._start_up
