"""Runs a model over stretches of letters."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Bytes, Codes, Floats, Integers
from gumbelkit.compute.kernels import memory
from gumbelkit.compute.kernels.float_vectors import LANES
from gumbelkit.engine.profiles.kernel import (
    BEST,
    COLUMNS,
    FACTORS,
    LOGARITHMS,
    MOST_BITS,
    Arithmetic,
    Reading,
    Scratch,
    Tables,
    mean,
    scan,
)
from gumbelkit.engine.profiles.model import BITS, CODES, NEVER, Model

MEMORY = 64
"""In the statistic `sum`, an alignment that ended so many letters ago counts 1/e times. So a hit is judged by the
alignments around it, and E grows in step with a long subject."""
NO_STARTS = np.zeros(0, np.float32)


class Peaks(NamedTuple):
    values: Floats
    ends: Integers
    """The first column of each span that has its value."""


def spans_of_rows(rows: Codes) -> Integers:
    spans = np.ones((len(rows), 3), int)
    spans[:, 0], spans[:, 1] = np.arange(len(rows)) * rows.shape[1], rows.shape[1]
    return spans


def _held(kind: Arithmetic, values: Floats) -> Floats:
    held = memory.aligned(*values.shape)
    held[...] = np.maximum(values, NEVER) if kind else np.exp2(np.minimum(values, 100))
    return held


def _scratch(positions: int, cancel: Bytes) -> Scratch:
    cells, codes, spare = memory.aligned_parts([(positions, 2, LANES), (COLUMNS, LANES), (COLUMNS, LANES)])
    return Scratch(cells, codes, spare, cancel)


class Scanner:
    """Spans are as `kernel.scan` takes them, and those that are alike in length should be neighbours."""

    def __init__(self, model: Model, kind: Arithmetic, reading: Reading, cancel: Bytes, unit: float = 1.0) -> None:
        """The kernel's results are multiplied by `unit`."""
        self._model, self._kind, self._reading, self._cancel, self._unit = model, kind, reading, cancel, unit
        scores = np.zeros((len(model.scores), CODES), np.float32)
        scores[:, : model.scores.shape[1]] = model.scores
        self._tables = Tables(_held(kind, scores.reshape(-1, 2, LANES)), _held(kind, model.steps))

    @classmethod
    def of_best(cls, model: Model, step: float, cancel: Bytes) -> "Scanner":
        """Scores that share a `step` are held as whole numbers, so they stay exact."""
        held = Model(*(np.rint(each / step) for each in model)) if step else model
        return cls(held, BEST, Reading(NEVER, NO_STARTS), cancel, step or 1.0)

    @classmethod
    def of_sum(cls, model: Model, rate: float, discount: float, is_local: bool, cancel: Bytes) -> "Scanner":
        """Its values are on the scale of the model's scores."""
        kind, reading = FACTORS if is_local else LOGARITHMS, Reading(-BITS / MEMORY, NO_STARTS)
        return cls(model.tilted(rate, discount), kind, reading, cancel, math.log(2) / rate)

    @cached_property
    def _wide(self) -> "Scanner":
        return Scanner(self._model, LOGARITHMS, self._reading, self._cancel, self._unit)

    def _run(self, letters: Codes, spans: Integers, columns: int) -> tuple[Floats, Floats]:
        room = -(-len(spans) // LANES) * LANES
        out = np.empty((2, room), np.float32), np.full((columns, room), NEVER, np.float32)
        scratch = _scratch(len(self._model.scores), self._cancel)
        scan(self._kind, self._tables, self._reading, letters, np.ascontiguousarray(spans), scratch, out)
        return out[0][:, : len(spans)], out[1][:, : len(spans)]

    def peaks(self, letters: Codes, spans: Integers) -> Peaks:
        """A span with no alignment has −∞."""
        values, ends = self._run(letters, spans, 0)[0].astype(float)
        found = Peaks(np.where(values > NEVER / 10, values * self._unit, -np.inf), ends.astype(int))
        if self._kind == FACTORS and (full := values > MOST_BITS - 1).any():
            found.values[full], found.ends[full] = self._wide.peaks(letters, spans[full])
        return found

    def values(self, letters: Codes, spans: Integers) -> Floats:
        """(column, span), in single precision. With `FACTORS`, they stop at about `MOST_BITS`."""
        return np.asarray(self._run(letters, spans, int(spans[:, 1].max()))[1] * np.float32(self._unit))


class MeanSums:
    """ln of the mean sum over all alignments, with a model in bits for each lane. The models repeat to fill them."""

    def __init__(self, models: list[Model], letters: int, is_local: bool, cancel: Bytes) -> None:
        lanes, self._scores = np.arange(LANES) % len(models), memory.aligned(len(models[0].scores), letters, LANES)
        scores = _held(FACTORS, np.stack([each.scores[:, :letters] for each in models], axis=-1))
        scores.take(lanes, axis=-1, out=self._scores, mode="clip")
        self._steps = np.stack([each.steps for each in models], axis=-1)[..., lanes]
        self._kinds, self._cancel = (FACTORS, LOGARITHMS) if is_local else (LOGARITHMS,), cancel

    def __call__(self, shares: Floats, starts: Integers) -> Floats:
        """(subject, lane). `shares` is as `kernel.mean` takes it, and a subject lies between two `starts`."""
        out, due = np.empty((len(starts) - 1, LANES), np.float32), [(0, len(starts) - 1)]
        for kind in self._kinds:
            tables, scratch = Tables(self._scores, _held(kind, self._steps)), _scratch(len(self._steps), self._cancel)
            for first, last in due:
                mean(kind, tables, shares, starts[first : last + 1], scratch, out[first:last])
            if not (due := [(each, each + 1) for each in np.flatnonzero(out.max(axis=1) > MOST_BITS - 1).tolist()]):
                break
        return out.astype(float) / BITS
