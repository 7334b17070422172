"""What `run` and `compare` return."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.core.law import Quantity
from gumbelkit.results.result import FORMAT_VERSION, Result


class Failure(NamedTuple):
    name: str
    scheme: str
    message: str


class Standing(NamedTuple):
    """How a method did against the others on the same scheme and budget."""

    rank: int
    reference: Quantity
    bias: Quantity
    rmse: float
    efficiency: Quantity | None
    """1 / (mean squared error × seconds), relative to the best. None for a method that draws no samples."""


@dataclass(frozen=True)
class Outcome:
    """One method on one scheme and budget. `result` pools the replicates."""

    result: Result
    budget: dict[str, float]
    replicates: list[Quantity]
    depth: float
    """The deepest stopping level, which `axis` describes."""
    axis: str
    standing: Standing | None = None

    @property
    def reported_stderr(self) -> float | None:
        """Of one replicate, by its own account."""
        stderr = self.result.lambda_.stderr
        return None if stderr is None else stderr * len(self.replicates) ** 0.5

    @property
    def observed_stderr(self) -> float | None:
        """Of one replicate, from their spread."""
        values = [replicate.value for replicate in self.replicates]
        return float(np.std(np.subtract(values, values[0]), ddof=1)) if len(values) > 1 else None

    @property
    def seconds(self) -> float:
        """Of one replicate."""
        return self.result.seconds / len(self.replicates)

    def to_dict(self) -> dict[str, Any]:
        data = self.result.to_dict() | {
            "budget": self.budget,
            "replicates": [replicate.to_dict() for replicate in self.replicates],
            "reported_stderr": self.reported_stderr,
            "observed_stderr": self.observed_stderr,
        }
        standing = self.standing._asdict() if self.standing else {}
        return data | {
            name: value.to_dict() if isinstance(value, Quantity) else value for name, value in standing.items()
        }


@dataclass(frozen=True)
class Report:
    outcomes: list[Outcome]
    failures: list[Failure]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "methods": [outcome.to_dict() for outcome in self.outcomes],
            "failures": [failure._asdict() for failure in self.failures],
        }
