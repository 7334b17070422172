"""The threshold of one sequence."""

import math

import numpy as np

from gumbelkit.arrays import Codes, Integers
from gumbelkit.engine.local.packed import selected
from gumbelkit.engine.local.random_pairs import RandomPairs
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.judge import Judge
from gumbelkit.evalues.significance.evidence import Evidence, EvidenceTable, log_chance, log_expected
from gumbelkit.evalues.simulation.rare_score import least_rare_score
from gumbelkit.evalues.thresholds.inversion import Range, first_guess, least_passing
from gumbelkit.evalues.thresholds.query import as_query, shortened_pairs
from gumbelkit.evalues.thresholds.subjects import AmongSubjects, Counted, Sample


def among_random(ground: Ground, query: Codes, pvalue: float, length: int, threads: int) -> tuple[float, Evidence]:
    wanted, lengths = math.log(-math.log1p(-pvalue)), ground.aligner.letters.oriented(len(query), length)
    guess = first_guess(ground.random, *lengths, wanted - math.log(ground.aligner.strands))
    pairs, log_longer = shortened_pairs(ground, query, length, guess)
    found = least_rare_score(pairs, float(log_chance(wanted - log_longer)), guess, ground.options.seed, threads)
    log_p = log_chance(log_expected(np.array(found.log_chance)) + log_longer)
    return found.score, Evidence(float(log_p), found.log_error, "simulation", found.samples)


def among_subjects(judge: Judge, query: Codes, pvalue: float, sample: Sample) -> tuple[float, Evidence]:
    aligner, longest = judge.aligner, int(np.diff(sample.both.starts).max())
    pairs = RandomPairs(as_query(judge.ground, query), aligner.letters.background(longest), aligner.scorer)
    every = np.arange(len(sample.both.starts) - 1)
    whole = aligner.scorer.scores(aligner.on_strands([query]), sample.both, every).T
    lengths = aligner.letters.oriented(len(query), len(sample.both.letters) / len(every))
    rare = first_guess(judge.ground.random, *lengths, sample.strong_level - math.log(aligner.strands))

    def calculated(top: Integers, score: float) -> EvidenceTable:
        own = aligner.pairs([query], selected(sample.both, top), 0 * top, np.arange(len(top)), whole[top])
        return judge.evidence(own._replace(scores=np.full(own.size, score)))

    floor = 0 if judge.scheme.is_local else None
    among = AmongSubjects(
        Counted(whole.max(axis=1), aligner.letters.unit, floor, rare, pairs.greatest_score), sample, calculated
    )

    def chance(score: float) -> Evidence:
        return among.chance(score) if score < pairs.greatest_score + pairs.step / 2 else Evidence(-math.inf, 0, "exact")

    scores = Range.of(judge.scheme, aligner.letters.grid, len(query), longest)
    score = least_passing(lambda each: chance(each).log_value <= math.log(pvalue), among.last_counted, scores)
    return score, chance(score)
