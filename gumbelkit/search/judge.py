"""Gives pairs of sequences their significance, under a mixture of nulls."""

import math
from typing import Any, NamedTuple

import numpy as np

from gumbelkit.alignment.positions import POSITION_NULLS
from gumbelkit.arrays import Booleans, Floats, Integers, distinct_rows
from gumbelkit.errors import InputError, NoGumbelLawError, nearest, quoted
from gumbelkit.estimation.automatic import estimate
from gumbelkit.methods.approximation import rough_lambda
from gumbelkit.results.result import Result
from gumbelkit.scheduling.budget import Budget
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.aligner import Aligner, Reading
from gumbelkit.search.nulls import exact, first_moment
from gumbelkit.search.nulls.evidence import Evidence, EvidenceTable, as_chances, mixture, table_from, table_of
from gumbelkit.search.nulls.scheme import SchemeNull
from gumbelkit.search.nulls.shuffles import WINDOW, CompositionNull, ShuffleNull
from gumbelkit.search.pairs import Pairs
from gumbelkit.significance.scores import checked_strands, law_of
from gumbelkit.significance.validity import NOTABLE, scheme_cautions

NULLS = {
    "scheme": "independent letters with the scheme's frequencies",
    "local": "the subject's local composition",
    "repeats": "the subject's tandem repeats",
    "composition": "each pair's own compositions",
    "shuffle": f"shuffles within windows of {WINDOW}",
}
_DEFAULT_NULLS = _NEED_A_LAW = ("scheme", *POSITION_NULLS)
_METHODS = ("auto", "simulate")
# With a budget that time cannot end, a seed fixes the result. Chains make the finer error cheap above this share of
# the ungapped λ.
_FINE_ERROR, _COARSE_ERROR, _FINE_ABOVE, _LAW_SAMPLES = 0.0007, 0.002, 0.78, 300_000
_EXACT_BUDGET = Budget(rel_error=exact.REL_ERROR, samples=2**17)
# Beside calculated nulls, whose errors are as large, a short pair with a smaller E than this is not simulated.
_LEAST_REFINED = math.log(1e-15)
ROUGH_MARGIN = 2.0
"""How far the value without simulation may lie above the simulated one, in nats."""


class Options(NamedTuple):
    """Of a search, as the user gave them."""

    null: Any
    mask_repeats: bool | None
    strands: int | None
    seed: int
    threads: int
    method: str = "auto"
    degenerate: bool = False
    lower_case: str = "keep"


class Verdicts(NamedTuple):
    """The places of the pairs that are significant enough, and their evidence."""

    places: Integers
    evidence: EvidenceTable


