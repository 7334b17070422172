"""`threshold`: for each query, the least score whose p-value is small enough."""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Codes
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_threads, whole_number
from gumbelkit.display import Tabular
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import FORMAT_VERSION
from gumbelkit.evalues.search.collection import Collection, Encoder, some
from gumbelkit.evalues.search.defaults import SchemeInput
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.inputs import SequenceInput, Source
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.options import Options, fixed_seed
from gumbelkit.evalues.significance.evidence import Evidence
from gumbelkit.evalues.significance.scores import checked
from gumbelkit.evalues.thresholds.inversion import first_guess, inverted, least_passing
from gumbelkit.evalues.thresholds.query import against_random, as_query, read_queries
from gumbelkit.evalues.thresholds.subjects import AmongSubjects, Sample

# With a budget that time cannot end, a seed fixes the result.
_REL_ERROR, _MOST_CELLS, _FEWEST_SAMPLES, _MOST_SAMPLES = 0.03, 3e9, 2048, 2**18


@dataclass(frozen=True)
class Threshold:
    qseqid: str
    score: float
    pvalue: float
    """Of that score. It is 0 if even a perfect match is too common, so that the score cannot be reached."""
    pvalue_stderr: float
    method: str
    samples: int
    extrapolated: bool
    seed: int


class Thresholds(list[Threshold], Tabular):
    """One for each query. `notes` says what was assumed."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def _records(self) -> list[dict[str, Any]]:
        return [dict(vars(each)) for each in self]

    def _column_names(self) -> list[str]:
        return [each.name for each in fields(Threshold)]

    def to_dict(self) -> dict[str, Any]:
        said = {"notes": list(self.notes), "warnings": list(self.warnings)}
        return {"format_version": FORMAT_VERSION, "thresholds": self._records(), **said}


def _among_random(ground: Ground, query: Codes, pvalue: float, length: int) -> tuple[float, Evidence]:
    wanted, lengths = math.log(-math.log1p(-pvalue)), ground.aligner.letters.oriented(len(query), length)
    samples = np.clip(_MOST_CELLS / math.prod(ground.random.shortened(*lengths)), _FEWEST_SAMPLES, _MOST_SAMPLES)
    guess = first_guess(ground.random, *lengths, wanted - math.log(ground.aligner.strands))
    answer, budget = partial(against_random, ground, query, length), Budget(rel_error=_REL_ERROR, samples=int(samples))
    found = inverted(answer, budget, wanted, guess, ground.aligner.letters.grid)
    log, error = map(float, found.log_pvalue)
    return found.score, Evidence(log, error, "simulation", found.provenance["samples"])


def _among_subjects(judge: Judge, query: Codes, pvalue: float, sample: Sample) -> tuple[float, Evidence]:
    aligner, longest = judge.aligner, int(np.diff(sample.both.starts).max())
    pairs = RandomPairs(as_query(judge.ground, query), aligner.letters.background(longest), aligner.scorer)
    among = AmongSubjects(judge, query, sample, pairs.greatest_score)

    def chance(score: float) -> Evidence:
        return among.chance(score) if score < pairs.greatest_score + pairs.step / 2 else Evidence(-math.inf, 0, "exact")

    start = 4 * float(aligner.letters.scores.max())
    score = least_passing(lambda each: chance(each).log_value <= math.log(pvalue), start, aligner.letters.grid)
    return score, chance(score)


def threshold(
    queries: SequenceInput,
    pvalue: float,
    scheme: SchemeInput = None,
    *,
    subject_length: float | None = None,
    subjects: SequenceInput | None = None,
    strands: int | None = None,
    degenerate: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Thresholds:
    """For each query, the least score that one unrelated subject reaches with a chance of at most `pvalue`.

    Give a `subject_length` for random letters, or `subjects` for sequences like those. The rest is as in `align`.
    """
    if (subject_length is None) == (subjects is None):
        raise InputError("Give either --subject-length, for random letters, or --subjects, for sequences like those.")
    if checked("p-value", pvalue, 1e-300, 0.99).ndim:
        raise InputError(f"The p-value is {quoted(pvalue)}; give one number.")
    seed = fixed_seed(seed)
    options = Options(None, None, strands, seed, choose_threads(threads), degenerate=degenerate)
    source = None if subjects is None else Source(subjects, "subject")
    ground, read, notes = read_queries(queries, source, scheme, options)
    warnings = [*ground.scheme.sources.warnings, *read.warnings]
    if source:
        others = Collection(Encoder(ground.aligner, source, False, limits.SUBJECT_LENGTH))
        find = partial(_among_subjects, Judge(ground, chosen_names(options), []), sample=Sample(others, seed))
        subject, notes, warnings = (
            f"an unrelated subject like those in {source.label}",
            notes + others.notes,
            warnings + others.warnings,
        )
    else:
        length = whole_number("The subject length", subject_length, 1, int(limits.SEQUENCE_LENGTH))
        find, subject = partial(_among_random, ground, length=length), f"{length:,} random letters"
    found = Thresholds()
    for index in range(len(read)):
        score, evidence = find(read.codes(index), float(pvalue))
        chance = math.exp(evidence.log_value)
        found.append(Threshold(read.name(index), score, chance, chance * evidence.log_error, *evidence[2:], seed))
        if progress:
            progress(len(found) / len(read))
    if impossible := [each.qseqid for each in found if not each.pvalue]:
        warnings.append(
            f"Even a perfect match is too common for {some(impossible)}, so the score given cannot be reached. "
            "Raise --pvalue."
        )
    found.notes, found.warnings = (*notes, *ground.description, f"p is for {subject}. Seed {seed}."), tuple(warnings)
    return found
