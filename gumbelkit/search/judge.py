"""Gives pairs of sequences their alignments and their significance."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.alignment.letters import Letters
from gumbelkit.alignment.scorer import Scorer, packed
from gumbelkit.alignment.traceback import Alignment, Tracer
from gumbelkit.arrays import Codes
from gumbelkit.errors import InputError, NoGumbelLawError, nearest, quoted
from gumbelkit.estimation.automatic import estimate
from gumbelkit.loaders.schemes import make_scheme
from gumbelkit.results.result import Result
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.nulls import WINDOW, CompositionNull, Evidence, Pair, SchemeNull, ShuffleNull, mixture
from gumbelkit.significance.scores import checked_strands, law_of
from gumbelkit.significance.validity import NOTABLE, scheme_cautions

NULLS = {
    "scheme": "the scheme's letters",
    "composition": "each pair's own compositions",
    "shuffle": f"shuffles within windows of {WINDOW}",
}
_DEFAULT_NULL = ("scheme", "shuffle")
# With a budget that time cannot end, a seed fixes the result.
_LAW_BUDGET: dict[str, Any] = {"rel_error": 0.002, "samples": 300_000}
# How far the evidence without simulation may lie above the simulated, in nats.
ROUGH_MARGIN = 2.0


class Options(NamedTuple):
    """Of a search, as the user gave them."""

    null: Any
    mask_repeats: bool | None
    strands: int | None
    seed: int
    threads: int


class Traced(NamedTuple):
    """The best alignment of the unmasked letters."""

    alignment: Alignment
    minus_strand: bool
    query: Codes
    """On the alignment's strand, and as codons if it is translated."""
    subject: Codes


