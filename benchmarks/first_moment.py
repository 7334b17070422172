"""The nulls `local` and `repeats` as calculated, against simulation of the same nulls.

Each pair is judged at the scores whose calculated p-values are nearest to 1e-2, 1e-5, 1e-10 and 1e-30. Debian's
packages are mmseqs2-examples and emboss-test.
"""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from common import arguments, judge, row
from gumbelkit.evalues.search.nulls.exact import exact_chance
from real_data import coding_dna, human_dna, uniprot

import gumbelkit
from gumbelkit.engine.local.positions import POSITION_NULLS
from gumbelkit.evalues.search.exhaustive import tasks_of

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


def comparisons(queries: list[str], subjects: list[str], scheme: Any, seed: int) -> Iterator[tuple[float, ...]]:
    """The level's number, ln(calculated ÷ simulated) or NaN, and its standard error."""
    tasks = tasks_of(gumbelkit.Search(queries, subjects, scheme, seed=seed))
    moments = tasks.judge.moments
    assert moments
    for index in range(len(queries)):
        null, pair = POSITION_NULLS[index % 2], tasks.pairs(np.array([index]), np.array([index]))
        # Real pairs score no more than a query does against itself.
        codes = pair.sequences.strands.sequence(0)[:: tasks.judge.scheme.stride]
        most = min(tasks.judge.aligner.letters.scores[codes].max(axis=1).sum(), 4 * len(subjects[index]))
        scores = np.unique(np.geomspace(10, most, 60).round())
        pairs = pair.select(np.zeros(len(scores), int))._replace(scores=scores)
        found = tasks.judge.parts(pairs)[1][null]
        for level, place in enumerate(np.abs(found["log_value"] - LEVELS[:, None]).argmin(axis=1).tolist()):
            log_p, error = found["log_value"][place], found["log_error"][place]
            if abs(log_p / LEVELS[level] - 1) < 0.5:
                one = pairs.select(slice(place, place + 1))
                exact = exact_chance(moments, tasks.judge.aligner.scorer, one, null, seed, rel_error=0.15)
                yield (
                    (level, log_p - exact.log_value, math.hypot(error, exact.log_error))
                    if exact
                    else (level, np.nan, 1)
                )


def main() -> None:
    options = arguments(__doc__, pairs=20, seed=0)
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
    }
    drawn = [[random.choice(side, options.pairs).tolist() for side in each[:2]] + [each[2]] for each in sets.values()]
    row("ln(calculated ÷ simulated)", *(f"p = {math.exp(level):.0e}" for level in LEVELS), "over its error, rms")
    criteria, every = [], []
    with ThreadPoolExecutor(2) as pool:
        tables = pool.map(lambda each: np.array(list(comparisons(each[0], each[1], each[2], options.seed))), drawn)
        for name, (levels, differences, errors) in zip(sets, (table.T for table in tables), strict=True):
            known = ~np.isnan(differences)
            parts = (differences[known & (levels == level)] for level in range(len(LEVELS)))
            spread = float(np.sqrt(np.mean((differences / errors)[known] ** 2)))
            row(name, *(f"{part.mean():+.2f} ± {part.std():.2f}" if len(part) else "" for part in parts), spread)
            criteria.append((f"{name}: difference over its error, rms", spread, 0.0, 1.5))
            every += (differences / errors).tolist()
    sizes = np.abs(every)
    criteria.append(("all: difference over its error, rms", float(np.sqrt(np.nanmean(sizes**2))), 0.6, 1.2))
    criteria.append(
        ("percent within 1.96 errors, with failed simulations as misses", 100 * np.mean(sizes <= 1.96), 92, 100)
    )
    judge(criteria)


if __name__ == "__main__":
    main()
