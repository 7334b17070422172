"""A heat map of λ over opening and extension costs."""

from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.errors import InputError
from gumbelkit.output.plots.canvas import Figure, canvas, figure_of, label, legend_below
from gumbelkit.studies.sweeps.rows import read_sweep, simple_gap_cost, text_of

_AXES = ("gaps", "gaps.open", "gaps.extend")


def plot_sweep(rows_file: str | Path, path: str | Path | None = None, *, ax: Any = None) -> Figure:
    """One panel for each combination of whatever else the sweep varies."""
    from matplotlib.patches import Patch

    panels: dict[str, list[tuple[int, Any, Any, str, float]]] = {}
    for row in read_sweep(rows_file):
        opening, extension = simple_gap_cost(row)
        if all(isinstance(cost, int | float) for cost in (opening, extension)):
            others = ", ".join(f"{key} {text_of(value)}" for key, value in row["vary"].items() if key not in _AXES)
            cell = (row["index"], opening, extension, row["status"], row.get("lambda", {}).get("value", np.nan))
            panels.setdefault(others or row.get("scheme", {}).get("sources", {}).get("matrix", ""), []).append(cell)
    if not panels:
        raise InputError(
            f"No row of {rows_file} has one opening and one extension cost to draw. Vary gaps.open and gaps.extend."
        )
    across, down = (max(len({cell[axis] for cell in cells}) for cells in panels.values()) for axis in (1, 2))
    size = (min(2.6 + 0.55 * across, 14), min(1.7 + 0.45 * down, 10))
    with canvas(path, ax, len(panels), size, across=max(1, int(16 / size[0]))) as all_axes:
        for axes, (title, cells) in zip(all_axes, sorted(panels.items(), key=lambda panel: min(panel[1])), strict=True):
            _draw(axes, cells)
            axes.set(xlabel="opening cost", ylabel="extension cost", title=label(title))
        statuses = {cell[3] for cells in panels.values() for cell in cells}
        keys = [Patch(**look, label=name) for status, (name, look) in _MARKS.items() if status in statuses]
        if keys:
            legend_below(all_axes[0], keys, own_figure=ax is None)
    return figure_of(all_axes[0])


_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "linear": (
        "linear, or too close to call",
        {"facecolor": "0.92", "edgecolor": "0.45", "hatch": "///", "linewidth": 0},
    ),
    "error": ("error", {"facecolor": "white", "edgecolor": "#D55E00", "hatch": "xx", "linewidth": 0}),
}


def _draw(axes: Any, cells: list[tuple[int, Any, Any, str, float]]) -> None:
    from matplotlib.patches import Rectangle

    openings, extensions = (sorted({cell[axis] for cell in cells}) for axis in (1, 2))
    values = np.full((len(extensions), len(openings)), np.nan)
    for _, opening, extension, status, value in cells:
        x, y = openings.index(opening), extensions.index(extension)
        values[y, x] = value
        if status in _MARKS:
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, **_MARKS[status][1]))
    image = axes.imshow(values, origin="lower", aspect="auto", cmap="viridis")
    if np.isfinite(values).any():
        axes.figure.colorbar(image, ax=axes, label="λ")
    if max(values.shape) <= 20:
        for y, x in np.argwhere(np.isfinite(values)):
            colour = "black" if image.norm(values[y, x]) > 0.55 else "white"
            axes.text(x, y, f"{values[y, x]:#.3g}", ha="center", va="center", fontsize=8, color=colour)
    for axis, costs in ((axes.xaxis, openings), (axes.yaxis, extensions)):
        shown = range(0, len(costs), 1 + len(costs) // 21)
        axis.set_ticks(shown, [f"{costs[index]:g}" for index in shown])
