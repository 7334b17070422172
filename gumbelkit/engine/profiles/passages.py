"""Subjects that are drawn from a profile as from an HMM, and their weights where a statistic first reaches a level.

A trial starts at any column and any position, runs to the profile's end, and is followed by plain letters. Its
likelihood ratio Q/P for each prefix of a subject comes from one forward pass.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels.draws import AliasTables, Streams, alias_tables, draw, next_bits, uniform
from gumbelkit.compute.kernels.jit import kernel
from gumbelkit.engine.profiles.kernel import COLUMNS, FACTORS, Reading
from gumbelkit.engine.profiles.model import (
    BITS,
    DELETE_EXTEND,
    DELETE_FIRST,
    ENTRY,
    INSERT_EXIT,
    INSERT_EXTEND,
    INSERT_FIRST,
    NEVER,
    Model,
    folded,
)
from gumbelkit.engine.profiles.scanner import Scanner, spans_of_rows

_MOST_EXTENSION, _MOST_OPENING = 0.9, 10.0


class Passages(NamedTuple):
    """(sample, level). A sample that never reaches a level has a weight of 0 there."""

    lengths: Integers
    """Of the shortest prefix that reaches the level."""
    weights: Floats
    """P/Q of that prefix."""

    def sums(self, after: int, until: int) -> Floats:
        """For each level, of the passages between these lengths: their weights, the squares of those, and 1."""
        out = np.zeros((3, self.weights.shape[1]))
        _add_up(self, after, until, out)
        return out


@kernel
def _add_up(passages: Passages, after: int, until: int, out: Floats) -> None:
    totals, squares, counts = out[0], out[1], out[2]
    for sample in range(len(passages.weights)):
        lengths, weights = passages.lengths[sample], passages.weights[sample]
        for level in range(len(weights)):
            is_inside = 1.0 * ((after < lengths[level]) & (lengths[level] <= until))
            totals[level] += is_inside * weights[level]
            squares[level] += is_inside * weights[level] * weights[level]
            counts[level] += is_inside


@kernel
def _write_paths(letters: AliasTables, chances: Floats, starts: Integers, stream: Streams, out: Codes) -> None:
    """A row of `starts` is a position and a column. `chances` are those of a `Profile`'s transitions after each."""
    for sample in range(len(out)):
        k, j = starts[sample, 0], starts[sample, 1]
        while k < len(letters) and j < out.shape[1]:
            stream[0], bits = next_bits(stream[0])
            out[sample, j], choice = draw(letters, k, bits), uniform(stream, 0)
            if choice < chances[k, 1]:
                j += 1
                while j < out.shape[1] and uniform(stream, 0) < chances[k, 4]:
                    j += 1
            elif choice < chances[k, 1] + chances[k, 2]:
                k += 1
                while uniform(stream, 0) < chances[k, 6]:
                    k += 1
            k, j = k + 1, j + 1


def _chances(steps: Floats) -> Floats:
    """Of the transitions after each position. After the last, one endless insertion stands for the plain letters."""
    factors = np.exp2(steps.clip(max=10))
    longer_insert, longer_delete = factors[:, [INSERT_EXTEND, DELETE_EXTEND]].clip(max=_MOST_EXTENSION).T
    inserting = (factors[:, INSERT_FIRST] / (1 - longer_insert)).clip(max=_MOST_OPENING)
    deleting = (factors[:, DELETE_FIRST] / (1 - longer_delete)).clip(max=_MOST_OPENING)
    deleting[-2:] = longer_delete[-2:] = 0
    from_pair = np.array([np.ones(len(steps)), inserting, deleting]) / (1 + inserting + deleting)
    return np.column_stack([*from_pair, 1 - longer_insert, longer_insert, 1 - longer_delete, longer_delete])


class PathTrial:
    def __init__(self, in_bits: Model, frequencies: Floats, positions: Floats, columns: Floats, cancel: Bytes) -> None:
        """`positions` and `columns` are the chances of starting at each."""
        scores = in_bits.scores[:, : len(frequencies)]
        factors = np.exp2(scores - scores[:, frequencies > 0].max(axis=1, keepdims=True)).clip(1e-30, 1)
        factors /= (factors @ frequencies)[:, None]
        self._letters = alias_tables(factors * frequencies, np.arange(len(frequencies)))
        self._chances, self._starts = _chances(in_bits.steps), (np.cumsum(positions), np.cumsum(columns))
        with np.errstate(divide="ignore"):
            bits = np.log2(self._chances)
        model = folded(np.log2(factors), np.vstack([np.zeros(7), bits]))
        model.steps[:, ENTRY] += np.log2(positions)
        model.steps[:, INSERT_EXIT] = bits[:, 0] - bits[:, 3]
        model.steps[-1, [INSERT_FIRST, INSERT_EXTEND, INSERT_EXIT]] = 0
        self._scanner = Scanner(
            model, FACTORS, Reading(NEVER, np.append(columns, [0] * COLUMNS).astype(np.float32)), cancel
        )

    def write(self, subjects: Codes, random: np.random.Generator) -> None:
        """Over plain letters."""
        starts = np.column_stack(
            [np.searchsorted(each, random.random(len(subjects)) * each[-1]) for each in self._starts]
        )
        _write_paths(self._letters, self._chances, starts, random.integers(2**63, size=1, dtype=np.uint64), subjects)

    def started_bits(self, letters: Codes, spans: Integers) -> Floats:
        """(column, span): log₂ of the part of Q/P that comes from paths that have started."""
        return self._scanner.values(letters, spans)


@kernel
def _fill_lengths(values: Floats, levels: Floats, lengths: Integers, longest: Integers) -> None:
    for sample in range(values.shape[1]):
        level = 0
        for j in range(len(values)):
            while level < len(levels) and values[j, sample] >= levels[level]:
                lengths[sample, level] = longest[sample] = j + 1
                level += 1


@kernel
def _fill_weights(order: Integers, started: Floats, unstarted: Floats, out: Passages) -> None:
    """`started` is (trial, column, place in `order`), with each trial's share."""
    for place in range(len(order)):
        lengths, weights, length, weight = out.lengths[order[place]], out.weights[order[place]], 0, 0.0
        for level in range(len(lengths)):
            if lengths[level] == 0:
                break
            if lengths[level] != length:
                length = lengths[level]
                ratio = unstarted[length - 1]
                for trial in range(len(started)):
                    ratio += math.exp(float(started[trial, length - 1, place]) / BITS)
                weight = 1 / ratio
            weights[level] = weight


def first_passages(
    values: Floats, levels: Floats, subjects: Codes, trials: Sequence[tuple[PathTrial, float]], columns: Floats
) -> Passages:
    """`values` is the statistic, as (column, sample). The `trials` have these shares; the other samples are plain."""
    out = Passages(np.zeros((len(subjects), len(levels)), np.int32), np.zeros((len(subjects), len(levels))))
    longest = np.ones(len(subjects), np.int32)
    _fill_lengths(np.ascontiguousarray(values), levels, out.lengths, longest)
    # A sample is weighed only as far as its last passage.
    order = np.argsort(longest, kind="stable")
    spans = spans_of_rows(subjects)[order]
    spans[:, 1] = longest[order]
    started = [trial.started_bits(subjects.ravel(), spans) + np.float32(np.log2(share)) for trial, share in trials]
    unstarted = 1 - sum(share for _, share in trials) * np.cumsum(columns)
    _fill_weights(order, np.array(started), unstarted, out)
    return out
