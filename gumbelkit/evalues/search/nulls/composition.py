"""The null `composition`: independent letters with the whole subject's composition."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels import memory
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.repeats import width_for
from gumbelkit.evalues.search.nulls.first_moment import FirstMoment


class Composition(FirstMoment):
    descriptions: ClassVar[Mapping[str, str]] = {"composition": "the subject's whole composition"}

    def distributions(self, subjects: Packed, room: Floats | None = None) -> Floats:
        """One letter of the scheme's frequencies is added, for a subject that has only ambiguity letters."""
        letters = self.ground.aligner.letters
        out = memory.aligned(2, len(subjects.letters), width_for(letters.standard))
        for index, start in enumerate(subjects.starts[:-1].tolist()):
            codes = subjects.sequence(index)
            counts = np.bincount(codes, minlength=letters.standard)[: letters.standard] + letters.subject_frequencies
            out[:, start : start + len(codes), : letters.standard] = counts / counts.sum()
        return out
