"""Every level of instructions, and the route by numba's public names, gives the same numbers."""

import os
import subprocess
import sys

import pytest

from gumbelkit.compute.kernels.level import LEVEL, NATIVE, V3, V4

SCORES = """
import numpy as np
import gumbelkit
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import packed
from gumbelkit.engine.local.scorer import Scorer
scheme, every = gumbelkit.make_scheme(like="blastp"), packed([np.arange(20, dtype=np.uint8)])
print(Scorer(Letters(scheme).table).scores(every, every, np.zeros(1, int))[0, 0])
"""
RECORDS = """
found = gumbelkit.sample_chains(scheme, gumbelkit.TunedHMM(), 16, 100, seed=1)
print(found.scores.sum(), found.log_weights.sum())
"""
CHAINS = """
print(*gumbelkit.estimate(scheme, seed=1, samples=512).law.numbers[:2])
"""
SQUARES = """
widest_range = gumbelkit.make_scheme("PAM30", gaps={"open": 9, "extend": 1})
for trial in (gumbelkit.AffineHMM(), gumbelkit.Target()):
    squares = gumbelkit.sample(widest_range, trial, gumbelkit.Fixed(at=60), 64, seed=1)
    print(squares.edge_maximum.sum(), squares.corner.sum(), squares.log_weight.sum() - 1)
"""
RENAMED = """
from numba.core import codegen
del codegen.CPUCodegen.magic_tuple
"""
SHOW_LEVEL = "from gumbelkit.compute.kernels.level import *; print(LEVEL, INSTRUCTIONS)"
on_x86 = pytest.mark.skipif(LEVEL == NATIVE, reason="this processor has no other level")


def elsewhere(code, **environment):
    return subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)


def assert_same(code, ran, capsys):
    exec(code, {})
    expected = list(map(float, capsys.readouterr().out.split()))
    assert list(map(float, ran.stdout.split())) == pytest.approx(expected, rel=1e-4), ran.stderr
    assert expected[0] == 116


@on_x86
def test_the_other_level(capsys):
    """With AVX2 alone, the wider kernels run only as a rehearsal for the wheel, so two of them are enough."""
    level, code = (V3, SCORES + CHAINS + SQUARES) if LEVEL == V4 else (V4, SCORES + RECORDS)
    assert_same(code, elsewhere(code, GUMBELKIT_LEVEL=level), capsys)


def test_the_kernels_without_avx2(capsys):
    code = SCORES + CHAINS
    ran = elsewhere(
        code + SHOW_LEVEL.replace("print", "assert NATIVE in "), NUMBA_CPU_NAME="generic", GUMBELKIT_LEVEL=""
    )
    assert ran.returncode == 0, ran.stderr
    assert_same(code, ran, capsys)


def test_a_missing_private_name_gives_one_note_and_the_public_route(capsys, tmp_path):
    code = SCORES + RECORDS
    ran = elsewhere(RENAMED + code, NUMBA_CACHE_DIR=str(tmp_path))
    assert_same(code, ran, capsys)
    (note,) = ran.stderr.splitlines()
    assert ("magic_tuple" in note, "compiles afresh" in note, list(tmp_path.iterdir())) == (True, True, [])


@on_x86
def test_numbas_own_settings_cap_the_level_and_a_wrong_one_is_refused():
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assert elsewhere(SHOW_LEVEL, **narrow, GUMBELKIT_LEVEL="").stdout.split() == [V3, V3]
    assert elsewhere(SHOW_LEVEL, **narrow, GUMBELKIT_LEVEL=V4).stdout.split() == [V4, V3]
    assert "Give x86-64-v3 or x86-64-v4" in elsewhere(SHOW_LEVEL, GUMBELKIT_LEVEL="v5").stderr
