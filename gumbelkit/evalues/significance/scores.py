"""The significance of scores: E-values, p-values and bit scores, and the score that an E-value needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.law import GumbelLaw
from gumbelkit.core.scheme import lattice
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import FORMAT_VERSION, Result
from gumbelkit.evalues.significance import formula
from gumbelkit.evalues.significance.validity import length_cautions, overstatements, scheme_cautions

LARGEST_SCORE = 1e15
_REMEDY = " To simulate it, use 'gumbelkit evalue' with --method auto, or gumbelkit.assess."


class Values(NamedTuple):
    """Arrays of values and of their standard errors; plain numbers if the arguments were."""

    value: Any
    stderr: Any

    def to_dict(self) -> dict[str, Any]:
        """The logarithm of an exact zero is None."""
        missing = np.array(None)
        return {name: np.where(np.isfinite(array), array, missing).tolist() for name, array in self._asdict().items()}


@dataclass(frozen=True)
class Significance:
    """Logarithms are natural. They stay finite where `evalue` and `pvalue` underflow to zero."""

    score: Any
    log_evalue: Values
    bits: Values
    method: str = "formula"
    warnings: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def evalue(self) -> Values:
        return _exponential(self.log_evalue)

    @property
    def log_pvalue(self) -> Values:
        logs, errors = self.log_evalue
        expected = np.exp(np.clip(logs, -40, 6.5))
        chance = -np.expm1(-expected)
        return Values(np.where(logs < -40, logs, np.log(chance))[()], errors * expected * np.exp(-expected) / chance)

    @property
    def pvalue(self) -> Values:
        return _exponential(self.log_pvalue)

    def to_dict(self) -> dict[str, Any]:
        quantities = {name: getattr(self, name) for name in ("evalue", "pvalue", "bits", "log_evalue", "log_pvalue")}
        for name in ("evalue", "pvalue"):
            quantities[f"log10_{name}"] = Values(*(part / math.log(10) for part in quantities[f"log_{name}"]))
        return {
            "format_version": FORMAT_VERSION,
            "score": np.asarray(self.score).tolist(),
            **{name: values.to_dict() for name, values in quantities.items()},
            "method": self.method,
            **self.provenance,
            "warnings": list(self.warnings),
        }


def _exponential(logs: Values) -> Values:
    value = np.exp(np.minimum(logs.value, 700))
    return Values(value, value * logs.stderr)


def law_of(source: Result | GumbelLaw) -> GumbelLaw:
    if isinstance(source, GumbelLaw):
        return source
    if not isinstance(source, Result):
        raise InputError(f"E-values need a result, not {quoted(source)}. Pass what estimate or load_result returns.")
    if source.law is None:
        raise InputError("This result holds λ alone, and E-values need K too. Estimate again with --parameters all.")
    return source.law


def checked(name: str, given: ArrayLike, least: float, most: float) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name} is {quoted(given)}; give a number, or an array of numbers.") from None
    wrong = ~((values >= least) & (values <= most))
    if wrong.any():
        positive = "be positive and " if least > 0 else ""
        raise InputError(
            f"The {name} is {values[wrong].flat[0]:g}; it must {positive}lie between {least:g} and {most:g}."
        )
    return values


def checked_strands(strands: int) -> int:
    if isinstance(strands, bool) or strands not in (1, 2):
        raise InputError(f"The number of strands is {quoted(strands)}; give 1 or 2.")
    return int(strands)


def flat_search(first: Floats, rows: ArrayLike, columns: ArrayLike, sequences: ArrayLike) -> tuple[Any, list[Floats]]:
    """The common shape, then `first`, the row length, the mean column length and the count as flat arrays."""
    given = {"row length": rows, "column length": columns, "number of sequences": sequences}
    arrays = [checked(name, value, 1, limits.SEQUENCE_LENGTH) for name, value in given.items()]
    try:
        arrays = list(np.broadcast_arrays(first, *arrays))
    except ValueError:
        raise InputError(
            f"The arrays have shapes {[array.shape for array in (first, *arrays)]}; give one shape."
        ) from None
    values, row_length, total, count = (array.ravel() for array in arrays)
    if (count > total).any():
        raise InputError(f"{count.max():g} sequences cannot have a total length below that. Give their total length.")
    return arrays[0].shape, [values, row_length, total / count, count]


def bit_scores(law: GumbelLaw, scores: Floats) -> Values:
    (rate, prefactor), covariance = law.numbers[:2], law.covariance
    variance = (
        scores**2 * covariance[0, 0] - 2 * scores * covariance[0, 1] / prefactor + covariance[1, 1] / prefactor**2
    )
    return Values((rate * scores - math.log(prefactor)) / math.log(2), np.sqrt(np.maximum(variance, 0)) / math.log(2))


def provenance(source: Result | GumbelLaw) -> dict[str, Any]:
    return {"seed": source.seed, "samples": source.samples} if isinstance(source, Result) else {}


def evalue(
    source: Result | GumbelLaw,
    score: ArrayLike,
    rows: ArrayLike,
    columns: ArrayLike,
    sequences: ArrayLike = 1,
    *,
    strands: int = 1,
) -> Significance:
    """By the formula, the significance of local scores ≥ `score` between sequences of lengths `rows` and `columns`.

    For a database search, `columns` is the total length of its `sequences`. Two `strands` double E. Arguments
    broadcast.
    """
    law, scores = law_of(source), checked("score", score, -LARGEST_SCORE, LARGEST_SCORE)
    shape, (flat, row_length, column_length, count) = flat_search(scores, rows, columns, sequences)
    logs, errors, room = found = formula.evaluate(law, flat, row_length, column_length)
    scheme, count = source.scheme if isinstance(source, Result) else None, count * checked_strands(strands)
    cautions = length_cautions(room, overstatements(scheme, law, flat, row_length, column_length, found))
    cautions += scheme_cautions(scheme, flat.min()) if scheme and flat.size else ()
    warnings = (source.warnings if isinstance(source, Result) else ()) + tuple(each + _REMEDY for each in cautions)
    return Significance(
        flat.reshape(shape)[()],
        Values((logs + np.log(count)).reshape(shape)[()], errors.reshape(shape)[()]),
        bit_scores(law, flat.reshape(shape)),
        warnings=warnings,
        provenance=provenance(source),
    )


def score_for_evalue(
    source: Result | GumbelLaw,
    target: ArrayLike,
    rows: ArrayLike,
    columns: ArrayLike,
    sequences: ArrayLike = 1,
    *,
    strands: int = 1,
) -> Values:
    """The least attainable score whose E-value is at most `target`, and the standard error of that threshold."""
    law, targets = law_of(source), checked("E-value", target, 1e-300, 1e300)
    shape, (flat, row_length, column_length, count) = flat_search(targets, rows, columns, sequences)
    wanted, rate = np.log(flat) - np.log(count * checked_strands(strands)), law.numbers[0]

    def surplus(scores: Floats) -> Floats:
        return formula.log_evalue(law.numbers, scores, row_length, column_length)[0] - wanted

    low = np.zeros(len(flat))
    high = (np.maximum(surplus(low), 0) + 10) / rate
    for _ in range(45):
        middle = (low + high) / 2
        above = surplus(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    fall = (surplus(high) - surplus(high + 0.01 / rate)) * rate / 0.01
    errors = formula.evaluate(law, high, row_length, column_length).log_error / np.abs(fall)
    return Values((lattice.round_up(high, law.span) + 0.0).reshape(shape)[()], errors.reshape(shape)[()])
