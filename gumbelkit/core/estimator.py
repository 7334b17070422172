"""Estimators: from weighted samples to λ and its standard error."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gumbelkit.core.law import GumbelLaw, Quantity
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.errors import InputError


@dataclass(frozen=True)
class Chains:
    """Long chains, of which one is drawn for every 32 samples. `docs/method.md` describes them."""

    rate: float
    """A rough λ."""
    rows: int
    """Those that start windows, in one chain."""
    band: int | None = None
    """The cells on each side of the path. By default, enough for the gaps of the scheme and of the trial."""
    survey: tuple[int, int] | None = None
    """To sum what K needs too: how many rows before a record its windows start, and the rows between fresh starts."""
    records: bool = False
    """To be given `ChainRecords` in place of the sums of `ChainSamples`. `rows` is then a chain's whole length."""

    def __post_init__(self) -> None:
        if self.records and self.survey:
            raise InputError("A survey is made of sums, so it does not go with records. Ask for one of the two.")


@dataclass(frozen=True)
class Needs:
    """What an estimator asks of the engine."""

    alignment: Literal["global", "local", "none", "chain"] = "global"
    """`WeightedSamples`; `LocalSamples`; no sampling, and `estimate` is given None; or what `chains` asks for."""
    survey_rate: float | None = None
    """A rough λ. If set, weighted samples come with their end cells and tallies."""
    island_cutoff: float | None = None
    chains: Chains | None = None
    """Giving these sets the alignment to "chain". The lengths of their windows are the stopping rule's."""

    def __post_init__(self) -> None:
        if self.chains and self.alignment == "global":
            object.__setattr__(self, "alignment", "chain")


@dataclass(frozen=True)
class Estimate:
    lambda_: Quantity
    law: GumbelLaw | None = None
    extras: Mapping[str, Quantity] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


class Estimator(Plugin):
    """Turns samples into an estimate. It raises `EstimationError` if they determine none."""

    def needs(self, scheme: Scheme) -> Needs:
        return Needs()

    def objection(self, stopping: StoppingTime) -> str | None:
        """Why this estimator makes no sense with `stopping`, or None if it does."""
        return None

    def summarise(self, samples: Any, scheme: Scheme) -> Any:
        """What to keep of one part of the samples: the samples themselves, or an array whose rows stack.

        Parts are summarised on several threads. All but the last hold a multiple of 32 samples.
        """
        return samples

    @abstractmethod
    def estimate(self, samples: Any, scheme: Scheme) -> Estimate:
        """The estimate from all that `summarise` kept."""
