"""What `run` and `compare` return."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.core.law import Quantity
from gumbelkit.display import Tabular, html_table, printable, with_error
from gumbelkit.estimation.results.result import FORMAT_VERSION, Result


class Failure(NamedTuple):
    name: str
    scheme: str
    message: str


class Run(NamedTuple):
    """What is kept of one replicate, besides its λ."""

    number: int
    seconds: float
    K: Quantity | None


class Accuracy(NamedTuple):
    """Of one parameter, against its reference."""

    reference: Quantity
    bias: Quantity
    rmse: float
    coverage: float | None
    """The share of the replicates whose 95% interval holds the reference. None if they have no standard errors."""


class Difference(NamedTuple):
    """A method's λ less another's, replicate by replicate, where the two saw the same samples."""

    against: str
    lambda_: Quantity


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
    runs: tuple[Run, ...] = ()
    """One for each replicate; or none, if a stored report lacks them."""
    sample_group: int | None = None
    """Outcomes of one scheme and budget that have the same number saw the same sequence pairs."""
    coverage: float | None = None
    """Of λ, as in `Accuracy`. This and the rest come with `standing`."""
    accuracy_of_k: Accuracy | None = None
    difference: Difference | None = None
    """From the best ranked of its sample group."""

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

    def summary(self, whole: bool) -> dict[str, Any]:
        """The cells of its row in a table. Unless `whole`, a ranking leaves out the chance of stopping."""
        result, standing, diagnostics = self.result, self.standing, self.result.diagnostics
        record: dict[str, Any] = {"rank": standing.rank} if standing else {}
        record |= {"name": result.method["name"], "lambda": result.lambda_} | ({"K": result.K} if result.K else {})
        if len(self.replicates) > 1 or standing:
            record |= {"reported se": self.reported_stderr, "observed se": self.observed_stderr}
        if standing:
            record |= {"bias": standing.bias, "rmse": standing.rmse}
        record["mean length"] = result.mean_length
        if diagnostics and (whole or not standing):
            record["P(stop)"] = Quantity(**diagnostics["reach_probability"])
        effective = diagnostics.get("effective_samples")
        record |= {
            "samples": round(result.samples / len(self.replicates)),
            "ESS": None if effective is None else round(effective / len(self.replicates)),
            "pareto k": diagnostics.get("pareto_k"),
            "seconds": self.seconds,
        }
        return record | ({"efficiency": standing.efficiency} if standing and standing.efficiency else {})

    def details(self) -> dict[str, Any]:
        """The cells of its row in a second table, of those that apply."""
        record: dict[str, Any] = {}
        several = len(self.replicates) > 1
        if "cells" in self.budget and "cells" in self.result.diagnostics:
            record["cells"] = round(self.result.diagnostics["cells"] / len(self.replicates))
        if several and self.coverage is not None:
            record["coverage"] = self.coverage
        if self.difference:
            record |= {"paired difference": self.difference.lambda_, "against": self.difference.against}
        if of_k := self.accuracy_of_k:
            record |= {"K bias": of_k.bias, "K rmse": of_k.rmse} | ({"K coverage": of_k.coverage} if several else {})
        return record

    def setting(self) -> dict[str, Any]:
        budget = ", ".join(f"{name} {value:g}" for name, value in self.budget.items())
        return {
            "scheme": str(self.result.scheme),
            "budget": budget,
            "replicates": len(self.replicates),
            "seed": self.result.seed,
        }

    def __repr__(self) -> str:
        return printable(f"<Outcome of {self.result.method['name']}: λ {with_error(*self.result.lambda_)}>")

    def to_dict(self) -> dict[str, Any]:
        data = self.result.to_dict() | {
            "budget": self.budget,
            "replicates": [
                rate.to_dict() | (_plain(run) if run else {}) for rate, run in zip_longest(self.replicates, self.runs)
            ],
            "sample_group": self.sample_group,
            "reported_stderr": self.reported_stderr,
            "observed_stderr": self.observed_stderr,
            "last_stop": {"level": self.depth, "axis": self.axis},
        }
        if self.standing:
            data |= _plain(self.standing) | {"coverage": self.coverage}
        if self.accuracy_of_k:
            data["accuracy_of_K"] = _plain(self.accuracy_of_k)
        if self.difference:
            data["difference"] = {"against": self.difference.against, **self.difference.lambda_.to_dict()}
        return data


def _plain(fields: Run | Accuracy | Standing) -> dict[str, Any]:
    return {name: value.to_dict() if isinstance(value, Quantity) else value for name, value in fields._asdict().items()}


@dataclass(frozen=True)
class Report(Tabular):
    outcomes: list[Outcome]
    failures: list[Failure]

    def _records(self) -> list[dict[str, Any]]:
        return [outcome.summary(True) | outcome.setting() | outcome.details() for outcome in self.outcomes]

    def __repr__(self) -> str:
        return f"<Report: {len(self.outcomes):,} outcomes, {len(self.failures):,} failures>"

    def _repr_html_(self) -> str:
        records = [
            outcome.summary(False) | outcome.details() | outcome.setting() | {"seed": str(outcome.result.seed)}
            for outcome in self.outcomes
        ]
        columns = list(dict.fromkeys(name for record in records for name in record))
        notes = [f"{each.name} on {each.scheme} failed: {each.message}" for each in self.failures]
        results = [outcome.result for outcome in self.outcomes]
        notes += [f"{result.method['name']}: {warning}" for result in results for warning in result.warnings]
        return html_table("Methods", columns, ([record.get(name) for name in columns] for record in records), notes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "methods": [outcome.to_dict() for outcome in self.outcomes],
            "failures": [failure._asdict() for failure in self.failures],
        }
