"""Builds a wheel that holds the kernels of `gumbelkit compile` for x86-64-v3 and x86-64-v4: build_wheel.py FOLDER.

It needs a processor with AVX2. The kernels fit the Python and the numba that run this; under others they are ignored.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from gumbelkit.compute.kernels import level
from gumbelkit.compute.kernels.cache import SHIPPED, read_entry

ROOT = Path(__file__).resolve().parents[1]


def entries_in(cache: Path) -> list[Path]:
    return sorted(cache.rglob("*.kernel"))


def compile_for(wanted: str, cache: Path) -> None:
    """The only way to learn which types the kernels are called with is to run the jobs."""
    os.environ.update(GUMBELKIT_LEVEL=wanted, NUMBA_CACHE_DIR=str(cache))
    if wanted in (level.V3, level.INSTRUCTIONS):
        subprocess.run([sys.executable, "-m", "gumbelkit", "compile"], check=True)
        return
    # This processor runs the jobs with narrower instructions. The same types are then compiled with the right ones.
    rehearsal = cache.with_name("rehearsal")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(rehearsal)}
    subprocess.run([sys.executable, "-m", "gumbelkit", "compile"], check=True, env=environment)
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=use_instructions, initargs=(wanted,)) as pool:
        list(pool.map(compile_again, entries_in(rehearsal)))


def use_instructions(wanted: str) -> None:
    """Before any kernel is imported. What this process compiles, it cannot run."""
    level.INSTRUCTIONS = wanted


def compile_again(entry: Path) -> None:
    *module, name = entry.name.partition(f".{sys.implementation.cache_tag}.")[0].split(".")
    getattr(import_module(".".join(module)), name).compile(read_entry(entry)["signature"])


def main() -> None:
    if level.LEVEL == level.NATIVE or "GUMBELKIT_LEVEL" in os.environ:
        sys.exit("Build the wheel on an x86-64 processor with AVX2, and without GUMBELKIT_LEVEL.")
    with tempfile.TemporaryDirectory() as folder:
        source, cache = Path(folder) / "source", Path(folder) / "cache"
        shutil.copytree(ROOT / "gumbelkit", source / "gumbelkit", ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, source)
        for wanted in (level.V3, level.V4):
            compile_for(wanted, cache)
        (shipped := source / SHIPPED.resolve().relative_to(ROOT)).mkdir()
        for entry in entries_in(cache):
            shutil.copy(entry, shipped)
        subprocess.run([sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", sys.argv[1], source], check=True)


if __name__ == "__main__":
    main()
