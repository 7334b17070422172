"""Gives pairs of sequences their significance, under a mixture of nulls."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gumbelkit.arrays import Booleans, Codes, Floats, Integers, distinct_rows
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.engine.local.positions import POSITION_NULLS
from gumbelkit.engine.local.repeats import is_dna_or_protein
from gumbelkit.errors import InputError, NoGumbelLawError
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.search.ahead import compiling_ahead
from gumbelkit.evalues.search.aligner import Aligner, Reading
from gumbelkit.evalues.search.nulls import exact
from gumbelkit.evalues.search.nulls.evidence import Evidence, EvidenceTable, as_chances, table_from, table_of
from gumbelkit.evalues.search.nulls.first_moment import FirstMoment
from gumbelkit.evalues.search.nulls.library import FEWEST_SUBJECTS, Library
from gumbelkit.evalues.search.nulls.mixing import Mixing
from gumbelkit.evalues.search.nulls.scheme import SchemeNull
from gumbelkit.evalues.search.nulls.shuffles import WINDOW, CompositionNull, ShuffleNull
from gumbelkit.evalues.search.nulls.summed import Summed
from gumbelkit.evalues.search.options import CALCULATED_NULLS, Options
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.evalues.significance.scores import checked_strands, law_of
from gumbelkit.evalues.significance.validity import NOTABLE, scheme_cautions

# With a budget that time cannot end, a seed fixes the result. Chains make the finer error cheap above this share of
# the ungapped λ.
_FINE_ERROR, _COARSE_ERROR, _FINE_ABOVE, _LAW_SAMPLES = 0.0007, 0.002, 0.78, 300_000
_EXACT_BUDGET = Budget(rel_error=exact.REL_ERROR, samples=2**17)
# Beside calculated nulls, whose errors are as large, a short pair with a smaller E than this is not simulated.
_LEAST_REFINED = math.log(1e-15)
ROUGH_MARGIN = 2.0
"""How far the value without simulation may lie above the simulated one, in nats."""


class BatchSize(NamedTuple):
    pairs: int
    cells: int


class Verdicts(NamedTuple):
    """The places of the pairs that are significant enough, and their evidence."""

    places: Integers
    evidence: EvidenceTable


class Parts(NamedTuple):
    """The places of the pairs that are still in the running, and their p-values under each null so far."""

    places: Integers
    chances: dict[str, EvidenceTable]

    def only(self, kept: Booleans) -> "Parts":
        return Parts(self.places[kept], {name: part[kept] for name, part in self.chances.items()})

    def adding(self, name: str, chances: EvidenceTable, hopeless: float) -> "Parts":
        return Parts(self.places, self.chances | {name: chances}).only(chances["log_value"] <= hopeless)


class Judge:
    """A pair's verdict depends on its letters and the seed alone; under `library`, on the sample of subjects too."""

    def __init__(self, source: Scheme | Result, options: Options) -> None:
        self.scheme = scheme = source if isinstance(source, Scheme) else source.scheme
        self.options, self.seed, self.nulls = options, options.seed, options.checked_nulls()
        self.simulating = options.method == "simulate"
        self.notes: list[str] = []
        self.warnings = list(scheme.sources.warnings)
        strands = checked_strands(scheme.searched_strands if options.strands is None else options.strands)
        if strands == 2 and not scheme.has_strands:
            raise InputError(f"Two strands are for DNA, and {scheme.sources.matrix} is not. Leave out --strands.")
        self.result = source if isinstance(source, Result) else self._estimate()
        masking = options.mask_repeats
        if masking is None:
            # Shuffles do not allow for repeats, so where they stand in for the default, DNA is masked.
            masking = scheme.has_strands and options.null is None and self.result is None
        self.aligner = Aligner(scheme, strands, Reading(masking, options.lower_case, options.degenerate))
        self.scheme_null = SchemeNull(self.result, strands, self.seed) if self.result else None
        self.moments: FirstMoment | None = None
        self.summed: Summed | None = None
        self.library: Library | None = None
        letters, scorer = self.aligner.letters, self.aligner.scorer
        shuffle_nulls = {
            "composition": CompositionNull(letters, scorer, self.scheme_null),
            "shuffle": ShuffleNull(letters, scorer, self.scheme_null, WINDOW),
        }
        self.shuffle_nulls = {name: null for name, null in shuffle_nulls.items() if name in self.nulls}
        self._prepare_calculations()
        if self.result and self._needs_a_law:
            self.warnings += [warning for warning in self.result.warnings if warning not in self.warnings]
            if not self.simulating:
                self.warnings += [f"{caution} Try --null shuffle." for caution in scheme_cautions(scheme, 0, NOTABLE)]

    @property
    def _needs_a_law(self) -> bool:
        return bool(set(self.nulls) & set(CALCULATED_NULLS))

    def _estimate(self) -> Result | None:
        scheme, options = self.scheme, self.options
        try:
            cheap = not scheme.translation and rough_lambda(scheme) > _FINE_ABOVE * scheme.ungapped.lambda_
            wanted = _FINE_ERROR if cheap else _COARSE_ERROR
            with compiling_ahead(scheme, options.threads):
                return estimate(scheme, seed=self.seed, threads=options.threads, rel_error=wanted, samples=_LAW_SAMPLES)
        except NoGumbelLawError as error:
            if options.may_change_null:
                self.nulls = ("shuffle",)
                self.warnings.append(f"{error} With these costs, only shuffles judge the pairs, which is slower.")
            elif self._needs_a_law:
                without = ", without --method simulate" if self.simulating else ""
                without = ", without --statistic sum" if options.statistic == "sum" else without
                raise NoGumbelLawError(f"{error} Or use --null shuffle, which needs no law{without}.") from None
        return None

    def _prepare_calculations(self) -> None:
        result, letters, scorer = self.result, self.aligner.letters, self.aligner.scorer
        if result is None:
            return
        if self.options.statistic == "sum":
            self.summed = Summed(letters, scorer, law_of(result), self.seed)
        elif set(self.nulls) & set(POSITION_NULLS):
            self.moments = FirstMoment(letters, scorer, result.lambda_.value)

    def learn_subjects(self, sample: Sequence[Codes]) -> None:
        """The null `library` needs them. They come in random order."""
        if "library" not in self.nulls:
            return
        if len(sample) < FEWEST_SUBJECTS:
            raise InputError(
                f"--null library fits a law to the scores of at least {FEWEST_SUBJECTS} subjects, and there are "
                f"{len(sample)}. Add unrelated subjects, or leave out --null."
            )
        self.library = Library(self.aligner, list(sample))

    def turn_to_library(self, sample: Sequence[Codes]) -> None:
        """It takes the place of `scheme`."""
        self.nulls = ("library", *(name for name in self.nulls if name != "scheme"))
        self.learn_subjects(sample)

    @property
    def mixing(self) -> Mixing:
        """A fitted law holds on average by itself, so other nulls may only raise its p-value. A sum is so sensitive to
        bias that the same goes for the scheme's letters."""
        if "library" in self.nulls:
            return Mixing(self.nulls, "library", self.simulating, not is_dna_or_protein(self.aligner.letters))
        return Mixing(self.nulls, "scheme" if self.summed and "scheme" in self.nulls else None, self.simulating, False)

    @property
    def description(self) -> list[str]:
        """Of the scheme, the null and the statistic."""
        scheme, reading = self.scheme, self.aligner.reading
        strands = "; both strands" if self.aligner.strands == 2 else ""
        masks = {"tandem repeats": reading.mask_repeats, "lower case": reading.masks_case}
        masked = " and ".join(name for name, used in masks.items() if used)
        lines = [f"Scheme: {scheme}; frequencies {scheme.sources.frequencies}{strands}.", *scheme.sources.advice]
        lines.append(
            f"Null (the model of chance): {self.mixing}{f', with {masked} masked' if masked else ''}. Seed {self.seed}."
        )
        if self.summed:
            lines.append("Statistic: E and p are of the sum over all of a pair's alignments, not of the score shown.")
        return lines

    @property
    def batch_size(self) -> BatchSize:
        """The most pairs and cells to judge at once: many if they are calculated, and few if they are sampled."""
        if self.simulating:
            return BatchSize(1, 10**6)
        return BatchSize(32, 10**6) if self.shuffle_nulls else BatchSize(2048, 10**8)

    def verdicts(self, pairs: Pairs, most_log_p: float = 0.0) -> Verdicts:
        """Leaves out the pairs whose ln p is above `most_log_p`."""
        evidence = table_from(np.zeros(pairs.size), 0.0, "exact", False)
        parts, kept = self.parts(pairs, most_log_p), pairs.scores <= 0
        if len(parts.places):
            evidence[parts.places], kept[parts.places] = self.mixing.of(parts.chances), True
        places = np.flatnonzero(kept & (evidence["log_value"] <= most_log_p))
        return Verdicts(places, evidence[places])

    def evidence(self, pairs: Pairs) -> EvidenceTable:
        """Of every pair. Those with the same sequences and score are judged once."""
        firsts, which = distinct_rows(pairs.query, pairs.subject, pairs.scores)
        return self.verdicts(pairs.select(firsts)).evidence[which]

    def rough_log_chances(self, pairs: Pairs, most_log_p: float) -> Floats:
        """ln p of the pairs that could be significant enough, with no simulation for any one of them."""
        parts = self.parts(pairs, most_log_p, rough=True)
        return self.mixing.of(parts.chances)["log_value"] if len(parts.places) else np.zeros(0)

    def parts(self, pairs: Pairs, most_log_p: float = 0.0, rough: bool = False) -> Parts:
        """Of the pairs that have an alignment and could be significant enough.

        The cheapest nulls come first. Each one's p-value, over their number, is a lower bound on the mixture's.
        """
        hopeless, simulating = most_log_p + math.log(len(self.nulls)), self.simulating and not rough
        parts = Parts(np.flatnonzero(pairs.scores > 0), {})
        if self.library:
            parts = parts.adding("library", self.library.chances(pairs.select(parts.places)), most_log_p)
        if self.summed:
            return self._by_sums(self.summed, pairs, parts, most_log_p)
        if self._needs_a_law:
            parts = self._calculated(pairs, parts, hopeless + ROUGH_MARGIN if simulating else hopeless, rough)
        if simulating and len(parts.places):
            least = [part["log_value"] - 4 * part["log_error"] for part in parts.chances.values()]
            parts = parts.only(np.logaddexp.reduce(least) <= hopeless)
            self._simulate(pairs.select(parts.places), parts.chances)
        for name, null in self.shuffle_nulls.items():
            drawn = [null.evidence(pairs.one(place, self.seed), hopeless) for place in parts.places.tolist()]
            parts = parts.adding(name, table_of(drawn), hopeless)
        return parts

    def _by_sums(self, summed: Summed, pairs: Pairs, parts: Parts, most_log_p: float) -> Parts:
        log_sums = np.zeros(pairs.size)
        log_sums[parts.places] = summed.log_sums(pairs.select(parts.places))
        if "scheme" in self.nulls:
            parts = parts.adding(
                "scheme", summed.by_scheme(pairs.select(parts.places), log_sums[parts.places]), most_log_p
            )
        if set(self.nulls) & set(POSITION_NULLS):
            parts.chances.update(summed.by_positions(pairs.select(parts.places), log_sums[parts.places]))
        return parts

    def _calculated(self, pairs: Pairs, parts: Parts, hopeless: float, rough: bool) -> Parts:
        assert self.scheme_null
        if "scheme" not in self.nulls:
            hopeless = math.inf
        own = pairs.select(parts.places)
        by_scheme, due = self.scheme_null.rough(own.scores, own.rows, own.columns)
        if not rough:
            due &= as_chances(by_scheme)["log_value"] - ROUGH_MARGIN <= hopeless
            if self.moments:
                due &= by_scheme["log_value"] > _LEAST_REFINED
            by_scheme = self.scheme_null.refined(by_scheme, due, own.scores, own.rows, own.columns)
        kept = as_chances(by_scheme)["log_value"] <= hopeless
        parts, expected = parts.only(kept), {"scheme": by_scheme[kept]}
        if self.moments:
            expected |= self.moments.expected(pairs.select(parts.places), by_scheme[kept])
        parts.chances.update({name: as_chances(part) for name, part in expected.items() if name in self.nulls})
        return parts

    def _simulate(self, pairs: Pairs, chances: dict[str, EvidenceTable]) -> None:
        """Replaces each value by a simulated one. Where none can be had, it stays, marked as an extrapolation."""
        for name in chances.keys() & set(CALCULATED_NULLS):
            for place in range(pairs.size):
                if found := self._exact(name, pairs.select(slice(place, place + 1))):
                    chances[name][place] = tuple(found)
                else:
                    chances[name]["extrapolated"][place] = True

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
