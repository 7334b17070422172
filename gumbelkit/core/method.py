"""A method: one trial, one stopping rule and one estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gumbelkit.core.estimator import Estimator
from gumbelkit.core.plugin import Plugin, instance_of
from gumbelkit.core.registry import KINDS, origin_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import PairHMM, TrialDistribution


@dataclass(frozen=True)
class Method:
    trial: TrialDistribution
    stopping: StoppingTime
    estimator: Estimator
    name: str = ""

    def __post_init__(self) -> None:
        for kind, (_, base) in KINDS.items():
            object.__setattr__(self, kind, instance_of(base, getattr(self, kind)))
        if not self.name:
            object.__setattr__(self, "name", " ".join(map(_label, self.parts.values())))

    @property
    def parts(self) -> dict[str, Plugin]:
        return {kind: getattr(self, kind) for kind in KINDS}

    def to_dict(self) -> dict[str, Any]:
        """An entry for an experiment's `methods`."""
        return {"name": self.name} | {kind: part.to_dict() for kind, part in self.parts.items()}

    def versions(self) -> dict[str, dict[str, str]]:
        return {part.name: origin_of(part) for part in self.parts.values()}

    def objection(self, scheme: Scheme, hmm: PairHMM) -> str | None:
        """Why these three make no sense together, or None if they do."""
        if reason := self.estimator.objection(self.stopping):
            return reason
        needs, clock = self.estimator.needs(scheme), self.stopping.clock()
        alignment = needs.alignment
        if alignment == "chain" and not needs.chains:
            return "it asks for chains, so its Needs must describe them"
        if alignment == "chain" and (reason := objection_to_chains(scheme, hmm)):
            return reason
        if needs.chains and needs.chains.survey and not _draws_every_pair(hmm, scheme):
            return "for K, one state of the trial must draw every letter pair"
        if alignment == "chain" and not (clock and clock.counts_squares):
            return "the windows of chains are fixed lengths"
        if alignment == "local" and not hmm.is_target(scheme):
            return "it fits unweighted local alignments, so the trial must be the target itself"
        if alignment == "local" and not (clock and clock.counts_squares):
            return "it fits local alignments, so the length must be fixed"
        if alignment == "global" and hmm.resample and clock is None:
            return "a trial that resamples needs a stopping rule with a clock"
        return None


def objection_to_chains(scheme: Scheme, hmm: PairHMM) -> str | None:
    if scheme.translation:
        return "chains do not serve translated schemes"
    if not {state.emits for state in hmm.states} >= ({"pair", "row", "column"} if scheme.gaps else {"pair"}):
        return "a chain stays near its own path, so the trial must draw pairs and both kinds of gap"
    return None


def _draws_every_pair(hmm: PairHMM, scheme: Scheme) -> bool:
    support = np.count_nonzero(scheme.pair_frequencies)
    return any(np.count_nonzero(hmm.states[index].probabilities) == support for index in hmm.emitting("pair"))


def _label(plugin: Plugin) -> str:
    """The plugin's name, with the options that were given."""
    options = plugin.model_dump(mode="json", exclude_unset=True)
    return plugin.name + (f"({', '.join(f'{key}={value}' for key, value in options.items())})" if options else "")
