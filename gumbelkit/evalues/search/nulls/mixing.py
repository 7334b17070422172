"""How the p-values of several nulls become one."""

from typing import NamedTuple

import numpy as np

from gumbelkit.engine.local.positions import POSITION_NULLS
from gumbelkit.evalues.search.nulls.evidence import EvidenceTable, mixture
from gumbelkit.evalues.search.options import NULLS


class Mixing(NamedTuple):
    nulls: tuple[str, ...]
    floor: str | None
    """A null that is not mixed with the others. The p-value is the greater of its own and their mixture's."""
    simulated: bool
    """Whether the nulls of positions were simulated, so that their errors are independent."""
    has_runs: bool
    """Whether runs are the rule in the alphabet. `repeats` then overstates p as `local` understates it."""

    @property
    def slack(self) -> int:
        """The p-value of `scheme` or `library` is at most so many times the final one."""
        return 1 if self.floor else len(self.nulls)

    def __str__(self) -> str:
        parts = [NULLS[name] for name in self.nulls if name != self.floor]
        mixed = f"an even mixture of {', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)
        if self.floor and mixed:
            return f"{NULLS[self.floor]} or, if that gives a greater p-value, {mixed}"
        return NULLS[self.floor] if self.floor else mixed

    def of(self, chances: dict[str, EvidenceTable]) -> EvidenceTable:
        parts = {name: chances[name] for name in self.nulls if name != self.floor}
        if self.has_runs and parts.keys() >= set(POSITION_NULLS):
            log_mean = np.mean([parts[name]["log_value"] for name in POSITION_NULLS], axis=0)
            for name in POSITION_NULLS:
                parts[name] = parts[name].copy()
                parts[name]["log_value"] = log_mean
        together = [name in POSITION_NULLS and not self.simulated for name in parts]
        if self.floor is None:
            return mixture(list(parts.values()), together)
        least = chances[self.floor]
        if not parts:
            return least
        mixed = mixture(list(parts.values()), together)
        return np.where(mixed["log_value"] > least["log_value"], mixed, least)
