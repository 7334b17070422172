"""The nulls `local` and `repeats`."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gumbelkit.arrays import Codes, Floats
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.positions import Positions
from gumbelkit.engine.local.repeats import is_dna_or_protein
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.first_moment import FirstMoment
from gumbelkit.evalues.search.nulls.kept_shares import KeptShares
from gumbelkit.evalues.search.nulls.null import Hopeless
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.evidence import EvidenceTable, log_chance, log_expected


class LocalAndRepeats(FirstMoment):
    descriptions: ClassVar[Mapping[str, str]] = {
        "local": "the subject's local composition",
        "repeats": "the subject's tandem repeats",
    }

    def __init__(self, ground: Ground, chosen: Sequence[str], subjects: Sequence[Codes]) -> None:
        super().__init__(ground, chosen, subjects)
        self._positions = Positions(ground.aligner.letters)
        self._kept_shares = KeptShares(self._positions.shares, ground.aligner.letters.standard)
        self._has_runs = "library" in chosen and not is_dna_or_protein(ground.aligner.letters)

    def distributions(self, subjects: Packed, room: Floats | None = None) -> Floats:
        """A protein's are five times as large, and seldom asked for twice."""
        is_dna = self.ground.aligner.letters.standard == 4
        return (self._kept_shares if is_dna else self._positions).shares(subjects, room)

    def calculated(self, pairs: Pairs, hopeless: Hopeless, rough: bool) -> list[EvidenceTable]:
        """Where runs are the rule in the alphabet, `repeats` overstates p as much as `local` understates it."""
        parts = super().calculated(pairs, hopeless, rough)
        if self._has_runs:
            log_mean = log_expected(np.mean([log_chance(part["log_value"]) for part in parts], axis=0))
            for part in parts:
                part["log_value"] = log_mean
        return parts
