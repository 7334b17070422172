"""A given query against a subject of random letters."""

import math
from dataclasses import replace
from typing import Any, Literal

from gumbelkit import limits
from gumbelkit.arrays import Codes
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.engine.local.query import Query
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.thresholds import assess_profile
from gumbelkit.evalues.search.collection import Collection, Encoder
from gumbelkit.evalues.search.defaults import SchemeInput, fitted
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.inputs import SequenceInput, Source, queries_in
from gumbelkit.evalues.search.options import USUAL_STATISTIC, Options
from gumbelkit.evalues.significance.assessment import budget_of, checked_score, from_simulation
from gumbelkit.evalues.significance.scores import Significance, checked
from gumbelkit.evalues.simulation.one_score import simulate


def read_queries(
    source: Source, subjects: Source | None, scheme: SchemeInput, options: Options
) -> tuple[Ground, Collection, list[str]]:
    """With what was assumed."""
    if options.statistic != "best":
        raise InputError(
            f"Here a sequence has only the statistic best, and not {quoted(options.statistic)}. Leave it out."
        )
    given, notes, sides = fitted(scheme, source, subjects or source)
    if sides[0] is not source:
        raise InputError("Proteins against translated DNA have no threshold here. Give the DNA as the queries.")
    ground = Ground(given, options)
    found = Collection(Encoder(ground.aligner, source, True, limits.SAMPLE_LENGTH))
    return ground, found, [*notes, *found.notes]


def as_query(ground: Ground, codes: Codes) -> Query:
    strands = ground.aligner.on_strands([codes])
    return Query(ground.aligner.letters.table, tuple(map(strands.sequence, range(ground.aligner.strands))))


def shortened_pairs(ground: Ground, codes: Codes, length: int, score: float) -> tuple[RandomPairs, float]:
    """The pairs to simulate, and ln of the factor that takes E near this score from their length to the true one."""
    aligner = ground.aligner
    lengths = aligner.letters.oriented(len(codes), length)
    shorter = aligner.letters.oriented(*ground.random.shortened(*lengths))[1]
    check_lengths(len(codes), shorter)
    pairs = RandomPairs(
        as_query(ground, codes), aligner.letters.background(shorter), aligner.scorer, aligner.letters.grid
    )
    return pairs, ground.random.lengthening(score, lengths, aligner.letters.oriented(len(codes), shorter))


def _check_one(queries: int) -> None:
    if queries > 1:
        raise InputError(f"There are {queries:,} queries. Give one, or use 'gumbelkit threshold'.")


def assess_query(
    query: SequenceInput,
    score: float,
    subject_length: float,
    scheme: SchemeInput = None,
    *,
    sequences: float = 1,
    strands: int | None = None,
    degenerate: bool = False,
    statistic: Literal["best", "sum"] = USUAL_STATISTIC,
    alignment: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **budget: Any,
) -> Significance:
    """As `assess`, for this very query. The query, the scheme and the strands are as in `align`.

    For a database, `subject_length` is the total of its `sequences`. The budget is `samples`, `seconds` or `rel_error`.
    """
    score, total = (
        checked_score(score),
        whole_number("The subject length", subject_length, 1, int(limits.SEQUENCE_LENGTH)),
    )
    count, limit = float(checked("number of sequences", sequences, 1, total)), budget_of(budget)
    options = Options(None, None, strands, choose_seed(seed), choose_threads(threads), degenerate=degenerate)
    read, options = queries_in(query, alignment), options._replace(statistic=statistic)
    if not isinstance(read, Source):
        _check_one(len(read))
        return assess_profile(Setting(read, scheme, options), score, round(total / count), count, limit)
    ground, queries, notes = read_queries(read, None, scheme, options)
    _check_one(len(queries))
    pairs, log_longer = shortened_pairs(ground, queries.codes(0), round(total / count), score)
    simulated, cells = (
        simulate(pairs, score, limit, options.seed, options.threads, progress),
        queries.lengths[0] * pairs.subject.length,
    )
    found = from_simulation(simulated, score, ground.random, cells, count * math.exp(log_longer))
    warnings = (*ground.scheme.sources.warnings, *queries.warnings, *found.warnings)
    record = {**found.provenance, "strands": ground.aligner.strands, "notes": notes}
    return replace(found, warnings=warnings, provenance=record)
