"""The further tables of a translated scheme."""

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.draws import alias_tables
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.trial import PairHMM
from gumbelkit.engine.cell import Model
from gumbelkit.engine.entries import Loaded
from gumbelkit.engine.squares.rectangle import CodonModel

_MOST_SKIPS, _MOST_REREADS = 0.2, 0.5
_CODONS = 64


def codon_model(model: Model, plain: Floats, scheme: Scheme, hmm: PairHMM, unit: float) -> CodonModel:
    """`model` and its `plain` table are those of the amino acids which the codons mean."""
    dna, size = scheme.translation, len(plain)
    assert dna
    meanings, bases, slip = dna.letters(scheme.alphabet) + 1, dna.frequencies, hmm.frameshift_chance(scheme)
    skip, rereads = min(slip, _MOST_SKIPS), np.minimum(slip / bases.clip(1e-300), _MOST_REREADS)
    pairs, gaps = len(model.sides[0].start_pair), len(model.sides[0].start_across)
    table = np.zeros((size + 1, size + _CODONS, max(plain.shape[2], (3 * pairs + 1) // 2 * 2, 2 * gaps)), np.float32)
    table[:size, :size, : plain.shape[2]] = plain

    # Ratios by the three nucleotides of a codon, then with the last of them summed out, and so on.
    ratios = np.concatenate(
        [plain[:, meanings, 1 : 1 + pairs], plain[:1, meanings, 1 + pairs : 1 + pairs + gaps].repeat(size, 0)], 2
    )
    two = np.einsum("axyzs,z->axys", ratios.reshape(size, 4, 4, 4, -1), bases)
    one = np.einsum("axys,y->axs", two, bases)
    none = np.einsum("axs,x->as", one, bases)[:, None]
    x, y, z = np.indices((4, 4, 4)).reshape(3, -1)

    def in_frame(before: np.ndarray, first: np.ndarray) -> Floats:
        return np.asarray(1 - skip - rereads[first] * (before == first))[:, None]

    crossings = (
        in_frame(y, z) * one[:, z] + skip * none + (rereads * bases)[y, None] * two[:, y, z],
        in_frame(x, y) * two[:, y, z] + skip * one[:, z],
        skip * two[:, y, z],
    )
    table[:size, size:, : 3 * pairs] = np.concatenate([each[:, :, :pairs] for each in crossings], 2)
    table[size, size:, : 2 * gaps] = np.hstack([one[0, z, pairs:], two[0, y, z, pairs:]])

    # A letter that no codon means is never drawn, but needs a table all the same.
    members = (meanings == np.arange(size)[:, None]) * dna.codon_frequencies
    members[members.sum(axis=1) == 0] = dna.codon_frequencies
    codes = np.array([np.r_[0, size : size + _CODONS] * table.strides[1], np.arange(1 + _CODONS) * table.strides[0]])
    return CodonModel(
        model.sides,
        Loaded(table, codes.astype(np.uint32)),
        model.aliases,
        alias_tables(members, np.arange(_CODONS)),
        (meanings * table.strides[1]).astype(np.uint32),
        np.column_stack([rereads, rereads * bases]).astype(np.float32),
        np.float32(skip),
        np.float32(np.rint(scheme.frameshift / unit)),
        *(tuple(np.tile(np.eye(width, dtype=np.float32), parts)) for width, parts in ((pairs, 3), (gaps, 2))),
    )
