"""The formula against simulated p-values, on schemes outside the panel: half fit its intercepts, and half test them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from common import arguments, geometric_mean, judge, other_schemes, row
from scipy.optimize import minimize

import gumbelkit
from gumbelkit.core.intercepts import FITTED, Constants, cheapest_gap, intercepts, ungapped_slopes
from gumbelkit.evalues.significance.formula import log_evalue

# Rows, columns in codons if translated, and the E-values at which they are simulated.
# The levels must be close, or they miss the dip where the variance leaves its floor.
DEEP, SHALLOW = (1e-2, 1e-3, 1e-4, 1e-5, 1e-7), (1e-2, 1e-3, 1e-4)
SIZES = [(40, 400, DEEP), (700, 70, DEEP), (110, 110, DEEP), (130, 900, SHALLOW), (250, 300, SHALLOW)]
ROOMS = [(5, np.inf), (2, 5), (0.5, 2), (-0.5, 0.5), (-1, -0.5), (-np.inf, -1)]
GC_RICH, AT_RICH = {"A": 0.17, "C": 0.33, "G": 0.33, "T": 0.17}, {"A": 0.35, "C": 0.15, "G": 0.15, "T": 0.35}


def gap(opening: int, extension: int) -> dict[str, int]:
    return {"open": opening, "extend": extension}


def dna(match: int, mismatch: int) -> dict[str, int]:
    return {"match": match, "mismatch": mismatch}


def translated(*listed: tuple[str, int, int, Any]) -> list[gumbelkit.Scheme]:
    return [
        gumbelkit.make_scheme(matrix, "robinson", gap(opening, extension), translated={"frameshift": frameshift})
        for matrix, opening, extension, frameshift in listed
    ]


def fitting_schemes() -> list[gumbelkit.Scheme]:
    more = [
        *((matrix, None, "none") for matrix in ("BLOSUM62", "PAM250", "PAM40", dna(1, -1), dna(2, -3))),
        ("BLOSUM50", None, gap(10, 3)),
        ("BLOSUM62", None, gap(0, 6)),
        ("BLOSUM80", None, gap(6, 2)),
        ("BLOSUM45", None, gap(12, 2)),
        ("PAM250", None, gap(20, 1)),
        (dna(1, -2), GC_RICH, gap(2, 1)),
        (dna(4, -5), AT_RICH, gap(4, 4)),
    ]
    # The scores of this one are nearly periodic, which no intercept mends.
    others = [scheme for name, scheme in other_schemes().items() if "+2/-2, 8+g" not in name]
    return [
        *others,
        *(gumbelkit.make_scheme(*parts) for parts in more),
        *translated(("BLOSUM62", 12, 2, 22), ("BLOSUM62", 9, 2, 13), ("BLOSUM80", 10, 1, 15), ("BLOSUM45", 15, 2, 20)),
        *translated(("PAM70", 10, 1, 11), ("BLOSUM62", 13, 1, "none"), ("BLOSUM50", 14, 2, 14)),
        *translated(("BLOSUM62", 14, 2, 10)),
    ]


def held_out_schemes() -> list[gumbelkit.Scheme]:
    affine = [
        *[("BLOSUM62", 6, 2), ("BLOSUM62", 12, 1), ("BLOSUM80", 9, 1), ("BLOSUM90", 11, 1), ("BLOSUM50", 12, 2)],
        *[("BLOSUM45", 11, 3), ("PAM30", 5, 2), ("PAM70", 7, 2), ("PAM100", 10, 1), ("PAM250", 12, 3)],
        *[("PAM180", 16, 1), ("VTML80", 9, 2), (dna(1, -1), 3, 1), (dna(1, -4), 6, 1), (dna(1, -1), 0, 2)],
    ]
    more = [
        ("BLOSUM62", "implied", gap(11, 2)),
        ("BLOSUM62", None, [gap(6, 3), gap(14, 1)]),
        ("BLOSUM70", None, {"deletion": gap(8, 2), "insertion": gap(11, 1)}),
        ("BLOSUM45", None, "none"),
        (dna(2, -4), None, [gap(4, 2), gap(24, 1)]),
        (dna(5, -4), GC_RICH, gap(16, 4)),
        (dna(3, -4), AT_RICH, gap(6, 2)),
        (dna(1, -3), None, "none"),
    ]
    return [
        *(gumbelkit.make_scheme(matrix, gaps=gap(*costs)) for matrix, *costs in affine),
        *(gumbelkit.make_scheme(*parts) for parts in more),
        *translated(("BLOSUM62", 10, 2, 16), ("BLOSUM90", 10, 1, 12), ("PAM120", 12, 1, 14), ("BLOSUM50", 16, 1, 20)),
        *translated(("BLOSUM45", 13, 3, "none"), ("BLOSUM70", 8, 2, 11)),
    ]


class Case(NamedTuple):
    scheme: gumbelkit.Scheme
    numbers: np.ndarray
    points: np.ndarray
    """The scores, the row lengths and the column lengths."""
    logs: np.ndarray
    """ln E by simulation."""


def simulate(scheme: gumbelkit.Scheme, seed: int) -> Case:
    result = gumbelkit.estimate(scheme, seed=seed, seconds=None if scheme.is_gapless else 2)
    assert result.law
    points: list[tuple[float, int, int]] = []
    logs: list[float] = []
    for rows, codons, levels in SIZES:
        lengths = rows, codons * scheme.stride
        for score in gumbelkit.score_for_evalue(result, levels, *lengths).value:
            found = gumbelkit.simulate_pvalue(
                result, score, *lengths, seed=100 * seed + len(logs), rel_error=0.01, seconds=2.5
            )
            points.append((score, *lengths))
            logs.append(found.log_evalue.value)
    return Case(scheme, result.law.numbers, np.transpose(points), np.array(logs))


def by_constants(constants: Constants, case: Case) -> np.ndarray:
    return intercepts(case.scheme, case.numbers[0], case.numbers[2::2], constants)[0]


def by_alps_rule(case: Case) -> np.ndarray:
    return 2 * cheapest_gap(case.scheme) * (ungapped_slopes(case.scheme) - case.numbers[2::2])


def misses(cases: list[Case], rule: Callable[[Case], np.ndarray]) -> list[np.ndarray]:
    """ln(formula ÷ simulated), for each range of the room that the shipped law gives."""
    rooms, found = np.concatenate([log_evalue(case.numbers, *case.points)[2] for case in cases]), []
    for case in cases:
        numbers = case.numbers.copy()
        numbers[3::2] = rule(case)
        found.append(log_evalue(numbers, *case.points)[0] - case.logs)
    return [np.concatenate(found)[(least < rooms) & (rooms <= most)] for least, most in ROOMS]


def loss(values: np.ndarray, cases: list[Case]) -> float:
    """Each range of room counts the same in proportion, and translated schemes count as much as the others.

    Too small an E-value counts double, since it promises too few false hits.
    """
    rule = partial(by_constants, Constants(*values))
    kinds = [[case for case in cases if case.scheme.stride == stride] for stride in (1, 3)]
    return geometric_mean(np.maximum(part, -2 * part).mean() for kind in kinds for part in misses(kind, rule))


def main() -> None:
    options = arguments(__doc__, seed=1)
    fitting, held_out = (
        [simulate(scheme, options.seed) for scheme in schemes] for schemes in (fitting_schemes(), held_out_schemes())
    )
    best = minimize(loss, FITTED, (fitting,), method="Nelder-Mead")
    row("constants", *Constants._fields, "loss")
    row("shipped", *FITTED, loss(np.array(FITTED), fitting))
    row("best", *best.x, best.fun)

    ours, alps = misses(held_out, partial(by_constants, FITTED)), misses(held_out, by_alps_rule)
    row("room, held out", "levels", "mean |ln ratio|", "least", "most", "mean size with ALP's intercepts")
    for (least, most), own, theirs in zip(ROOMS, ours, alps, strict=True):
        row(f"{least} to {most}", len(own), np.abs(own).mean(), own.min(), own.max(), np.abs(theirs).mean())
    judge(
        [
            ("best change to the length's nats", best.x[1] - FITTED.length_nats, -0.4, 0.4),
            ("best change to the variance's nats", best.x[2] - FITTED.variance_nats, -1, 1),
            ("held out, mean |ln ratio| with a room above 2", np.abs(np.concatenate(ours[:2])).mean(), 0, 0.02),
        ]
    )


if __name__ == "__main__":
    main()
