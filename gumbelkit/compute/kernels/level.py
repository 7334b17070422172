"""The level of instructions that kernels are compiled for. All processors of one level share their compiled code."""

import os

from llvmlite import binding

from gumbelkit.errors import InputError, quoted

V3, V4, NATIVE = "x86-64-v3", "x86-64-v4", "native"
_OF_V3 = {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"}
_OF_V4 = _OF_V3 | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"}


def _features() -> set[str]:
    """The processor's, less the vector instructions that numba's own settings leave out."""
    try:
        found = {name for name, present in binding.get_host_cpu_features().items() if present}
    except RuntimeError:
        return set()
    model, listed = os.environ.get("NUMBA_CPU_NAME", "").lower(), os.environ.get("NUMBA_CPU_FEATURES")
    if os.environ.get("NUMBA_ENABLE_AVX") == "0" or (model == "generic" and listed is None):
        listed = ""
    if listed is None:
        return found
    return found - {name for name in ("avx2", "avx512f") if f"+{name}" not in listed.split(",")}


def _best_level() -> str:
    features = _features()
    if features >= _OF_V4:
        return V4
    return V3 if features >= _OF_V3 else NATIVE


def _chosen_level(best: str) -> str:
    chosen = os.environ.get("GUMBELKIT_LEVEL") or best
    if chosen != best and (best == NATIVE or chosen not in (V3, V4)):
        remedy = "This processor has no AVX2, so unset it" if best == NATIVE else f"Give {V3} or {V4}, or unset it"
        raise InputError(f"GUMBELKIT_LEVEL is {quoted(chosen)}. {remedy}.")
    return chosen


LEVEL = _chosen_level(_best_level())
"""It decides how kernels lay out their data, and so the types of their arguments."""
INSTRUCTIONS = V3 if LEVEL == V3 else _best_level()
"""Those of `LEVEL`, unless the processor has only AVX2 and is asked for more. It then runs the wider kernels in halves,
which lets it find the types that a wheel must hold for them."""
