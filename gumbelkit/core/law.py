"""Estimated quantities, and the twelve numbers that fix a Gumbel law with its finite-size correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Floats, frozen
from gumbelkit.core.intercepts import intercepts
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.display import with_error
from gumbelkit.errors import InputError

FINITE_SIZE = (
    "a_rows",
    "b_rows",
    "a_columns",
    "b_columns",
    "alpha_rows",
    "beta_rows",
    "alpha_columns",
    "beta_columns",
    "sigma",
    "tau",
)
PARAMETERS = ("lambda", "K", *FINITE_SIZE)

# Which of λ, K and the five slopes each of the twelve numbers comes from.
_PLACES = np.eye(7)[[0, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]]


class Quantity(NamedTuple):
    """A value and its standard error, which is None only for a method that has no controlled error."""

    value: float
    stderr: float | None

    def __float__(self) -> float:
        return float(self.value)

    def to_dict(self) -> dict[str, float | None]:
        return {"value": float(self.value), "stderr": None if self.stderr is None else float(self.stderr)}


@dataclass(frozen=True, eq=False)
class GumbelLaw:
    """λ, K, a₁, b₁, a₂, b₂, α₁, β₁, α₂, β₂, σ, t in the order that aligners built on ALP take them.

    Index 1 is the row sequence. `span` is the step between attainable scores, or 0 to take scores as given.
    """

    numbers: Floats
    covariance: Floats
    span: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "numbers", frozen(self.numbers))
        object.__setattr__(self, "covariance", frozen(self.covariance))
        if self.numbers.shape != (12,) or self.covariance.shape != (12, 12):
            raise InputError(f"A Gumbel law has twelve numbers, not {self.numbers.size}: {', '.join(PARAMETERS)}.")
        if not (np.isfinite(self.numbers).all() and np.isfinite(self.covariance).all()):
            raise InputError("The numbers of a Gumbel law, and their covariance, must be finite.")
        if not 0 <= self.span < np.inf:
            raise InputError(f"The span of a Gumbel law is {self.span:g}; give the step between scores, or 0.")
        if min(self.numbers[:2]) <= 0 or self.covariance.diagonal().min() < 0:
            raise InputError(f"λ and K must be positive, and no variance negative; λ, K are {self.numbers[:2]}.")

    @classmethod
    def from_numbers(cls, numbers: Sequence[float]) -> "GumbelLaw":
        """A law from twelve numbers that carry no errors, such as those that `lastal -v` prints."""
        return cls(frozen(numbers), np.zeros((12, 12)))

    @classmethod
    def from_slopes(cls, scheme: Scheme, values: Floats, covariance: Floats) -> "GumbelLaw":
        """A law from λ, K, a₁, a₂, α₁, α₂ and σ, which fix the intercepts."""
        numbers, jacobian = _PLACES @ values, _PLACES.copy()
        numbers[3::2], derivatives = intercepts(scheme, values[0], values[2:])
        jacobian[3::2] = np.insert(derivatives, 1, 0.0, axis=1)
        return cls(numbers, jacobian @ covariance @ jacobian.T, scheme.span)

    def __repr__(self) -> str:
        return f"<GumbelLaw: λ {with_error(*self['lambda'])}, K {with_error(*self['K'])}>"

    def __getitem__(self, name: str) -> Quantity:
        index = PARAMETERS.index(name)
        return Quantity(float(self.numbers[index]), float(np.sqrt(self.covariance[index, index])))
