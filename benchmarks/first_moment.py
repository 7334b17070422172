"""The first moment against the simulator, for the nulls `local`, `repeats` and `composition`. It refits the constants.

Each pair is judged at the scores whose calculated p-values are nearest to 1e-2, 1e-5, 1e-10 and 1e-30. Debian's
packages are mmseqs2-examples and emboss-test.
"""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from common import EMBOSS_PROTEIN, arguments, judge, row
from real_data import coding_dna, human_dna, uniprot
from scipy.optimize import minimize

import gumbelkit
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.evalues.search.exhaustive import tasks_of
from gumbelkit.evalues.search.nulls import first_moment
from gumbelkit.evalues.search.nulls.first_moment import FirstMoment

NULLS = ("local", "repeats", "composition")
BUDGET = Budget(rel_error=0.15, samples=2**15)
LEVELS = np.log([1e-2, 1e-5, 1e-10, 1e-30])
LONGEST = 260
BLASTP, BLASTN = {"like": "blastp"}, {"like": "blastn"}
BLOSUM45 = {
    "matrix": "BLOSUM45",
    "gaps": {"deletion": {"open": 14, "extend": 2}, "insertion": {"open": 17, "extend": 1}},
}
FRAMESHIFTS = {"matrix": "BLOSUM62", "gaps": {"open": 11, "extend": 1}, "translated": {"frameshift": 15}}


def most_biased(sequences: list[str]) -> list[str]:
    """The 3% whose compositions have the least entropy."""

    def entropy(letters: str) -> float:
        return -sum(count * math.log(count / len(letters)) for count in Counter(letters).values()) / len(letters)

    return sorted(sequences, key=entropy)[: 3 * len(sequences) // 100]


def comparisons(queries: list[str], subjects: list[str], scheme: Any, seed: int) -> Iterator[tuple[Any, ...]]:
    """The level's number, ln(calculated ÷ simulated) or NaN, the errors of the two, and the terms of the first."""
    searches = [tasks_of(gumbelkit.Search(queries, subjects, scheme, null=name, seed=seed)) for name in NULLS]
    for index in range(len(queries)):
        tasks = searches[index % len(NULLS)]
        null, ground, pair = tasks.judge.null, tasks.judge.ground, tasks.pairs(np.array([index]), np.array([index]))
        assert isinstance(null, FirstMoment)
        # Real pairs score no more than a query does against itself.
        codes = pair.sequences.strands.sequence(0)[:: ground.scheme.stride]
        most = min(ground.aligner.letters.scores[codes].max(axis=1).sum(), 4 * len(subjects[index]))
        scores = np.unique(np.geomspace(10, most, 60).round())
        pairs = pair.select(np.zeros(len(scores), int))._replace(scores=scores)
        (found,), by_scheme = null.calculated(pairs, 0.0, False), ground.expected(scores, pairs.rows, pairs.columns)
        has_law = ground.result is not None
        is_coarse = not has_law or ground.random.has_peptide(pair.rows[0], pair.columns[0])
        for level, place in enumerate(np.abs(found["log_value"] - LEVELS[:, None]).argmin(axis=1).tolist()):
            log, error = found["log_value"][place], found["log_error"][place]
            if abs(log / LEVELS[level] - 1) < 0.5:
                terms = log - by_scheme["log_value"][place], by_scheme["log_error"][place], is_coarse, has_law
                try:
                    exact = null.simulated(pairs.one(place, seed), null.names[0], BUDGET)
                    yield level, log - exact.log_evalue if exact.samples else np.nan, error, exact.log_error, *terms
                except gumbelkit.EstimationError:
                    yield level, np.nan, error, np.nan, *terms


def refit(table: np.ndarray) -> None:
    """By greatest likelihood, for normal errors."""
    _, differences, _, simulated, shifts, of_scheme, is_coarse, has_law = table[np.isfinite(table[:, 1])].T
    ratios = np.abs(shifts)
    for _ in range(20):
        ratios = np.abs(shifts) + has_law * first_moment.CLUMPING * np.log1p(ratios)
    bias, names = np.log1p(ratios), ("CLUMPING", "ERROR", "PEPTIDE_ERROR", "ERROR_BY_BIAS")

    def misfit(values: np.ndarray) -> float:
        left = differences + (first_moment.CLUMPING - values[0]) * has_law * np.sign(shifts) * bias
        variances = values[1:] ** 2 @ np.array([np.ones(len(bias)), is_coarse, bias]) ** 2
        variances += simulated**2 + of_scheme**2
        return float((left**2 / variances + np.log(variances)).sum())

    used = [getattr(first_moment, name) for name in names]
    row("constant", "in use", "refitted")
    for name, value, fitted in zip(names, used, np.abs(minimize(misfit, used).x), strict=True):
        row(name, value, float(fitted))


def main() -> None:
    options = arguments(__doc__, pairs=21, seed=0)
    random = np.random.default_rng(options.seed)
    proteins, dna = [each for each in uniprot() if len(each) <= LONGEST], [each[:LONGEST] for each in human_dna()]
    sets = {
        "proteins": (proteins, proteins, BLASTP),
        "biased proteins": (most_biased(proteins), most_biased(proteins), BLASTP),
        "BLOSUM45, uneven gaps": (proteins, most_biased(proteins), BLOSUM45),
        "peptides": ([each[20 : 20 + random.integers(8, 25)] for each in proteins], proteins, BLASTP),
        "DNA": (dna, dna, BLASTN),
        "biased DNA": (most_biased(dna), most_biased(dna), BLASTN),
        "20-mers": ([each[:20] for each in dna], dna, BLASTN),
        "translated": (coding_dna(), [each for each in proteins if len(each) < 150], FRAMESHIFTS),
        "no law": (proteins, proteins, EMBOSS_PROTEIN),
    }
    drawn = [[random.choice(side, options.pairs).tolist() for side in each[:2]] + [each[2]] for each in sets.values()]
    row("ln(calculated ÷ simulated)", *(f"p = {math.exp(level):.0e}" for level in LEVELS), "over its error, rms")
    criteria, every = [], []
    with ThreadPoolExecutor(2) as pool:
        tables = list(pool.map(lambda own: np.array(list(comparisons(own[0], own[1], own[2], options.seed))), drawn))
        for name, (levels, differences, stated, simulated, *_) in zip(sets, (each.T for each in tables), strict=True):
            known, errors = ~np.isnan(differences), np.hypot(stated, simulated)
            parts = (differences[known & (levels == level)] for level in range(len(LEVELS)))
            spread = float(np.sqrt(np.mean((differences / errors)[known] ** 2)))
            row(name, *(f"{part.mean():+.2f} ± {part.std():.2f}" if len(part) else "" for part in parts), spread)
            criteria.append((f"{name}: difference over its error, rms", spread, 0.0, 1.5))
            every += (differences / errors).tolist()
    refit(np.vstack(tables))
    sizes = np.abs(every)
    criteria.append(("all: difference over its error, rms", float(np.sqrt(np.nanmean(sizes**2))), 0.6, 1.2))
    criteria.append(
        ("percent within 1.96 errors, with failed simulations as misses", 100 * np.mean(sizes <= 1.96), 92, 100)
    )
    judge(criteria)


if __name__ == "__main__":
    main()
