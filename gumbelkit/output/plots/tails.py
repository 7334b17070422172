"""Observed against predicted tails."""

from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.evalues.significance.brute_force import TailCheck
from gumbelkit.output.plots.canvas import COLOURS, Figure, canvas, figure_of, label, plain_log_axis


def plot_tails(check: TailCheck, path: str | Path | None = None, *, ax: Any = None) -> Figure:
    scores = [level["score"] for level in check.levels]
    observed, errors, predicted = (
        np.array([level[name][part] for level in check.levels])
        for name, part in (("observed", "value"), ("observed", "stderr"), ("predicted", "value"))
    )
    with canvas(path, ax, 2, (4.8, 4.0), across=2) as (tails, ratios):
        tails.semilogy(scores, predicted, color=COLOURS[1], label="predicted")
        tails.errorbar(scores, observed, 1.96 * errors, fmt="o", color=COLOURS[0], markersize=4, label="observed")
        tails.set(xlabel="score y", ylabel="P(score ≥ y)", title=label(check.scheme))
        tails.legend()
        plain_log_axis(tails.yaxis)
        ratios.axhline(1, color=COLOURS[1])
        ratios.errorbar(
            scores,
            predicted / observed,
            1.96 * errors * predicted / observed**2,
            fmt="o",
            color=COLOURS[0],
            markersize=4,
        )
        title = f"{check.pairs:,} pairs of {check.lengths[0]} × {check.lengths[1]}"
        ratios.set(xlabel="score y", ylabel="predicted / observed, with 95% interval", title=title)
    return figure_of(tails)
