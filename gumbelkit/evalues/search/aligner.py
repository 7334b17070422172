"""Scores and aligns pairs of encoded sequences, on each strand that is searched."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Codes, Floats, Integers
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.anchored.scorer import NO_ALIGNMENT, scorer_for
from gumbelkit.engine.local.from_ends import EndTracer, to_twelve_digits
from gumbelkit.engine.local.letters import Letters
from gumbelkit.engine.local.packed import Packed, packed
from gumbelkit.engine.local.traceback import Alignments
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.search.pairs import Pairs, Sequences
from gumbelkit.evalues.significance.scores import checked_strands
from gumbelkit.inputs.loaders.schemes import make_scheme


class Traced(NamedTuple):
    """The best alignments of the unmasked letters, and the pairs of those letters."""

    pairs: Pairs
    alignments: Alignments


class Reading(NamedTuple):
    """How the letters of sequences are to be taken."""

    mask_repeats: bool
    lower_case: str
    degenerate: bool
    matrix_strand: str | None = None

    @property
    def masks_case(self) -> bool:
        return self.lower_case == "mask"


class Aligner:
    def __init__(self, scheme: Scheme, strands: int | None, reading: Reading) -> None:
        """By default, the strands are those of the scheme's aligner."""
        strands = checked_strands(scheme.searched_strands if strands is None else strands)
        if strands == 2 and not scheme.has_strands:
            raise InputError(f"Two strands are for DNA, and {scheme.sources.matrix} is not. Leave out --strands.")
        if reading.lower_case not in ("keep", "mask"):
            raise InputError(f"--lower-case is {quoted(reading.lower_case)}; give keep or mask.")
        if reading.matrix_strand not in (None, "query", "subject"):
            raise InputError(f"--matrix-strand is {quoted(reading.matrix_strand)}; give query or subject.")
        if reading.matrix_strand and kind_of(scheme.alphabet) != "nucleotide":
            raise InputError("--matrix-strand is for DNA against DNA. Leave it out.")
        self.scheme, self.strands, self.reading = scheme, strands, reading
        self.masking = reading.mask_repeats or reading.masks_case
        query_forward = reading.matrix_strand == "query" and strands == 2
        self.letters = self.query_letters = Letters(scheme, self.masking, reading.degenerate, query_forward)
        if reading.degenerate and (scheme.translation or self.letters.kind == "other"):
            raise InputError("--degenerate is for DNA against DNA, or protein against protein. Leave it out.")
        if reading.masks_case and not self.letters.ignores_case:
            raise InputError("In this alphabet, lower case is no mask. Leave out --lower-case.")
        if scheme.translation:
            self.query_letters = Letters(make_scheme({"match": 1, "mismatch": -1}, gaps="none"), self.masking)
        self.scorer = scorer_for(self.letters.table)

    @cached_property
    def _tracer(self) -> EndTracer:
        return EndTracer(self.letters, self.scorer.cancel)

    def on_strands(self, queries: Sequence[Codes]) -> Packed:
        """The queries as the kernels take them."""
        strands = list(queries)
        if self.strands == 2:
            letters = self.query_letters
            strands = [each for query in queries for each in (query, letters.turned(letters.reverse_complement(query)))]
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
        lengths = self.letters.oriented(sequences.queries.lengths(query), subjects.lengths(subject))
        scores = self.as_scores(whole.max(axis=1))
        return Pairs(sequences, query, subject, whole.argmax(axis=1), scores, *lengths)

    def as_scores(self, whole: Integers) -> Floats:
        return np.where(whole > NO_ALIGNMENT, to_twelve_digits(whole * self.letters.unit), -np.inf)

    def plain_sequences(self, sequences: Sequences) -> Sequences:
        """With no masks."""
        if not self.masking:
            return sequences
        queries, _, subjects = sequences
        plain = np.split(self.query_letters.unmasked[queries.letters], queries.starts[1:-1])
        subjects = Packed(self.letters.unmasked[subjects.letters], subjects.starts)
        return Sequences(packed(plain), self.on_strands(plain), subjects)

    def _unmasked(self, pairs: Pairs) -> Pairs:
        if not self.masking:
            return pairs
        queries, _, subjects = self.plain_sequences(pairs.sequences)
        return self.pairs(np.split(queries.letters, queries.starts[1:-1]), subjects, pairs.query, pairs.subject)

    def plain_scores(self, pairs: Pairs) -> Floats:
        """Of the unmasked letters."""
        return self._unmasked(pairs).scores if self.letters.grid else self.trace(pairs).alignments.scores

    def scores_within(self, pairs: Pairs, regions: Integers, masked: bool) -> Floats:
        """Of the best alignment along each region, on the pair's `strand`.

        A row of `regions` is the start and the end in the query, then in the subject, on their plus strands.
        """
        _, strands, subjects = pairs.sequences if masked else self.plain_sequences(pairs.sequences)
        lengths = pairs.sequences.queries.lengths(pairs.query)[:, None]
        in_query = np.where(pairs.strand[:, None] == 1, lengths - regions[:, 1::-1], regions[:, :2])
        # No codon starts at the last two nucleotides.
        in_query[:, 1] -= self.scheme.stride - 1
        in_query += strands.starts[pairs.query * self.strands + pairs.strand, None]
        spans = np.hstack(self.letters.oriented(in_query, regions[:, 2:] + subjects.starts[pairs.subject, None]))
        return self._tracer.scores_along(*self.letters.oriented(strands, subjects), spans)

    def trace(self, pairs: Pairs) -> Traced:
        pairs = self._unmasked(pairs)
        _, strands, subjects = pairs.sequences
        strand, whole = pairs.query * self.strands + pairs.strand, np.rint(pairs.scores / self.letters.unit).astype(int)
        ends = self.scorer.ends(strands, subjects, strand, pairs.subject, whole)
        indices = np.column_stack(self.letters.oriented(strand, pairs.subject))
        return Traced(pairs, self._tracer.align(*self.letters.oriented(strands, subjects), indices, ends, pairs.scores))
