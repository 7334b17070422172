import os
import subprocess
import sys

from numba.core.caching import NullCache

from gumbelkit.compute.kernels import cache
from gumbelkit.compute.kernels.cache import sources_of
from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.compute.kernels.level import LEVEL, NATIVE

DRAW = """
import numpy as np
from gumbelkit.compute.kernels.draws import alias_tables
print(alias_tables(np.ones((1, 2)), np.arange(2))[0, 1, 1])
"""
OTHERS = """
from numba import float64, njit
from numba.experimental import jitclass

@jitclass([("x", float64)])
class Point:
    def __init__(self, x):
        self.x = x

made = {}
exec("def double(x): return 2 * x", made)
print(njit(made["double"])(Point(2.0).x))
"""


def start(code, cache, **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | settings
    return subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def test_racing_processes_agree_a_damaged_entry_heals_and_others_code_is_left_alone(tmp_path):
    assert [child.communicate()[0] for child in [start(DRAW, tmp_path) for _ in range(2)]] == ["1\n"] * 2
    (entry,) = tmp_path.rglob("*.kernel")
    entry.write_bytes(entry.read_bytes()[:-100])
    out, err = start(DRAW, tmp_path).communicate()
    assert (out, "Compiling" in err) == ("1\n", True)
    assert start(DRAW + OTHERS, tmp_path).communicate() == ("1\n4.0\n", "")


def test_a_folder_that_takes_no_entries_still_gives_them(tmp_path, monkeypatch):
    def double(value):
        return 2 * value

    install, users = tmp_path / "install", tmp_path / "users"
    monkeypatch.setattr(cache, "folders", lambda: [install, users])
    assert kernel(double)(2) == 4
    monkeypatch.setattr(cache, "writable_folder", lambda: users)
    again = kernel(double)
    assert (again(3), sum(again.stats.cache_hits.values()), users.exists()) == (6, 1, False)


def test_shipped_kernels_serve_any_processor_of_their_level(tmp_path):
    assert "Compiling" in start(DRAW, tmp_path / "wheel", NUMBA_CPU_NAME="haswell").communicate()[1]
    folder = str(tmp_path / "wheel" / "gumbelkit")
    shipping = f"from gumbelkit.compute.kernels import cache; cache.SHIPPED = cache.Path({folder!r})"
    out, err = start(shipping + DRAW, tmp_path / "empty", NUMBA_CPU_NAME="znver3").communicate()
    assert (out, "Compiling" in err) == ("1\n", LEVEL == NATIVE)


def test_the_key_covers_all_that_a_kernel_imports():
    assert {
        "gumbelkit.core.samples",
        "gumbelkit.compute.kernels.float_vectors",
        "gumbelkit.engine.squares.rectangle",
    } <= sources_of("gumbelkit.engine.squares.growth").keys()


def test_budgets_do_not_count_compilation(monkeypatch):
    def double(value):
        return 2 * value

    dispatcher, readings = kernel(double), []
    compile_for = dispatcher.compile
    monkeypatch.setattr(dispatcher, "_cache", NullCache())
    monkeypatch.setattr(
        dispatcher,
        "compile",
        lambda kinds: readings.extend([work_clock(), compile_for(kinds), work_clock()]) or readings[1],
    )
    assert (dispatcher(2), readings[0]) == (4, readings[2])
