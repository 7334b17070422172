"""`evalue --query` and `threshold` for profiles."""

import math

import numpy as np

from gumbelkit.arrays import Floats, Integers
from gumbelkit.compute.kernels.clock import seconds_since, work_clock
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.evalues.profiles.judge import ProfileJudge
from gumbelkit.evalues.profiles.setting import Setting
from gumbelkit.evalues.profiles.tasks import best_sites, evidence_at
from gumbelkit.evalues.significance.evidence import Evidence, EvidenceTable, as_chances, log_expected
from gumbelkit.evalues.significance.scores import Significance, Values
from gumbelkit.evalues.thresholds.inversion import Range, least_passing
from gumbelkit.evalues.thresholds.subjects import AmongSubjects, Counted, Sample

# A threshold takes so many times the samples of a search. One score takes up to the second, in rounds that grow by at
# most the third.
_THRESHOLD_EFFORT, _MOST_EFFORT, _GROWTH = 8, 256, 8


def assess_profile(setting: Setting, score: float, length: int, sequences: float, budget: Budget) -> Significance:
    """Each round is a run of its own, and the last one counts."""
    effort, started = 1.0, work_clock()
    while True:
        law = setting.law(0, effort, score)
        found = Evidence(*law.expected(np.array([score]), np.array([length])).item(0))
        if not found.samples or found.log_value == -math.inf:
            break
        room = [_GROWTH, _MOST_EFFORT / effort, budget.time_limit / seconds_since(started) - 1]
        room += [budget.samples / found.samples] if budget.samples else []
        is_met = found.log_error <= (budget.rel_error or 0) or found.extrapolated
        if is_met or math.floor(effort * min(room)) < 1.3 * effort:
            break
        wanted = max(1.2 * (found.log_error / budget.rel_error) ** 2, 1.5) if budget.rel_error else math.inf
        effort = max(math.floor(effort * min(*room, wanted)), effort + 1)
    warnings = []
    if found.log_value == -math.inf:
        warnings.append("No subject of this length can reach the score.")
    elif found.extrapolated:
        warnings.append("The score lies past all that were sampled, so its E-value is extrapolated.")
    elif budget.rel_error and found.log_error > 1.5 * budget.rel_error:
        warnings.append(f"Sampling ended at its limit, with a relative error of {found.log_error:.1%}.")
    record = {"seed": setting.options.seed, "samples": found.samples, "seconds": seconds_since(started)}
    return Significance(
        score,
        Values(found.log_value + math.log(sequences), found.log_error),
        Values(float(law.bits(np.array([score]))[0]), 0.0),
        law.method,
        tuple(warnings),
        record | {"strands": setting.strands, "statistic": setting.statistic, "notes": setting.notes},
    )


def among_random(setting: Setting, index: int, pvalue: float, length: int) -> tuple[float, Evidence]:
    """A motif's clumps change from one score to the next, so each score near its threshold is sampled for itself."""
    law = setting.law(index, _THRESHOLD_EFFORT)
    profile, score = law.profile, law.least_score(length, float(log_expected(np.array(math.log(pvalue)))))

    def chance(score: float) -> Evidence:
        own = setting.law(index, _THRESHOLD_EFFORT, score) if profile.is_motif else law
        return Evidence(*as_chances(own.expected(np.array([score]), np.array([length]))).item(0))

    if profile.is_motif:
        scores = Range(float(profile.scores.min(axis=1).sum()) - profile.step, profile.step, profile.step)
        score = least_passing(lambda each: chance(each).log_value <= math.log(pvalue), score, scores)
    elif not law.query.step:
        score = math.ceil(score * 100) / 100
    return score, chance(score)


def among_subjects(setting: Setting, index: int, pvalue: float, sample: Sample) -> tuple[float, Evidence]:
    judge, both = ProfileJudge(setting, index), sample.both
    sites, count = best_sites(judge, both, math.inf), len(both.starts) - 1
    step, perfect = judge.query.step or 0.01, float(judge.profile.scores.max(axis=1).sum())
    # A subject that is too short for a motif scores less than any other.
    floor = math.floor(float(sites.scores.min(initial=0)) / step) - 1
    best = np.full(count, floor)
    best[sites.subject] = np.floor(sites.scores / step + 1e-3)

    def calculated(places: Integers, score: float) -> EvidenceTable:
        own = sites.select(np.isin(sites.subject, places))
        scores: Floats = np.full(len(own.scores), score)
        return evidence_at(judge, both, own._replace(scores=scores))[0]

    def chance(score: float) -> Evidence:
        is_reachable = score < perfect + step / 2 or not judge.profile.is_motif
        return among.chance(score) if is_reachable else Evidence(-math.inf, 0, "exact")

    rare = judge.law.least_score(round(len(both.letters) / count), sample.strong_level)
    among = AmongSubjects(Counted(best, step, None, rare, perfect), sample, calculated)
    scores = Range(floor * step, step, float(np.abs(judge.profile.scores).max()))
    score = least_passing(lambda each: chance(each).log_value <= math.log(pvalue), among.last_counted, scores)
    return score, chance(score)
