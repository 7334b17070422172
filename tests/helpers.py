import io
import math
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest

import gumbelkit
from gumbelkit.cli.main import main

ROOT = Path(__file__).parents[1]
SCHEMES = ROOT / "schemes"
SEQUENCES = SCHEMES / "sequences"
AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
COMMAND = [sys.executable, "-m", "gumbelkit"]


def shared(name):
    """A file of the shared folder beside the checkout, which the project does not need."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is absent")
    return path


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
    experiment = gumbelkit.Experiment([scheme], [method], [gumbelkit.Budget(samples=samples)], seed=1)
    report = gumbelkit.run(experiment, threads=threads)
    assert not report.failures
    return report.outcomes[0].result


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