class Judge:
    """A pair's verdict depends on its letters and the seed alone."""

    def __init__(self, source: Scheme | Result, options: Options) -> None:
        self.scheme = scheme = source if isinstance(source, Scheme) else source.scheme
        self.seed, self.nulls, self.warnings = options.seed, _null_names(options.null), list(scheme.sources.warnings)
        self.strands = checked_strands(scheme.searched_strands if options.strands is None else options.strands)
        default_masking = scheme.has_strands and options.null is None
        self.masking = default_masking if options.mask_repeats is None else options.mask_repeats
        if not scheme.has_strands and (self.masking or self.strands == 2):
            raise InputError(f"Two strands and masked repeats are for DNA, and {scheme.sources.matrix} is not.")
        self.result = source if isinstance(source, Result) else self._estimate(options.null is None, options.threads)
        self.letters = Letters(scheme, self.masking and not scheme.translation)
        self.query_letters = self.letters
        if scheme.translation:
            self.query_letters = Letters(make_scheme({"match": 1, "mismatch": -1}, gaps="none"), self.masking)
        self.scorer = Scorer(self.letters, scheme.query_is_column)
        self._tracer = Tracer(self.letters, self.scorer.cancel)
        self.scheme_null = SchemeNull(self.result, self.strands, self.seed) if self.result else None
        self.shuffle_nulls = {
            name: CompositionNull(self.letters, self.scorer, self.scheme_null)
            if name == "composition"
            else ShuffleNull(self.letters, self.scorer, self.scheme_null, WINDOW)
            for name in self.nulls
            if name != "scheme"
        }
        if self.result and "scheme" in self.nulls:
            self.warnings += [warning for warning in self.result.warnings if warning not in self.warnings]
            self.warnings += [f"{caution} Try --null shuffle." for caution in scheme_cautions(scheme, 0, NOTABLE)]

    def _estimate(self, may_do_without: bool, threads: int) -> Result | None:
        try:
            return estimate(self.scheme, seed=self.seed, threads=threads, **_LAW_BUDGET)
        except NoGumbelLawError as error:
            if may_do_without:
                self.nulls = ("shuffle",)
                self.warnings.append(f"{error} With these costs, only shuffles judge the pairs, which is slower.")
            elif "scheme" in self.nulls:
                raise NoGumbelLawError(f"{error} Or use --null shuffle, which needs no law.") from None
        return None

    @property
    def notes(self) -> list[str]:
        parts, scheme = [NULLS[name] for name in self.nulls], self.scheme
        null = parts[0] if len(parts) == 1 else f"an even mixture of {', '.join(parts[:-1])} and {parts[-1]}"
        return [
            f"Scheme: {scheme}; frequencies {scheme.sources.frequencies}{'; both strands' * (self.strands - 1)}.",
            *scheme.sources.advice,
            f"Null: {null}{', with tandem repeats masked' * self.masking}. Seed {self.seed}.",
        ]

    def on_strands(self, query: Codes) -> tuple[Codes, ...]:
        """The query as the kernels take it."""
        strands = (query, self.query_letters.reverse_complement(query)) if self.strands == 2 else (query,)
        return tuple(map(self.letters.translate, strands)) if self.scheme.translation else strands

    def oriented(self, of_query: Any, of_subject: Any) -> tuple[Any, Any]:
        """That of the row sequence, then that of the column sequence."""
        return (of_subject, of_query) if self.scheme.query_is_column else (of_query, of_subject)

    def _strand_scores(self, strands: Sequence[Codes], subject: Codes) -> Any:
        return self.scorer.scores(packed(strands), packed([subject]), np.zeros(1, int))[:, 0] * self.letters.unit

    def pair(self, query: Codes, subject: Codes, score: float | None = None) -> Pair:
        """`score` is that of the masked letters, if it is known already."""
        strands = self.on_strands(query)
        score = self._strand_scores(strands, subject).max() if score is None else score
        digest = hashlib.blake2b(f"{self.seed} {len(query)} ".encode(), digest_size=8)
        digest.update(query.tobytes() + subject.tobytes())
        key = np.uint64(int.from_bytes(digest.digest()))
        return Pair(query, strands, subject, self.oriented(len(query), len(subject)), float(f"{score:.12g}"), key)

    def evidence(self, pairs: Sequence[Pair], most_log_p: float = 0.0) -> list[Evidence | None]:
        """None for a pair whose ln p is above `most_log_p`."""
        rough = self.scheme_null.rough(pairs) if self.scheme_null and "scheme" in self.nulls and pairs else None
        found = (self._evidence(pair, rough and rough[place], most_log_p) for place, pair in enumerate(pairs))
        return [evidence if evidence and evidence.log_p <= most_log_p else None for evidence in found]

    def _evidence(self, pair: Pair, rough: Any, most_log_p: float) -> Evidence | None:
        """Each null's p-value, over their number, is a lower bound on the mixture's."""
        if pair.score <= 0:
            return Evidence(0.0, 0.0, "exact")
        hopeless, parts = most_log_p + math.log(len(self.nulls)), []
        if rough and rough[0].log_p - ROUGH_MARGIN * rough[1] > hopeless:
            return None
        for null in self.shuffle_nulls.values():
            parts.append(null.evidence(pair, hopeless))
            if parts[-1].log_p > hopeless:
                return None
        if rough and self.scheme_null:
            parts.insert(0, (rough[1] and self.scheme_null.simulated(pair)) or rough[0])
        return mixture(parts)

    def _unmasked(self, pair: Pair) -> tuple[tuple[Codes, ...], Codes]:
        return self.on_strands(self.query_letters.unmasked[pair.query]), self.letters.unmasked[pair.subject]

    def plain_score(self, pair: Pair) -> float:
        """Of the unmasked letters."""
        if not self.letters.grid:
            return self.trace(pair).alignment.score
        return float(f"{self._strand_scores(*self._unmasked(pair)).max():.12g}") if self.masking else pair.score

    def trace(self, pair: Pair) -> Traced:
        strands, subject = self._unmasked(pair)
        strand = int(self._strand_scores(strands, subject).argmax()) if len(strands) == 2 else 0
        return Traced(
            self._tracer.align(*self.oriented(strands[strand], subject)), bool(strand), strands[strand], subject
        )

    def bits(self, pair: Pair, score: float, evidence: Evidence) -> float:
        """With no law, log₂ of the cells over p."""
        if self.result is None:
            return (math.log(max(math.prod(pair.lengths), 1)) - evidence.log_p) / math.log(2)
        rate, prefactor = law_of(self.result).numbers[:2].tolist()
        return float(rate * score - math.log(prefactor)) / math.log(2)


def _null_names(null: Any) -> tuple[str, ...]:
    if null is None:
        return _DEFAULT_NULL
    given = null.replace("+", ",").split(",") if isinstance(null, str) else null
    names = [str(name).strip().lower() for name in given] if isinstance(given, list | tuple) and given else [str(null)]
    for name in names:
        if name not in NULLS:
            raise InputError(f"{quoted(name)} is not a null; they are {', '.join(NULLS)}. {nearest(name, NULLS)}")
    return tuple(name for name in NULLS if name in names)
