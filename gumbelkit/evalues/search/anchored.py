"""Aligns pairs in glocal, overlap and global mode."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.scheme.modes import Mode
from gumbelkit.engine.anchored.copies import Copies
from gumbelkit.engine.anchored.scorer import AnchoredScorer
from gumbelkit.engine.anchored.traceback import AnchoredTracer
from gumbelkit.engine.local.packed import slices
from gumbelkit.engine.local.traceback import Alignments, joined, no_alignment
from gumbelkit.errors import InputError
from gumbelkit.evalues.search.aligner import Aligner, Reading, Traced
from gumbelkit.evalues.search.pairs import Pairs


def check_anchored_size(mode: Mode, query: int, subject: int) -> None:
    if mode == "glocal" and query > limits.GLOCAL_QUERY:
        raise InputError(
            f"A query of {query:,} letters is too long for the mode glocal: the limit is {limits.GLOCAL_QUERY:,}. "
            "Give --mode local, or shorter queries."
        )
    if mode in ("overlap", "global") and (
        query * subject > limits.ANCHORED_CELLS or max(query, subject) > limits.ALIGNED_LENGTH
    ):
        raise InputError(
            f"A query of {query:,} letters and a subject of {subject:,} are too long to align whole: the limits are "
            f"{limits.ANCHORED_CELLS:,} cells and {limits.ALIGNED_LENGTH:,} letters. Give --mode glocal or local."
        )


class AnchoredAligner(Aligner):
    scorer: AnchoredScorer

    def __init__(self, scheme: Scheme, strands: int | None, reading: Reading) -> None:
        super().__init__(scheme, strands, reading)
        if self.masking and scheme.scores.max() <= 0:
            raise InputError("A mask takes away scores above 0, and this scheme has none. Leave out the mask.")

    @cached_property
    def _whole(self) -> AnchoredTracer:
        return AnchoredTracer(self.letters)

    def scores_within(self, pairs: Pairs, regions: Integers, masked: bool) -> Floats:
        """All of the query is aligned, whatever its region."""
        _, strands, subjects = pairs.sequences if masked else self.plain_sequences(pairs.sequences)
        starts, ends = (regions[:, 2:] + subjects.starts[pairs.subject, None]).T
        parts = slices(subjects.letters, starts, np.maximum(ends, starts + 1).clip(max=len(subjects.letters)))
        strand = pairs.query * self.strands + pairs.strand
        return self.as_scores(self.scorer.pair_scores(strands, parts, strand, np.arange(pairs.size)))

    def trace(self, pairs: Pairs) -> Traced:
        pairs = self._unmasked(pairs)
        _, strands, subjects = pairs.sequences
        strand, parts, finders = pairs.query * self.strands + pairs.strand, [], dict[int, Copies]()
        if self.scheme.mode == "glocal":
            scores, ends = self.scorer.scores_and_ends(strands, subjects, strand, pairs.subject).tolist()
        for place, (own, other) in enumerate(zip(strand.tolist(), pairs.subject.tolist(), strict=True)):
            self.scorer.heed_cancel()
            query, subject = strands.sequence(own), subjects.sequence(other)
            if pairs.scores[place] == -np.inf:
                parts.append(self._none())
            elif self.scheme.mode == "glocal":
                finders[own] = finders.get(own) or self._finder(query)
                parts.append(finders[own].traced(subject, 0, ends[place], scores[place]))
            else:
                parts.append(self._whole.align(*self.letters.oriented(query, subject)))
        return Traced(pairs, joined(parts))

    def copies(
        self, queries: Sequence[Codes], subject: Codes, most: float, least: float
    ) -> tuple[Alignments, Integers]:
        """As `Copies.find`, on all the strands of a query. With the strand of each."""
        if self.letters.table.needs_whole_query and len(queries[0]) > len(subject):
            return self._none(), np.zeros(1, int)
        parts = [joined(self._finder(query).find(subject, most, least / self.letters.unit)) for query in queries]
        found, strands = joined(parts), np.repeat(np.arange(len(parts)), [len(part.scores) for part in parts])
        order = np.lexsort((found.column_ends, found.row_ends, strands, -found.scores))
        kept = order[: max(int(min(most, int(np.count_nonzero(found.scores >= least)))), 1)]
        return found.select(kept), strands[kept]

    def _finder(self, query: Codes) -> Copies:
        return Copies(self.letters, self.scorer, self._whole, query)

    def _none(self) -> Alignments:
        return no_alignment()._replace(scores=np.array([-np.inf]))
