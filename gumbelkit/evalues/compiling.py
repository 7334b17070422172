"""Compiles the kernels of every common job ahead of use, by doing each job once on made-up sequences."""

import logging
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import numpy as np

import gumbelkit
from gumbelkit.compute.kernels.cache import folders, writable_folder
from gumbelkit.compute.kernels.jit import KEEPS_KERNELS
from gumbelkit.compute.scheduling.settings import Progress, choose_threads
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError

_UNEVEN = {"deletion": {"open": 11, "extend": 1}, "insertion": {"open": 13, "extend": 1}}
# More letters than a register can look up, as in Reseek's Mu.
_LARGE = {"alphabet": list("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghij"), "scores": (9 * np.eye(36) - 2).tolist()}
# One scheme for each shape of kernel: the slowest to compile first.
_SCHEMES: list[dict[str, Any]] = [
    {"like": "blastp"},
    {"like": "blastx", "translated": {"frameshift": 15}},
    {"like": "minimap2"},
    {"like": "blastx"},
    {"like": "blastn"},
    {"like": "edlib", "mode": "glocal"},
    {"like": "needle"},
    {"like": "minimap2", "mode": "glocal"},
    {"matrix": _LARGE, "frequencies": "uniform", "gaps": {"open": 11, "extend": 1}},
    {"like": "lastz"},
    {"like": "last"},
    {"matrix": "BLOSUM62", "gaps": _UNEVEN},
    {"matrix": "BLOSUM62", "gaps": {"open": 9, "extend": 1}},
    {"matrix": "GONNET", "gaps": {"open": 20, "extend": 2}},
]
_MOST_PROCESSES = 8


def compile_kernels(*, threads: int | None = None, progress: Progress | None = None) -> Path:
    """Compiles what `estimate`, `evalue`, `align`, `annotate` and `threshold` commonly need, and returns its folder.

    It starts new processes, so a script must call it under `if __name__ == "__main__"`.
    """
    if not KEEPS_KERNELS:
        raise InputError("Kernels cannot be kept with this version of numba. Run 'pip install --upgrade gumbelkit'.")
    folder = writable_folder()
    if folder is None:
        raise InputError(
            f"Cannot write to {' or '.join(map(str, folders()))}. Set NUMBA_CACHE_DIR to a writable folder."
        )
    processes, context = min(choose_threads(threads), _MOST_PROCESSES), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, logging.disable, (logging.WARNING,)) as pool:
        jobs = [pool.submit(_common_jobs, keys) for keys in _SCHEMES] + [pool.submit(_profile_jobs)]
        for done, future in enumerate(as_completed(jobs), 1):
            future.result()
            if progress:
                progress(done / len(jobs))
    return folder


def _common_jobs(keys: dict[str, Any]) -> None:
    scheme, run = gumbelkit.make_scheme(**keys), dict[str, Any](seed=0, threads=1)
    (_local_jobs if scheme.is_local else _anchored_jobs)(scheme, run)


def _profile_jobs() -> None:
    random = np.random.default_rng(0)
    scores, subjects = random.normal(-1, 1.5, (20, 4)), ["".join(random.choice(list("ACGT"), 60)) for _ in range(20)]
    for mode in ("local", "glocal"):
        keys = {"gaps": {"open": 4, "extend": 1}, "mode": mode}
        gumbelkit.align(scores, subjects, keys, max_evalue=1, threads=1)
        gumbelkit.align(scores, subjects[:1], keys, statistic="sum", threads=1)


def _anchored_jobs(scheme: Scheme, run: dict[str, Any]) -> None:
    queries, subjects = _sequences(scheme)
    gumbelkit.align(queries, subjects, scheme, **run)
    (found,) = gumbelkit.threshold(queries[1:], 1e-4, scheme, subject_length=40, **run)
    gumbelkit.assess(scheme, found.score, 20, 40, samples=1024, **run)


def _local_jobs(scheme: Scheme, run: dict[str, Any]) -> None:
    result = gumbelkit.estimate(scheme, rel_error=0.01, **run)
    gumbelkit.diagnose_phase(scheme)
    score = float(gumbelkit.score_for_evalue(result, 1e-4, 40, 40 * scheme.stride).value)
    gumbelkit.simulate_pvalue(result, score, 40, 40 * scheme.stride, samples=1024, **run)
    gumbelkit.simulate_pvalue(result, score / 4, 40, 40 * scheme.stride, samples=1024, **run)

    queries, subjects = _sequences(scheme)
    searches: list[dict[str, Any]] = [{}, {"max_evalue": 1e-3}, {"max_evalue": 1e-3, "hits_per_pair": 2}]
    for options in searches:
        gumbelkit.align(queries, subjects, result, **options, **run)
    searches = [{"statistic": "sum"}, {"null": "shuffle"}, {"mask_repeats": True}]
    for options in searches:
        gumbelkit.align(queries[1:], subjects[:1], result, **options, **run)
    gumbelkit.threshold(queries[1:], 0.01, result, subject_length=40, **run)
    gumbelkit.threshold(queries[1:], 1e-4, result, subjects=subjects, **run)
    # Two copies in a long subject are found in pieces; a long match outgrows the lanes of 16 bits.
    gumbelkit.align(queries[1:], [subjects[0][1] + subjects[1][1] * 9 + subjects[0][1]], result, hits_per_pair=3, **run)
    gumbelkit.align(queries[0][1] * 40, subjects[0][1] * 40, result, null="scheme", **run)
    with tempfile.TemporaryDirectory() as folder:
        (hits := Path(folder) / "hits").write_text("q0\ts0\t100\t9\t0\t0\t1\t27\t1\t9\t1\t20\n")
        "".join(gumbelkit.annotate(result, hits, queries=queries, subjects=subjects, **run))


def _sequences(scheme: Scheme) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """A long query and a short one, which are both related to the first subject."""
    from Bio.Seq import translate

    random = np.random.default_rng(0)
    subjects = ["".join(random.choice(scheme.alphabet, 200, p=scheme.row_frequencies)) for _ in range(80)]
    query = subjects[0]
    if scheme.translation:
        query = "".join(random.choice(["GCT", "TGG", "AAA", "GAT", "TTC", "CAC", "ATG", "CCA", "AAC"], 200))
        subjects[0] = str(translate(query))
    queries = [query, query[: 20 * scheme.stride]]
    return [(f"q{k}", each) for k, each in enumerate(queries)], [(f"s{k}", each) for k, each in enumerate(subjects)]
