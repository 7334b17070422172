"""Random numbers and alias tables inside kernels."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.jit import inline, kernel

Streams = Annotated[NDArray[np.uint64], "(stream,)"]
AliasTables = Annotated[NDArray[np.uint32], "(table, slot, 3): a threshold, the slot's own outcome and its alias"]

STEP = np.uint64(0x9E3779B97F4A7C15)
MIXING = (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB))
_HALF = np.uint64(32)
_LOW = np.uint64(0xFFFFFFFF)


@inline
def next_bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """SplitMix64 (Steele, Lea and Flood 2014): the next state, and 64 random bits."""
    state = state + STEP
    bits = (state ^ (state >> MIXING[0][0])) * MIXING[0][1]
    bits = (bits ^ (bits >> MIXING[1][0])) * MIXING[1][1]
    return state, bits ^ (bits >> np.uint64(31))


@inline
def stream(key: np.uint64, index: int) -> np.uint64:
    """The starting state of stream `index`. A sample's letters depend on its key and index alone."""
    return next_bits(key + np.uint64(index) * STEP)[1]


@inline
def uniform(states: Streams, which: int) -> float:
    states[which], bits = next_bits(states[which])
    return float(bits >> np.uint64(11)) * 2.0**-53


@inline
def draw(tables: AliasTables, which: int, bits: np.uint64) -> int:
    """An outcome from alias table `which`."""
    slot = ((bits >> _HALF) * np.uint64(tables.shape[1])) >> _HALF
    entry = tables[np.uint64(which), slot]
    own, alias = np.int64(entry[1]), np.int64(entry[2])
    return int(own + ((alias - own) & -np.int64((bits & _LOW) >= entry[0])))


@kernel
def _fill_aliases(scaled: Floats, outcomes: Integers, tables: AliasTables) -> None:
    """Walker's method, with one pointer to the next light slot and one to the next heavy one."""
    size = scaled.shape[1]
    for row in range(len(scaled)):
        mass, table = scaled[row], tables[row]
        heaviest = 0
        for slot in range(size):
            heaviest = slot if mass[slot] > mass[heaviest] else heaviest
        for slot in range(size):
            table[slot, 0] = _LOW if mass[slot] > 0 else 0
            table[slot, 1], table[slot, 2] = outcomes[slot], outcomes[heaviest]
        heavy = 0
        for first in range(size):
            light = first
            while light <= first and 0 <= mass[light] < 1:
                while heavy < size and mass[heavy] < 1:
                    heavy += 1
                if heavy == size:
                    break
                table[light, 0], table[light, 2] = np.uint32(mass[light] * 2.0**32), outcomes[heavy]
                mass[heavy] = max(mass[heavy] - (1 - mass[light]), 0.0)
                mass[light] = -1.0
                light = heavy


def alias_tables(probabilities: Floats, outcomes: Integers) -> AliasTables:
    """One table for each row of `probabilities`."""
    tables = np.empty((*probabilities.shape, 3), np.uint32)
    scaled = probabilities * (probabilities.shape[1] / probabilities.sum(axis=1, keepdims=True))
    _fill_aliases(np.ascontiguousarray(scaled), outcomes.astype(np.uint32), tables)
    return tables


def stream_key(seed: int, *path: int) -> np.uint64:
    """An independent key for each use of one seed."""
    return np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0]
