import io
import math
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest

import gumbelkit
from gumbelkit.cli.main import main
from gumbelkit.compute.scheduling.settings import choose_threads
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.running.runner import Runner

ROOT = Path(__file__).parents[1]
SCHEMES = ROOT / "schemes"
SEQUENCES = SCHEMES / "sequences"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
COMMAND = [sys.executable, "-m", "gumbelkit"]


def grid(letters, scores, form="g", labelled=True, end="\n"):
    """A matrix file's table."""
    lines = ["   " + "  ".join(letters)]
    for letter, row in zip(letters, scores, strict=True):
        lines.append(" ".join([letter if labelled else " ", *(f"{score:>4{form}}" for score in row)]))
    return end.join(lines) + end


def with_background(name, rate, lower=False, form="g", scale=1.0):
    """A stored matrix as Foldseek writes one, with its frequencies and a last letter X; or in biotite's way."""
    scheme = gumbelkit.make_scheme(name, gaps="none")
    head = f"# Background (precomputed optional): {' '.join(map(str, scheme.row_frequencies))} 0.00001\n"
    head += f"# Lambda     (precomputed optional): {rate}\n"
    if lower:
        return head + grid("".join(scheme.alphabet).lower(), scale * scheme.scores, form)
    return head + grid([*scheme.alphabet, "X"], np.pad(scale * scheme.scores, (0, 1)), form)


def mutated(random, letters, share, alphabet=AMINO_ACIDS):
    """With so large a share of its letters changed."""
    changed = list(letters)
    for place in random.choice(len(letters), round(share * len(letters)), replace=False):
        changed[place] = random.choice([each for each in alphabet if each != letters[place]])
    return "".join(changed)


def protein(matrix, opening, extension):
    return gumbelkit.make_scheme(matrix, "robinson", {"open": opening, "extend": extension})


def dna(match, mismatch, opening, extension, frequencies=None):
    return gumbelkit.make_scheme(
        {"match": match, "mismatch": mismatch}, frequencies, {"open": opening, "extend": extension}
    )


def drawn(random, letters, count, length, shares=None):
    return ["".join(random.choice(list(letters), length, p=shares)) for _ in range(count)]


def run_one(scheme, trial, stopping, estimator=None, samples=50_000, threads=None):
    method = gumbelkit.Method(trial, stopping, estimator or gumbelkit.MomentRatio())
    return Runner(scheme, method).run(gumbelkit.Budget(samples=samples), 1, choose_threads(threads))


def by_squares(scheme, guess=None, **options):
    """A trial that resamples is never given chains."""
    tuned = gumbelkit.TunedHMM(guess=guess).settings(scheme)
    trial = tuned.model_copy(update={"resample": guess or rough_lambda(scheme)})
    return gumbelkit.estimate(scheme, trial=trial, **options)


def assert_agree(first, second, sigmas=4):
    """Each is a (value, standard error) pair, or an exact number."""
    (a, a_error), (b, b_error) = (each if isinstance(each, tuple) else (each, 0) for each in (first, second))
    assert abs(a - b) <= sigmas * math.hypot(a_error, b_error) + 1e-5 * abs(b), (first, second)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments, stdin=b""):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", newline=""), io.StringIO()
    argv = ["gumbelkit", *map(str, arguments)]
    with (
        patch.multiple(sys, argv=argv, stdin=io.TextIOWrapper(io.BytesIO(stdin))),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    out.flush()
    return Ran(end.value.code or 0, out.buffer.getvalue().decode(errors="surrogateescape"), err.getvalue())


def heed_ctrl_c():
    """For a child process. One that was started in the background inherits a signal that is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
