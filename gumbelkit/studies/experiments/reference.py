"""The true values that a comparison judges by."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from gumbelkit.core.law import Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import Result

Given = float | Quantity | Mapping[str, Any] | Result
"""One scheme's reference: λ; λ with its error; `lambda` and `K`, each as either of those; or an estimate."""


class Truth(NamedTuple):
    lambda_: Quantity
    K: Quantity | None = None

    def as_given(self) -> Given:
        return {"lambda": self.lambda_} | ({"K": self.K} if self.K else {})


def _quantity(name: str, given: Any) -> Quantity:
    value, stderr = given if isinstance(given, Quantity) else (given, 0.0)
    if isinstance(given, Mapping) and given.keys() == {"value", "stderr"}:
        value, stderr = given["value"], given["stderr"]
    numbers = all(isinstance(each, Real) and not isinstance(each, bool) for each in (value, stderr or 0))
    if not (numbers and 0 < value < math.inf and 0 <= (stderr or 0) < math.inf):
        raise InputError(f"The reference is {quoted(given)}. Give a positive {name}, or its value and stderr.")
    return Quantity(float(value), float(stderr or 0))


def truth_of(given: Given, scheme: Scheme) -> Truth:
    if isinstance(given, Result):
        if not _same_scores(given.scheme, scheme):
            raise InputError(
                f"The reference is an estimate of another scheme, {given.scheme}, with frequencies "
                f"{given.scheme.sources.frequencies}. Give one of {scheme}, with {scheme.sources.frequencies}."
            )
        return Truth(_quantity("λ", given.lambda_), given.K)
    if isinstance(given, Mapping) and "lambda" in given and given.keys() <= {"lambda", "K"}:
        return Truth(_quantity("λ", given["lambda"]), _quantity("K", given["K"]) if "K" in given else None)
    return Truth(_quantity("λ", given))


def _same_scores(first: Scheme, second: Scheme) -> bool:
    """Their ungapped λ and H stand for their scores and frequencies."""
    numbers = [(each.ungapped.lambda_, each.ungapped.H, each.stride, each.frameshift) for each in (first, second)]
    return first.gaps == second.gaps and all(map(math.isclose, *numbers))


def truths_of(reference: Given | Sequence[Given], schemes: Sequence[Scheme]) -> list[Truth]:
    listed = reference if isinstance(reference, Sequence) and not isinstance(reference, Quantity) else [reference]
    if len(listed) != len(schemes):
        raise InputError(
            f"There are {len(listed)} reference values for {len(schemes)} schemes. Give a positive λ for each."
        )
    return list(map(truth_of, listed, schemes))
