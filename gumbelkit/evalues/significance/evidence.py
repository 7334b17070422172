"""The chance of a score under one null, and under a mixture of nulls."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gumbelkit.arrays import Floats

LEAST_CHECKED = math.log(1e-30)
"""Formulas and first moments have been set against the simulator down to this p-value."""
# A part with a smaller share of a mixture does not make it an extrapolation.
_TELLING_SHARE = 0.1


class Evidence(NamedTuple):
    log_value: float
    """Of p; or of the expected number of alignments, until `as_chances` has turned it into p."""
    log_error: float
    method: str
    samples: int = 0
    extrapolated: bool = False
    """The value lies past what simulation has seen: past its own samples, or else past `LEAST_CHECKED`."""


EvidenceTable = NDArray[np.void]
"""The `Evidence` of many pairs, as a structured array with the same fields."""
_FIELDS = np.dtype(list(zip(Evidence._fields, (float, float, object, np.int64, bool), strict=True)))


def table_of(rows: Sequence[Evidence]) -> EvidenceTable:
    return np.array([tuple(row) for row in rows], _FIELDS)


def table_from(log_values: Floats, log_errors: ArrayLike, method: ArrayLike, extrapolated: ArrayLike) -> EvidenceTable:
    table = np.zeros(len(log_values), _FIELDS)
    table["log_value"], table["log_error"] = log_values, log_errors
    table["method"], table["extrapolated"] = method, extrapolated
    return table


def log_mean(logs: Floats | list[Floats], axis: int = 0) -> Floats:
    """The logarithm of the mean of the numbers that have these logarithms."""
    return np.asarray(np.logaddexp.reduce(logs, axis=axis) - math.log(np.shape(logs)[axis]))


def log_chance(log_evalue: Floats | float) -> Floats:
    """ln(1 − exp(−E))."""
    return np.where(np.less(log_evalue, -30), log_evalue, np.log(-np.expm1(-np.exp(np.clip(log_evalue, -30, 6)))))


def log_expected(log_p: Floats) -> Floats:
    """The inverse of `log_chance`. A chance that cannot be told from 1 gives about 14."""
    return np.where(log_p < -30, log_p, np.log(-np.log(-np.expm1(log_p.clip(-30, -1e-6)))))


def as_chances(expected: EvidenceTable) -> EvidenceTable:
    """From expected numbers of alignments to the chances of at least one."""
    chances, numbers = expected.copy(), np.exp(expected["log_value"].clip(-30, 6))
    chances["log_value"] = log_chance(expected["log_value"])
    chances["log_error"] *= numbers / np.expm1(numbers)
    return chances


def mixture(parts: Sequence[EvidenceTable], weights: Sequence[int], alike: bool = False) -> EvidenceTable:
    """The mean of p-values is the p-value under a mixture of their nulls. Parts that are `alike` err together."""
    logs, errors, beyond = (
        np.array([part[name] for part in parts]) for name in ("log_value", "log_error", "extrapolated")
    )
    logs += np.log(np.divide(weights, sum(weights)))[:, None]
    total = np.logaddexp.reduce(logs)
    shares = np.exp(logs - total)
    error = np.linalg.norm(shares * errors, 1 if alike else 2, axis=0)
    method = parts[0]["method"]
    for part in parts[1:]:
        method = method + "+" + part["method"]
    mixed = table_from(total.clip(max=0), error, method, (beyond & (shares > _TELLING_SHARE)).any(axis=0))
    mixed["samples"] = sum(part["samples"] for part in parts)
    return mixed
