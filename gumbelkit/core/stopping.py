"""Stopping times: rules that say, from the edge maxima so far, at which squares a sample is recorded."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from gumbelkit import limits
from gumbelkit.arrays import Floats, Integers
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError


@dataclass(frozen=True)
class Clock:
    """A reading that the kernel can take by itself after each square.

    It is `length`·n + `ladders`·(ladder epochs so far) + `height`·(greatest edge maximum so far).
    """

    length: float = 0.0
    ladders: float = 0.0
    height: float = 0.0

    @property
    def counts_squares(self) -> bool:
        """Whether the stops are at fixed lengths."""
        return self.length > 0 and not (self.ladders or self.height)

    def times(self, edge_maxima: Floats, levels: Sequence[float]) -> Integers:
        """The first square at which the reading reaches each level, or 0."""
        best = np.maximum.accumulate(np.maximum(edge_maxima, 0), axis=1)
        ladders = np.cumsum(np.diff(best, axis=1, prepend=0) > 0, axis=1)
        reading = self.length * np.arange(1, best.shape[1] + 1) + self.ladders * ladders + self.height * best
        reached = reading[:, :, None] >= slackened(levels)
        return np.where(reached.any(axis=1), reached.argmax(axis=1) + 1, 0)


def slackened(levels: Sequence[float]) -> Floats:
    """Levels lowered just enough that rounding cannot hide a reading that equals one."""
    return np.asarray(levels) - 1e-6 * np.abs(levels)


class StoppingTime(Plugin):
    """An ordered family of stopping times, one for each of `levels`.

    Define `times` for any rule, in plain Python or NumPy. Define `clock` instead if the rule is
    "when this reading reaches the level", and it runs inside the compiled kernel.
    """

    axis: ClassVar[str] = "level"
    """What a level is, for the axis of a plot."""

    max_length: int = Field(
        default=5000, ge=1, le=limits.SAMPLE_LENGTH, description="a sample still running at this square is unfinished"
    )

    @property
    @abstractmethod
    def levels(self) -> Sequence[float]:
        """One label for each stopping time, shallowest first."""

    def clock(self) -> Clock | None:
        return None

    def times(self, edge_maxima: Floats) -> Integers:
        """For rows of edge maxima M_1…M_n, the square of each stop: shape (rows, levels), 0 for not yet."""
        clock = self.clock()
        if clock is None:
            raise InputError(f"The stopping rule '{self.name}' defines neither times() nor clock(). Define one.")
        return clock.times(edge_maxima, self.levels)

    def _scaled_to(self, scheme: Scheme) -> "StoppingTime":
        """The rule to run. A built-in one whose defaults are scores sets them on the scheme's own scale."""
        return self

    def hopeless_drop(self, scheme: Scheme) -> float:
        """How far the edge maximum may fall below its record before the remaining stops count as never.

        Cells that far down are pruned too, if their share of the weight is as small.
        """
        return np.inf


def checked_times(stopping: StoppingTime, edge_maxima: Floats) -> Integers:
    """The rule's stops, if they are well formed and in order."""
    times = np.asarray(stopping.times(edge_maxima))
    shape, length = (len(edge_maxima), len(stopping.levels)), edge_maxima.shape[1]
    if times.shape != shape or times.dtype.kind not in "iu" or times.min() < 0 or times.max() > length:
        raise InputError(
            f"The stopping rule '{stopping.name}' must return whole numbers from 0 (not yet) to {length}, "
            f"in an array of shape {shape}; it returned {times.dtype} of shape {times.shape}."
        )
    backwards = (np.diff(np.where(times > 0, times, length + 1).astype(np.int64), axis=1) < 0).any(axis=1)
    if backwards.any():
        raise InputError(
            f"The stopping times of '{stopping.name}' are not ordered: one sample stops at squares "
            f"{times[backwards.argmax()].tolist()} (0 is not yet). A deeper level must never stop earlier."
        )
    return times


def looks_ahead(stopping: StoppingTime, times: Integers, seen: Floats, length: int) -> bool:
    """Whether the stops up to `length` differ from `times` on edge maxima that are the same that far."""
    again = checked_times(stopping, seen)
    return not np.array_equal(np.where(again <= length, again, 0), np.where(times <= length, times, 0))
