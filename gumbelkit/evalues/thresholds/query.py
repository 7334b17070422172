"""A given query against a subject of random letters."""

import math
from dataclasses import replace
from typing import Any

from gumbelkit import limits
from gumbelkit.arrays import Codes
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads, whole_number
from gumbelkit.engine.local.query import Query
from gumbelkit.engine.local.random_pairs import RandomPairs, check_lengths
from gumbelkit.errors import InputError
from gumbelkit.evalues.search.collection import Collection, Encoder
from gumbelkit.evalues.search.defaults import SchemeInput, fitted
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.inputs import SequenceInput, Source
from gumbelkit.evalues.search.options import Options
from gumbelkit.evalues.significance.assessment import budget_of, checked_score, from_simulation
from gumbelkit.evalues.significance.scores import Significance, checked
from gumbelkit.evalues.simulation.one_score import simulate


def read_queries(
    queries: SequenceInput, subjects: Source | None, scheme: SchemeInput, options: Options
) -> tuple[Ground, Collection, list[str]]:
    """With what was assumed."""
    source = Source(queries, "query")
    given, notes, sides = fitted(scheme, source, subjects or source)
    if sides[0] is not source:
        raise InputError("Proteins against translated DNA have no threshold here. Give the DNA as the queries.")
    ground = Ground(given, options)
    found = Collection(Encoder(ground.aligner, source, True, limits.SAMPLE_LENGTH))
    return ground, found, [*notes, *found.notes]


def as_query(ground: Ground, codes: Codes) -> Query:
    strands = ground.aligner.on_strands([codes])
    return Query(ground.aligner.letters.table, tuple(map(strands.sequence, range(ground.aligner.strands))))


def against_random(
    ground: Ground, codes: Codes, length: int, score: float, budget: Budget, progress: Progress | None = None
) -> Significance:
    aligner, options = ground.aligner, ground.options
    lengths = aligner.letters.oriented(len(codes), length)
    shorter = aligner.letters.oriented(*ground.random.shortened(*lengths))[1]
    check_lengths(len(codes), shorter)
    pairs = RandomPairs(
        as_query(ground, codes), aligner.letters.background(shorter), aligner.scorer, aligner.letters.grid
    )
    found = simulate(pairs, score, budget, options.seed, options.threads, progress)
    longer = math.exp(ground.random.lengthening(score, lengths, aligner.letters.oriented(len(codes), shorter)))
    return from_simulation(found, score, ground.random.law, len(codes) * shorter, longer)


def assess_query(
    query: SequenceInput,
    score: float,
    subject_length: float,
    scheme: SchemeInput = None,
    *,
    sequences: float = 1,
    strands: int | None = None,
    degenerate: bool = False,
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
    ground, queries, notes = read_queries(query, None, scheme, options)
    if len(queries) > 1:
        raise InputError(f"There are {len(queries):,} queries. Give one, or use 'gumbelkit threshold'.")
    found = against_random(ground, queries.codes(0), round(total / count), score, limit, progress)
    logs = found.log_evalue._replace(value=found.log_evalue.value + math.log(count))
    warnings = (*notes, *ground.scheme.sources.warnings, *queries.warnings, *found.warnings)
    record = {**found.provenance, "strands": ground.aligner.strands}
    return replace(found, log_evalue=logs, warnings=warnings, provenance=record)
