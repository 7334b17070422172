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
from gumbelkit.results.result import Result
from gumbelkit.runs.automatic import estimate
from gumbelkit.scheme.matrix import kind_of
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.nulls import WINDOW, CompositionNull, Evidence, Pair, SchemeNull, ShuffleNull, mixture
from gumbelkit.significance.scores import checked_strands, law_of
from gumbelkit.significance.validity import scheme_cautions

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


class Verdict(NamedTuple):
    evidence: Evidence
    alignment: Alignment
    """Of the unmasked letters."""
    minus_strand: bool
    rows: Codes
    """The query on the alignment's strand."""
    subject: Codes
    masked_score: float | None
    bits: float


class Judge:
    """A pair's verdict depends on its letters and the seed alone."""

    def __init__(
        self,
        source: Scheme | Result,
        null: Any,
        mask_repeats: bool | None,
        strands: int | None,
        seed: int,
        threads: int,
    ) -> None:
        if not isinstance(source, Scheme | Result):
            raise InputError(f"The scheme is {quoted(source)}. Build one with load_scheme or make_scheme.")
        self.scheme, self.seed = source if isinstance(source, Scheme) else source.scheme, seed
        self.nulls, self.warnings = _null_names(null), list(self.scheme.sources.warnings)
        dna = kind_of(self.scheme.alphabet) == "nucleotide"
        self.strands = checked_strands(1 + dna if strands is None else strands)
        self.masking = dna and null is None if mask_repeats is None else mask_repeats
        if not dna and (self.masking or self.strands == 2):
            raise InputError(f"Two strands and masked repeats are for DNA, and {self.scheme.sources.matrix} is not.")
        self.result = source if isinstance(source, Result) else self._estimate(null is None, threads)
        self.letters = Letters(self.scheme, self.masking)
        self.scorer = Scorer(self.letters)
        self._tracer = Tracer(self.letters, self.scorer.cancel)
        self.scheme_null = self.result and SchemeNull(self.result, self.strands, seed)
        self.shuffle_nulls = {
            name: CompositionNull(self.letters, self.scorer, self.scheme_null)
            if name == "composition"
            else ShuffleNull(self.letters, self.scorer, self.scheme_null, WINDOW)
            for name in self.nulls
            if name != "scheme"
        }
        if self.result and "scheme" in self.nulls:
            self.warnings += [warning for warning in self.result.warnings if warning not in self.warnings]
            self.warnings += [f"{caution} Try --null shuffle." for caution in scheme_cautions(self.scheme, 0)]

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
    def description(self) -> str:
        parts = [NULLS[name] for name in self.nulls]
        null = parts[0] if len(parts) == 1 else f"an even mixture of {', '.join(parts[:-1])} and {parts[-1]}"
        return f"Null: {null}{', with tandem repeats masked' * self.masking}."

    def on_strands(self, query: Codes) -> tuple[Codes, ...]:
        return (query, self.letters.reverse_complement(query)) if self.strands == 2 else (query,)

    def pair(self, query: Codes, subject: Codes, score: float | None = None) -> Pair:
        """`score` is that of the masked letters, if it is known already."""
        strands = self.on_strands(query)
        if score is None:
            score = self.scorer.scores(packed(strands), packed([subject]), np.zeros(1, int)).max() * self.letters.unit
        digest = hashlib.blake2b(f"{self.seed} {len(query)} ".encode(), digest_size=8)
        digest.update(query.tobytes() + subject.tobytes())
        return Pair(strands, subject, float(score), np.uint64(int.from_bytes(digest.digest())))

    def verdicts(self, pairs: Sequence[Pair], most_log_p: float = 0.0) -> list[Verdict | None]:
        """None for a pair whose ln p is above `most_log_p`."""
        rough = self.scheme_null.rough(list(pairs)) if self.scheme_null and "scheme" in self.nulls else None
        found = (self._evidence(pair, rough and rough[place], most_log_p) for place, pair in enumerate(pairs))
        return [
            self._verdict(pair, evidence) if evidence and evidence.log_p <= most_log_p else None
            for pair, evidence in zip(pairs, found, strict=True)
        ]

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

    def _verdict(self, pair: Pair, evidence: Evidence) -> Verdict:
        plain, subject = [self.letters.unmasked[each] for each in pair.strands], self.letters.unmasked[pair.subject]
        strand = 0
        if len(plain) == 2:
            strand = int(self.scorer.scores(packed(plain), packed([subject]), np.zeros(1, int)).argmax())
        alignment = self._tracer.align(plain[strand], subject)
        if self.result:
            rate, prefactor = law_of(self.result).numbers[:2].tolist()
            nats = rate * alignment.score - math.log(prefactor)
        else:
            nats = math.log(max(math.prod(pair.lengths), 1)) - evidence.log_p
        masked = float(f"{pair.score:.12g}") if self.masking else None
        return Verdict(evidence, alignment, bool(strand), plain[strand], subject, masked, nats / math.log(2))


def _null_names(null: Any) -> tuple[str, ...]:
    if null is None:
        return _DEFAULT_NULL
    given = null.replace("+", ",").split(",") if isinstance(null, str) else null
    names = [str(name).strip().lower() for name in given] if isinstance(given, list | tuple) and given else [str(null)]
    for name in names:
        if name not in NULLS:
            raise InputError(f"{quoted(name)} is not a null; they are {', '.join(NULLS)}. {nearest(name, NULLS)}")
    return tuple(name for name in NULLS if name in names)
