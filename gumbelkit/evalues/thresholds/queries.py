"""`threshold`: for each query, the least score whose p-value is small enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Any, Literal, NamedTuple

from gumbelkit import limits
from gumbelkit.arrays import Bytes
from gumbelkit.compute.scheduling.settings import Progress, choose_threads, whole_number
from gumbelkit.compute.scheduling.workers import workers
from gumbelkit.display import Tabular
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import FORMAT_VERSION
from gumbelkit.evalues.profiles import thresholds as profiles
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.search.collection import Collection, Encoder, some
from gumbelkit.evalues.search.defaults import SchemeInput
from gumbelkit.evalues.search.inputs import SequenceInput, Source, queries_in
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.search.nulls.choice import chosen_names
from gumbelkit.evalues.search.options import USUAL_STATISTIC, Options, fixed_seed
from gumbelkit.evalues.significance.evidence import Evidence
from gumbelkit.evalues.significance.scores import checked
from gumbelkit.evalues.thresholds import sequences
from gumbelkit.evalues.thresholds.query import read_queries
from gumbelkit.evalues.thresholds.subjects import Sample
from gumbelkit.inputs.dialects.profiles.stated import Stated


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


class _Job(NamedTuple):
    """For sequences or for profiles. The two functions take a query's place and the p-value first."""

    names: list[str]
    among_random: Callable[[int, float, int], tuple[float, Evidence]]
    among_subjects: Callable[[int, float, Sample], tuple[float, Evidence]]
    subjects: Collection | None
    cancel: Bytes
    notes: list[str]
    warnings: list[str]


def _of_sequences(queries: Source, subjects: Source | None, scheme: SchemeInput, options: Options) -> _Job:
    ground, read, notes = read_queries(queries, subjects, scheme, options)
    others = Collection(Encoder(ground.aligner, subjects, False, limits.SUBJECT_LENGTH)) if subjects else None
    # The queries run side by side, and share out any threads that are left over.
    threads = max(options.threads // max(len(read), 1), 1)
    judge = cache(lambda: Judge(ground, chosen_names(ground.options), []))
    return _Job(
        list(map(read.name, range(len(read)))),
        lambda index, pvalue, length: sequences.among_random(ground, read.codes(index), pvalue, length, threads),
        lambda index, pvalue, sample: sequences.among_subjects(judge(), read.codes(index), pvalue, sample),
        others,
        ground.aligner.scorer.cancel,
        [*notes, *(others.notes if others else ()), *ground.description],
        [*ground.scheme.sources.warnings, *read.warnings],
    )


def _of_profiles(stated: list[Stated], subjects: Source | None, scheme: SchemeInput, options: Options) -> _Job:
    setting = Setting(stated, scheme, options)
    others = Collection(setting.encoder(subjects, limits.SUBJECT_LENGTH)) if subjects else None
    return _Job(
        [each.name for each in stated],
        partial(profiles.among_random, setting),
        partial(profiles.among_subjects, setting),
        others,
        setting.cancel,
        [*setting.notes, *setting.of_subjects(others.notes if others else [])],
        list(setting.scheme.sources.warnings),
    )


def threshold(
    queries: SequenceInput,
    pvalue: float,
    scheme: SchemeInput = None,
    *,
    subject_length: float | None = None,
    subjects: SequenceInput | None = None,
    strands: int | None = None,
    degenerate: bool = False,
    statistic: Literal["best", "sum"] = USUAL_STATISTIC,
    alignment: bool = False,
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
    options = Options(None, None, strands, seed, choose_threads(threads), degenerate=degenerate, statistic=statistic)
    read, source = queries_in(queries, alignment), None if subjects is None else Source(subjects, "subject")
    job = (
        _of_sequences(read, source, scheme, options)
        if isinstance(read, Source)
        else _of_profiles(read, source, scheme, options)
    )
    against: Any
    find: Callable[[int, float, Any], tuple[float, Evidence]]
    if source and job.subjects:
        find, against = job.among_subjects, Sample(job.subjects, seed)
        subject, warnings = f"an unrelated subject like those in {source.label}", job.warnings + job.subjects.warnings
    else:
        against = whole_number("The subject length", subject_length, 1, int(limits.SEQUENCE_LENGTH))
        find, subject, warnings = job.among_random, f"{against:,} random letters", job.warnings
    found = Thresholds()
    with workers(None, options.threads, None, job.cancel) as pool:
        answers = pool.map(lambda _, index: find(index, float(pvalue), against), range(len(job.names)))
        for index, (score, evidence) in enumerate(answers):
            chance = math.exp(evidence.log_value)
            found.append(
                Threshold(
                    job.names[index],
                    score,
                    chance,
                    chance * evidence.log_error,
                    evidence.method,
                    evidence.samples,
                    evidence.extrapolated,
                    seed,
                )
            )
            if progress:
                progress(len(found) / len(job.names))
    if impossible := [each.qseqid for each in found if not each.pvalue]:
        warnings.append(
            f"Even a perfect match is too common for {some(impossible)}, so the score given cannot be reached. "
            "Raise --pvalue."
        )
    found.notes, found.warnings = (*job.notes, f"p is for {subject}. Seed {seed}."), tuple(warnings)
    return found
