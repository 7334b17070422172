"""On a first search, a second process compiles some of the kernels while this one compiles the others."""

import atexit
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np

from gumbelkit.compute.kernels.cache import when_compiling
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.from_ends import EndTracer
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.positions import Positions
from gumbelkit.engine.local.scorer import Scorer
from gumbelkit.engine.local.traceback import Tracer
from gumbelkit.evalues.search.nulls.bounds import PlainBounds

_HELPER = f"import gc; gc.disable(); from {__name__} import help_with; help_with(input())"


@contextmanager
def compiling_ahead(scheme: Scheme, threads: int) -> Iterator[None]:
    """The helper starts only if a kernel has to be compiled. If it fails, this process does its share too."""

    @cache
    def start() -> None:
        if threads > 1 and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                _start_helper(scheme)

    with when_compiling(start):
        yield


def _start_helper(scheme: Scheme) -> None:
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", _HELPER],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    atexit.register(_stop, helper)
    assert helper.stdin
    with helper.stdin as stream:
        stream.write(json.dumps(scheme.to_dict()).encode())


def _stop(helper: subprocess.Popen[bytes]) -> None:
    helper.kill()
    helper.wait()


def help_with(scheme_as_json: str) -> None:
    """Runs about half of the kernels once, on a made-up pair. The search does the rest, starting with the law."""
    scheme = Scheme.from_dict(json.loads(scheme_as_json))
    letters, cancel, one = Letters(scheme), np.zeros(1, np.uint8), np.ones(1, int)
    sequence, origin = packed([np.zeros(1, letters.unmasked.dtype)]), np.zeros((1, 2), int)
    rate = scheme.ungapped.lambda_
    PlainBounds(letters, rate, 2 * rate).at(np.ones(1), 9 * one, 9 * one)
    Scorer(letters.table).pair_scores(sequence, sequence, origin[0, :1], origin[0, :1])
    Positions(letters).shares(sequence)
    EndTracer(letters, cancel).align(sequence, sequence, origin, origin, np.zeros(1))
    Tracer(letters, cancel).align(sequence.letters, sequence.letters)
