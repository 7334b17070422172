"""A pair's score against its nulls."""

from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.engine.local.packed import packed
from gumbelkit.errors import InputError
from gumbelkit.evalues.search.aligner import Aligner
from gumbelkit.evalues.search.exhaustive import Hits, tasks_of
from gumbelkit.evalues.search.pairs import Pairs
from gumbelkit.output.plots.canvas import COLOURS, Figure, canvas, figure_of, label

_POINTS = 40


def _reversed_score(aligner: Aligner, pairs: Pairs) -> float:
    queries, _, subjects = pairs.sequences
    first = np.zeros(1, int)
    return float(aligner.pairs([queries.sequence(0)], packed([subjects.sequence(0)[::-1]]), first, first).scores[0])


def plot_hit(hits: Hits, path: str | Path | None = None, index: int = 0, *, ax: Any = None) -> Figure:
    """The chance of each score under each null of one hit, with any shuffles that were drawn."""
    if not -len(hits) <= index < len(hits):
        raise InputError(f"There is no hit {index} to draw among {len(hits)}. Raise the greatest E-value.")
    hit, tasks = hits[index], tasks_of(hits.search, "--plot")
    if tasks.judge.options.statistic == "sum":
        raise InputError("The plot is of the best alignment's score, and the statistic is the sum. Leave that out.")
    indices = np.array([[hit.query_index], [hit.subject_index]])
    pairs = tasks.pairs(*(indices[::-1] if tasks.wanted.swapped else indices))
    score, step = float(pairs.scores[0]), tasks.judge.aligner.letters.unit
    scheme = tasks.judge.scheme
    # Outside local mode, the axis starts below what the subject scores when it is reversed.
    lowest = step if scheme.is_local else min(score, _reversed_score(tasks.judge.aligner, pairs)) - _POINTS / 8 * step
    levels = np.unique(np.ceil(np.linspace(lowest, max(score, lowest), _POINTS) / step - 1e-6)) * step
    copies = pairs.select(np.zeros(len(levels), int))._replace(scores=levels)
    with canvas(path, ax, 1, (6.4, 4.4)) as (axes,):
        for tail, colour in zip(tasks.judge.null.tails(copies), COLOURS, strict=False):
            fitted = " (fitted)" if len(tail.shuffled) else ""
            if len(tail.scores):
                axes.plot(tail.scores, tail.log_chances / np.log(10), color=colour, label=tail.name + fitted)
            if len(tail.shuffled):
                scores, counts = np.unique(tail.shuffled, return_counts=True)
                shares = np.log10(np.cumsum(counts[::-1])[::-1] / counts.sum())
                axes.plot(scores, shares, "o", color=colour, markersize=3, label=f"{tail.name} ({counts.sum()} drawn)")
        kind = "score" if hit.masked_score in (None, hit.score) else "masked score"
        name = f"this pair, under all of them: {kind} {score:g}"
        axes.errorbar(score, hit.log10_pvalue, 1.96 * hit.log10_stderr, fmt="D", color="black", label=name)
        axes.set(
            xlabel="score y",
            ylabel=f"log₁₀ P({scheme.mode} score ≥ y)",
            title=label(f"{hit.qseqid} against {hit.sseqid}", 70),
        )
        axes.legend()
    return figure_of(axes)
