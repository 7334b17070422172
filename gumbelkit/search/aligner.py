"""Scores and aligns pairs of encoded sequences, on each strand that is searched."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from gumbelkit.alignment.from_ends import Alignments, EndTracer, to_twelve_digits
from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.packed import Packed, packed
from gumbelkit.alignment.scorer import Scorer
from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.loaders.schemes import make_scheme
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.pairs import Pairs, Sequences

Thing = TypeVar("Thing")


class Traced(NamedTuple):
    """The best alignments of the unmasked letters, and the pairs of those letters."""

    pairs: Pairs
    alignments: Alignments


class Aligner:
    def __init__(self, scheme: Scheme, strands: int, masking: bool) -> None:
        self.scheme, self.strands, self.masking = scheme, strands, masking
        self.letters = self.query_letters = Letters(scheme, masking)
        if scheme.translation:
            self.query_letters = Letters(make_scheme({"match": 1, "mismatch": -1}, gaps="none"), masking)
        self.scorer = Scorer(self.letters, scheme.query_is_column)
        self._tracer = EndTracer(self.letters, self.scorer.cancel)

    def oriented(self, of_query: Thing, of_subject: Thing) -> tuple[Thing, Thing]:
        """That of the row sequence, then that of the column sequence."""
        return (of_subject, of_query) if self.scheme.query_is_column else (of_query, of_subject)

    def on_strands(self, queries: Sequence[Codes]) -> Packed:
        """The queries as the kernels take them."""
        strands = list(queries)
        if self.strands == 2:
            strands = [strand for query in queries for strand in (query, self.query_letters.reverse_complement(query))]
        return packed([self.letters.translate(each) for each in strands] if self.scheme.translation else strands)

    def pairs(
        self,
        queries: Sequence[Codes],
        subjects: Packed,
        query: Integers,
        subject: Integers,
        known: Integers | None = None,
    ) -> Pairs:
        """Of query[k] and subject[k]. `known` is their whole scores, as (pair, strand), if a scan has found them."""
        sequences = Sequences(packed(queries), self.on_strands(queries), subjects)
        if known is None:
            strands = (query[:, None] * self.strands + np.arange(self.strands)).ravel()
            known = self.scorer.pair_scores(sequences.strands, subjects, strands, subject.repeat(self.strands))
        whole = known.reshape(len(query), self.strands)
        lengths = self.oriented(sequences.queries.lengths(query), subjects.lengths(subject))
        scores = to_twelve_digits(whole.max(axis=1) * self.letters.unit)
        return Pairs(sequences, query, subject, whole.argmax(axis=1), scores, *lengths)

    def _unmasked(self, pairs: Pairs) -> Pairs:
        if not self.masking:
            return pairs
        queries, _, subjects = pairs.sequences
        plain = np.split(self.query_letters.unmasked[queries.letters], queries.starts[1:-1])
        subjects = Packed(self.letters.unmasked[subjects.letters], subjects.starts)
        return self.pairs(plain, subjects, pairs.query, pairs.subject)

    def plain_scores(self, pairs: Pairs) -> Floats:
        """Of the unmasked letters."""
        return self._unmasked(pairs).scores if self.letters.grid else self.trace(pairs).alignments.scores

    def trace(self, pairs: Pairs) -> Traced:
        pairs = self._unmasked(pairs)
        _, strands, subjects = pairs.sequences
        strand, whole = pairs.query * self.strands + pairs.strand, np.rint(pairs.scores / self.letters.unit).astype(int)
        ends = self.scorer.ends(strands, subjects, strand, pairs.subject, whole)
        indices = np.column_stack(self.oriented(strand, pairs.subject))
        return Traced(pairs, self._tracer.align(*self.oriented(strands, subjects), indices, ends, pairs.scores))
