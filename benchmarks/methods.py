"""Every built-in combination of trial, stopping rule and estimator, deep and shallow, on five schemes.

No result may lie over 4 errors from the truth without a warning, and sound settings must seldom warn. The truth is a
long run of `estimate` with a seed of its own. It takes about two minutes for each seed.
"""

import math
from collections import Counter
from itertools import product
from typing import Any

from common import arguments, judge, paper_scheme, row

import gumbelkit
from gumbelkit import AffineHMM, Budget, FirstPassage, Fixed, Ladder, Method, Scheme, Target, TunedHMM

_LOCAL = ("gumbel-fit", "island")
_SOUND_ESTIMATORS = ("moment-ratio", "renewal", "chain")


def schemes() -> list[Scheme]:
    dna = [((2, -3), (5, 2)), ((100, -120), (300, 30))]
    return [
        *map(paper_scheme, ("blosum62-11-1", "pam30-9-1", "blosum45-14-2")),
        *(
            gumbelkit.make_scheme({"match": match, "mismatch": mismatch}, None, {"open": opening, "extend": extension})
            for (match, mismatch), (opening, extension) in dna
        ),
    ]


def rules(scheme: Scheme, truth: gumbelkit.Result) -> dict[str, list[gumbelkit.StoppingTime]]:
    rate = truth.lambda_.value
    rows = math.ceil(truth.law["a_rows"].value / rate) if truth.law else 1  # For one nat.
    return {
        "sound": [Ladder(at=(6, 14)), FirstPassage(at=(7 / rate, 14 / rate)), Fixed(at=(12 * rows, 18 * rows))],
        "default": [Ladder(), FirstPassage(), Fixed()],
        "shallow": [
            *(Ladder(at=(1, 2)), Ladder(at=(3, 9), give_up=2), Ladder(at=(3, 9), impatience=0.5)),
            *(Ladder(at=(3, 9), max_length=3 * rows), FirstPassage(at=(1 / rate, 2 / rate))),
            *(Fixed(at=(rows, 2 * rows)), Fixed(at=(3 * rows, 5 * rows))),
        ],
    }


def methods(scheme: Scheme, truth: gumbelkit.Result) -> dict[str, tuple[Method, bool]]:
    """By name: each combination that is allowed, and whether it is sound."""
    entries = gumbelkit.installed_plugins().of_kind("estimator").values()
    estimators: list[Any] = [entry.plugin() for entry in entries if entry.plugin.is_built_in()]
    found = {}
    for trial, (depth, listed), estimator in product(
        (TunedHMM(), AffineHMM(), Target()), rules(scheme, truth).items(), estimators
    ):
        for method in (Method(trial, rule, estimator) for rule in listed):
            if not method.objection(scheme, trial.hmm(scheme)):
                sound = depth == "sound" and trial == TunedHMM() and estimator.name in _SOUND_ESTIMATORS
                found[method.name] = method, sound
    return found


def tally(scheme: Scheme, samples: int, seeds: int) -> Counter[str]:
    truth, counts = gumbelkit.estimate(scheme, seed=10**6, rel_error=5e-5), Counter[str]()
    for (method, sound), seed in product(methods(scheme, truth).values(), range(1, 5 * seeds + 1)):
        if seed > seeds and not sound:
            continue
        size = samples // 10 if method.estimator.name in _LOCAL else samples
        report = gumbelkit.run(gumbelkit.Experiment([scheme], [method], [Budget(samples=size)], seed))
        counts.update(runs=1, failed=len(report.failures), sound=sound, alarms=sound and bool(report.failures))
        for result in (outcome.result for outcome in report.outcomes):
            error = math.hypot(result.lambda_.stderr or 0, truth.lambda_.stderr or 0)
            off, warned = abs(result.lambda_.value - truth.lambda_.value) / error, bool(result.warnings)
            counts.update(off=off > 4, silent=off > 4 and not warned, alarms=sound and warned)
            if off > 4 and not warned:
                print(f"{off:.1f} errors off in silence: {method.name}, seed {seed}")
            if sound and warned:
                print(f"sound, but warned: {method.name}, seed {seed}: {result.warnings[0]}")
    return counts


def main() -> None:
    options, total = arguments(__doc__, samples=10_000, seeds=1), Counter[str]()
    names = ("runs", "failed", "off", "silent", "sound", "alarms")
    row("scheme", "runs", "failed", "over 4 errors off", "of those, silent", "sound runs", "of those, warned")
    for scheme in schemes():
        counts = tally(scheme, options.samples, options.seeds)
        row(str(scheme), *(str(int(counts[name])) for name in names))
        total.update(counts)
    judge(
        [
            ("results over 4 errors from the truth with no warning", total["silent"], 0, 0),
            ("share of sound runs that warn", total["alarms"] / total["sound"], 0, 0.05),
        ]
    )


if __name__ == "__main__":
    main()
