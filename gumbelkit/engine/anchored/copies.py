"""The glocal alignments of a query in one subject of any length: the best, then those that share no letter."""

import heapq
import math
from bisect import bisect, insort

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.anchored.scorer import AnchoredScorer
from gumbelkit.engine.anchored.traceback import AnchoredTracer
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.traceback import Alignments

_LEAST_STEP, _STEPS_AN_OVERLAP = 1024, 4


class Copies:
    """Scores are in whole units. The query is one strand's."""

    def __init__(self, letters: Letters, scorer: AnchoredScorer, tracer: AnchoredTracer, query: Codes) -> None:
        self._letters, self._scorer, self._tracer, self._query = letters, scorer, tracer, query
        table = letters.table.scaled(1 / letters.unit)
        self._most = float(table.scores.max(axis=1).clip(0)[query].sum())
        self._gentlest = float(table.gap_costs[1, 1].min())
        ungapped = float(table.scores.min(axis=1)[query].sum())
        self._surely = max(-float(table.skipping_costs(len(query))[0, -1]), ungapped)
        """The best score is at least this, unless the subject is the shorter."""

    def span(self, score: float, length: int) -> int:
        """The most letters of a subject of this length that an alignment with the score can cover."""
        spare = max(self._most - max(score, self._surely), 0)
        return math.ceil(min(len(self._query) + (spare / self._gentlest if self._gentlest else math.inf) + 1, length))

    def traced(self, subject: Codes, first: int, end: int, score: float) -> Alignments:
        """The best alignment from `first` on. It has this score and its last letter at `end`."""
        start = max(end + 1 - self.span(score - 1, len(subject)), first)
        found = self._tracer.align(*self._letters.oriented(self._query, subject[start : end + 1]))
        return found.moved(*self._letters.oriented(0, start))

    def _ends(self, subject: Codes, least: float) -> tuple[Integers, Integers]:
        """The places at which an alignment ends with at least this score, and with the best; and those scores."""
        overlap = self.span(self._surely, len(subject))
        step = max(_LEAST_STEP, _STEPS_AN_OVERLAP * overlap)
        width = min(step + overlap, len(subject))
        windows, whole = sliding_window_view(subject, width), (len(subject) - width) // step + 1
        places, scores, done = [], [], 0
        for pieces, starts in (
            (windows[::step], step * np.arange(whole)),
            (windows[-1:], np.array([len(subject) - width])),
        ):
            rows = (
                (row for part in self._scorer.last_rows(self._query, pieces) for row in part)
                if done < len(subject)
                else ()
            )
            for start, row in zip(starts.tolist(), rows, strict=False):
                new = row[done - start :]
                kept = np.flatnonzero(new >= least) if new.max() >= least else new.argmax(keepdims=True)
                places.append(done + kept)
                scores.append(new[kept].astype(int))
                done = start + width
        return np.concatenate(places), np.concatenate(scores)

    def find(self, subject: Codes, most: float, least: float) -> list[Alignments]:
        """The best one, whatever its score; then up to `most` in all, as long as they reach `least`."""
        places, scores = self._ends(subject, least if most > 1 else math.inf)
        current = dict(zip(places.tolist(), scores.tolist(), strict=True))
        waiting, found, taken = [(-score, end) for end, score in current.items()], list[Alignments](), [(0, 0)]
        heapq.heapify(waiting)
        while waiting and len(found) < most and (not found or -waiting[0][0] >= least):
            cost, end = heapq.heappop(waiting)
            if current.get(end) != -cost:
                continue
            place = bisect(taken, (end, len(subject)))
            found.append(self.traced(subject, taken[place - 1][1], end, -cost))
            start = min(int(self._letters.oriented(found[-1].row_starts, found[-1].column_starts)[1][0]), end)
            limit = taken[place][0] if place < len(taken) else len(subject)
            insort(taken, (start, end + 1))
            # Alignments that ended soon after this one may have used its letters.
            stop = min(end + 1 + self.span(least, len(subject)), limit) if most > 1 else end + 1
            for used in range(start, stop):
                current.pop(used, None)
            if stop > end + 1:
                for offset, score in zip(
                    *(each.tolist() for each in self._ends(subject[end + 1 : stop], least)), strict=True
                ):
                    current[end + 1 + offset] = score
                    heapq.heappush(waiting, (-score, end + 1 + offset))
        return found