class Judge:
    """A pair's verdict depends on its letters and the seed alone."""

    def __init__(self, source: Scheme | Result, options: Options) -> None:
        self.scheme = scheme = source if isinstance(source, Scheme) else source.scheme
        self.seed, self.nulls, self.warnings = options.seed, _null_names(options.null), list(scheme.sources.warnings)
        if options.method not in _METHODS:
            raise InputError(f"The method is {quoted(options.method)}; give {' or '.join(_METHODS)}.")
        self.simulating = options.method == "simulate"
        strands = checked_strands(scheme.searched_strands if options.strands is None else options.strands)
        if strands == 2 and not scheme.has_strands:
            raise InputError(f"Two strands are for DNA, and {scheme.sources.matrix} is not. Leave out --strands.")
        if self.simulating and not set(self.nulls) & set(_NEED_A_LAW):
            raise InputError(f"--method simulate is for the nulls {', '.join(_NEED_A_LAW)}. Leave it out, or add one.")
        self.result = source if isinstance(source, Result) else self._estimate(options)
        masking = options.mask_repeats
        if masking is None:
            # Shuffles do not allow for repeats, so where they stand in for the default, DNA is masked.
            masking = scheme.has_strands and options.null is None and self.result is None
        if options.degenerate and not set(self.nulls) - {"scheme", "composition"}:
            raise InputError("Only the nulls local, repeats and shuffle allow for --degenerate. Add one to --null.")
        self.aligner = Aligner(scheme, strands, Reading(masking, options.lower_case, options.degenerate))
        letters, scorer = self.aligner.letters, self.aligner.scorer
        self.scheme_null = SchemeNull(self.result, strands, self.seed) if self.result else None
        self.moments = None
        if self.result and set(self.nulls) & set(POSITION_NULLS):
            self.moments = first_moment.FirstMoment(letters, scorer, self.result.lambda_.value)
        shuffle_nulls = {
            "composition": CompositionNull(letters, scorer, self.scheme_null),
            "shuffle": ShuffleNull(letters, scorer, self.scheme_null, WINDOW),
        }
        self.shuffle_nulls = {name: null for name, null in shuffle_nulls.items() if name in self.nulls}
        if self.result and set(self.nulls) & set(_NEED_A_LAW):
            self.warnings += [warning for warning in self.result.warnings if warning not in self.warnings]
            if not self.simulating:
                self.warnings += [f"{caution} Try --null shuffle." for caution in scheme_cautions(scheme, 0, NOTABLE)]

    def _estimate(self, options: Options) -> Result | None:
        scheme = self.scheme
        try:
            cheap = not scheme.translation and rough_lambda(scheme) > _FINE_ABOVE * scheme.ungapped.lambda_
            wanted = _FINE_ERROR if cheap else _COARSE_ERROR
            return estimate(scheme, seed=self.seed, threads=options.threads, rel_error=wanted, samples=_LAW_SAMPLES)
        except NoGumbelLawError as error:
            if options.null is None and not self.simulating:
                self.nulls = ("shuffle",)
                self.warnings.append(f"{error} With these costs, only shuffles judge the pairs, which is slower.")
            elif set(self.nulls) & set(_NEED_A_LAW):
                without = ", without --method simulate" if self.simulating else ""
                raise NoGumbelLawError(f"{error} Or use --null shuffle, which needs no law{without}.") from None
        return None

    @property
    def notes(self) -> list[str]:
        parts, scheme = [NULLS[name] for name in self.nulls], self.scheme
        null = parts[0] if len(parts) == 1 else f"an even mixture of {', '.join(parts[:-1])} and {parts[-1]}"
        strands = "; both strands" if self.aligner.strands == 2 else ""
        reading = self.aligner.reading
        masks = [
            name
            for name, used in (("tandem repeats", reading.mask_repeats), ("lower case", reading.masks_case))
            if used
        ]
        masked = f", with {' and '.join(masks)} masked" if masks else ""
        return [
            f"Scheme: {scheme}; frequencies {scheme.sources.frequencies}{strands}.",
            *scheme.sources.advice,
            f"Null: {null}{masked}. Seed {self.seed}.",
        ]

    @property
    def batch_size(self) -> tuple[int, int]:
        """The most pairs and cells to judge at once: many if they are calculated, and few if they are sampled."""
        if self.simulating:
            return 1, 10**6
        return (32, 10**6) if self.shuffle_nulls else (2048, 10**8)

    def verdicts(self, pairs: Pairs, most_log_p: float = 0.0) -> Verdicts:
        """Leaves out the pairs whose ln p is above `most_log_p`."""
        evidence = table_from(np.zeros(pairs.size), 0.0, "exact", False)
        places, parts = self.parts(pairs, most_log_p)
        kept = pairs.scores <= 0
        if len(places):
            calculated = [name in POSITION_NULLS and not self.simulating for name in self.nulls]
            evidence[places], kept[places] = mixture([parts[name] for name in self.nulls], calculated), True
        places = np.flatnonzero(kept & (evidence["log_value"] <= most_log_p))
        return Verdicts(places, evidence[places])

    def evidence(self, pairs: Pairs) -> EvidenceTable:
        """Of every pair. Those with the same sequences and score are judged once."""
        firsts, which = distinct_rows(pairs.query, pairs.subject, pairs.scores)
        return self.verdicts(pairs.select(firsts)).evidence[which]

    def parts(self, pairs: Pairs, most_log_p: float = 0.0) -> tuple[Integers, dict[str, EvidenceTable]]:
        """The pairs that have an alignment and could be significant enough, and their p-values under each null.

        The cheapest nulls come first. Each one's p-value, over their number, is a lower bound on the mixture's.
        """
        hopeless = most_log_p + math.log(len(self.nulls))
        places: Integers = np.flatnonzero(pairs.scores > 0)
        parts: dict[str, EvidenceTable] = {}
        if set(self.nulls) & set(_NEED_A_LAW):
            places, parts = self._calculated(pairs, places, hopeless + ROUGH_MARGIN * self.simulating)
        if self.simulating and len(places):
            least = [part["log_value"] - 4 * part["log_error"] for part in parts.values()]
            places, parts = _only(np.logaddexp.reduce(least) <= hopeless, places, parts)
            self._simulate(pairs.select(places), parts)
        for name, null in self.shuffle_nulls.items():
            parts[name] = table_of([null.evidence(pairs.one(place, self.seed), hopeless) for place in places.tolist()])
            places, parts = _only(parts[name]["log_value"] <= hopeless, places, parts)
        return places, parts

    def _calculated(self, pairs: Pairs, places: Integers, hopeless: float) -> tuple[Integers, dict[str, EvidenceTable]]:
        assert self.scheme_null
        pairs = pairs.select(places)
        rough, due = self.scheme_null.rough(pairs.scores, pairs.rows, pairs.columns)
        if "scheme" not in self.nulls:
            hopeless = math.inf
        due &= as_chances(rough)["log_value"] - ROUGH_MARGIN <= hopeless
        if self.moments:
            due &= rough["log_value"] > _LEAST_REFINED
        by_scheme = self.scheme_null.refined(rough, due, pairs.scores, pairs.rows, pairs.columns)
        kept = np.flatnonzero(as_chances(by_scheme)["log_value"] <= hopeless)
        places, expected = places[kept], {"scheme": by_scheme[kept]}
        if self.moments:
            expected |= self.moments.expected(pairs.select(kept), by_scheme[kept])
        parts = {name: as_chances(part) for name, part in expected.items() if name in self.nulls}
        return places, parts

    def _simulate(self, pairs: Pairs, parts: dict[str, EvidenceTable]) -> None:
        """Replaces each value by a simulated one. Where none can be had, it stays, marked as an extrapolation."""
        for name, part in parts.items():
            for place in range(pairs.size):
                if found := self._exact(name, pairs.select(slice(place, place + 1))):
                    part[place] = tuple(found)
                else:
                    part["extrapolated"][place] = True

    def _exact(self, null: str, pair: Pairs) -> Evidence | None:
        if null != "scheme":
            assert self.moments
            return exact.exact_chance(self.moments, self.aligner.scorer, pair, null, self.seed)
        assert self.scheme_null
        found = self.scheme_null.simulated(float(pair.scores[0]), pair.one(0, self.seed).lengths, _EXACT_BUDGET)
        return Evidence(*as_chances(table_of([found])).item(0)) if found else None

    def bits(self, pairs: Pairs, scores: Floats, evidence: EvidenceTable) -> Floats:
        """With no law, log₂ of the cells over p."""
        if self.result is None:
            return np.asarray(np.log(np.maximum(pairs.rows * pairs.columns, 1)) - evidence["log_value"]) / math.log(2)
        rate, prefactor = law_of(self.result).numbers[:2].tolist()
        return np.asarray(rate * scores - math.log(prefactor)) / math.log(2)


def _only(
    kept: Booleans, places: Integers, parts: dict[str, EvidenceTable]
) -> tuple[Integers, dict[str, EvidenceTable]]:
    return places[kept], {name: part[kept] for name, part in parts.items()}


def _null_names(null: Any) -> tuple[str, ...]:
    if null is None:
        return _DEFAULT_NULLS
    given = null.replace("+", ",").split(",") if isinstance(null, str) else null
    names = [str(name).strip().lower() for name in given] if isinstance(given, list | tuple) and given else [str(null)]
    for name in names:
        if name not in NULLS:
            raise InputError(f"{quoted(name)} is not a null; they are {', '.join(NULLS)}. {nearest(name, NULLS)}")
    return tuple(name for name in NULLS if name in names)
