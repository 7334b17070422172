"""An alignment square with its ladder points, as in the paper's Figure 1."""

from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, quoted
from gumbelkit.output.plots.canvas import COLOURS, Figure, canvas, figure_of, label, legend_below

_LONGEST = 60


def plot_square(scheme: Scheme, rows: str, columns: str, path: str | Path | None = None, *, ax: Any = None) -> Figure:
    """The global scores of two sequences. The row sequence runs along the bottom."""
    from matplotlib.lines import Line2D

    if scheme.translation:
        raise InputError("A square is drawn for two sequences of one kind. Give a scheme that is not translated.")
    scores = _global_scores(scheme, _indices(scheme, rows), _indices(scheme, columns))
    side, record, epochs = min(len(rows), len(columns)), 0.0, 0
    inches = 0.5 if max(scores.shape) <= 22 else 0.36
    with canvas(path, ax, 1, (max(1.2 + inches * len(scores), 6), 2.0 + inches * scores.shape[1])) as (axes,):
        for n in range(1, side + 1):
            edge = [(n, j) for j in range(n + 1)] + [(i, n) for i in range(n)]
            best = max(edge, key=lambda cell: scores[cell])
            rising = scores[best] > record + 1e-9 * scheme.ungapped.scores.max()
            if rising:
                record, epochs = scores[best], epochs + 1
                outline = ([-0.5, n + 0.5, n + 0.5], [n + 0.5, n + 0.5, -0.5])
                axes.plot(*outline, color=COLOURS[0], linewidth=1.5)
                axes.annotate(
                    f"β({epochs})",
                    (n, -0.5),
                    (0, -30),
                    textcoords="offset points",
                    ha="center",
                    color=COLOURS[0],
                    fontsize=9,
                )
            axes.plot(*best, "o", markersize=46 * inches, color=COLOURS[4] if rising else "0.85", zorder=1)
        for (i, j), score in np.ndenumerate(scores):
            axes.text(
                i, j, f"{score:.4g}" if np.isfinite(score) else "·", ha="center", va="center", fontsize=18 * inches
            )
        axes.set_xticks(range(1, len(rows) + 1), list(rows))
        axes.set_yticks(range(1, len(columns) + 1), list(columns))
        axes.set(
            xlim=(-0.5, len(rows) + 0.6), ylim=(-0.5, len(columns) + 0.6), title=label(f"Global scores: {scheme}", 60)
        )
        axes.set_xlabel("row sequence", labelpad=18)
        axes.set_ylabel("column sequence")
        keys = [
            Line2D([], [], marker="o", linestyle="", markersize=10, color="0.85", label="edge maximum"),
            Line2D([], [], marker="o", linestyle="", markersize=10, color=COLOURS[4], label="ladder point"),
            Line2D([], [], color=COLOURS[0], label="square of a ladder epoch"),
        ]
        legend_below(axes, keys, own_figure=ax is None)
    return figure_of(axes)


def _indices(scheme: Scheme, sequence: str) -> list[int]:
    if not 1 <= len(sequence) <= _LONGEST:
        raise InputError(f"The sequence has {len(sequence)} letters; a square can be drawn for 1 to {_LONGEST}.")
    letters = [letter if letter in scheme.alphabet else letter.upper() for letter in sequence]
    if strange := [letter for letter in letters if letter not in scheme.alphabet]:
        raise InputError(f"The letter {quoted(strange[0])} is not in the alphabet {quoted(' '.join(scheme.alphabet))}.")
    return [scheme.alphabet.index(letter) for letter in letters]


def _global_scores(scheme: Scheme, rows: list[int], columns: list[int]) -> Floats:
    """Every cell, which the engine never keeps."""
    lengths = np.arange(_LONGEST, 0, -1)
    deletion, insertion = (
        np.min([opening + extension * lengths for opening, extension in pieces], axis=0)
        for pieces in ((scheme.gaps.deletion, scheme.gaps.insertion) if scheme.gaps else [[(np.inf, 0.0)]] * 2)
    )
    scores = np.zeros((len(rows) + 1, len(columns) + 1))
    for i, j in list(np.ndindex(scores.shape))[1:]:
        paired = scores[i - 1, j - 1] + scheme.scores[rows[i - 1], columns[j - 1]] if i and j else -np.inf
        gapped = [*(scores[:i, j] - deletion[_LONGEST - i :]), *(scores[i, :j] - insertion[_LONGEST - j :])]
        scores[i, j] = max(paired, *gapped)
    return scores
