"""A distribution of letters for each position of a subject, which stands in for it under a null."""

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES, load, store
from gumbelkit.compute.kernels.jit import inline, kernel
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed
from gumbelkit.engine.local.repeats import PREDICTING, predict_letters, repeat_model, width_for

REACH = 20
"""A letter's weight in a window falls evenly from 1 at the centre to 0 this far away."""
# Letters of the scheme's frequencies that are added to a window. `benchmarks/constants.py` refits them.
DNA_PSEUDOCOUNT, OTHER_PSEUDOCOUNT = 0.5, 1e-3
"""For `local`, which should follow the subject closely. The second only serves a window of ambiguity letters."""
REPEATS_PSEUDOCOUNT = 5.0
"""Outside repeats, that null should add little to `local`."""
TRANSLATED_PSEUDOCOUNT = 20.0
"""DNA has runs of one residue in some frame, and they seize on any excess that a window holds by chance."""


@inline
def _tally(slopes: Floats, sequence: Integers, at: int, standard: int, change: int) -> int:
    """Counts a letter of the reversed sequence, if there is a standard one at `at`."""
    if not 0 <= at < len(sequence) or sequence[len(sequence) - 1 - at] >= standard:
        return 0
    slopes[sequence[len(sequence) - 1 - at]] += change
    return change


@kernel
def _fill_windows(
    subjects: Packed, standard: int, pseudocounts: Floats, added: Floats, work: Floats, out: Floats
) -> None:
    """A triangular window's counts have second differences of just three letters. Being whole, they stay exact."""
    slopes, counts, vectors = work[0], work[1], work.shape[1] // LANES
    for index in range(len(subjects.starts) - 1):
        offset = subjects.starts[index]
        sequence = subjects.letters[offset : subjects.starts[index + 1]]
        for vector in range(2 * vectors):
            store(slopes, (vector,), 0)
        slope = count = 0
        for j in range(1 - REACH, len(sequence)):
            for distance, change in ((REACH - 1, 1), (-1, -2), (-REACH - 1, 1)):
                slope += _tally(slopes, sequence, j + distance, standard, change)
            count += slope
            for vector in range(vectors):
                window = load(counts, (vector,), 0) + load(slopes, (vector,), 0)
                store(counts, (vector,), window)
                for null in range(len(out) if j >= 0 else 0):
                    shares = (window + load(pseudocounts[null], (vector,), 0)) * (1 / (count + added[null]))
                    store(out[null, offset + j], (vector,), shares)


class Positions:
    """There are two for each. The first is the composition around that position of the reversed subject. The second is
    what the subject's other letters predict, by tandem repeats where there are any, and else by a smoother window."""

    def __init__(self, letters: Letters) -> None:
        self._standard, self._repeats = letters.standard, repeat_model(letters, PREDICTING)
        local = DNA_PSEUDOCOUNT if letters.kind == "nucleotide" else OTHER_PSEUDOCOUNT
        added = [TRANSLATED_PSEUDOCOUNT] * 2 if letters.scheme.translation else [local, REPEATS_PSEUDOCOUNT]
        self._added = REACH * np.array(added, np.float32)
        self.width = width_for(letters.standard)
        self._pseudocounts = memory.aligned(len(added), self.width)
        self._pseudocounts[:, : letters.standard] = np.outer(self._added, letters.subject_frequencies)

    def shares(self, subjects: Packed, room: Floats | None = None) -> Floats:
        """(which of the two, position among all the letters, letter), in whole vectors. `room` is memory to use."""
        shape = len(self._added), len(subjects.letters), self.width
        out = memory.aligned(*shape) if room is None else room[: np.prod(shape)].reshape(shape)
        _fill_windows(subjects, self._standard, self._pseudocounts, self._added, memory.aligned(2, self.width), out)
        predict_letters(self._repeats, subjects, out[1])
        return out
