"""The look of every picture, and how one is saved."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.display import printable
from gumbelkit.errors import InputError
from gumbelkit.inputs.files.atomic import check_writable, writing

# Okabe and Ito's colours, which stay distinct under colour blindness. Markers repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vP"
_FORMATS = (".png", ".svg", ".pdf")

Figure = Any
"""Matplotlib's, which is imported only when something is drawn."""


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw {path}: the file name must end in {', '.join(_FORMATS)}.")
    check_writable(path)


def styles_of(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """In the order of the names, so that no ranking changes a method's colour."""
    looks = zip(sorted(set(names)), cycle(COLOURS), cycle(_MARKERS))
    return {name: {"color": colour, "marker": marker} for name, colour, marker in looks}


def label(text: str, width: int = 44) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder="…")


def plain_log_axis(axis: Any) -> None:
    """Numbers as they are written, since formula text is switched off to keep users' names literal."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    axis.set_major_locator(
        ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10))
    )
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


@contextmanager
def canvas(
    path: str | Path | None, ax: Any, panels: int, size: tuple[float, float], across: int = 1
) -> Iterator[list[Any]]:
    """Yields the axes of each panel, then saves the figure if there is a `path`, in the format that it names.

    `ax` is the user's own Axes, one for each panel. Where panels come in pairs, one for each pair gets the first.
    """
    import matplotlib

    from gumbelkit.output.plots.figure import STYLE, Picture

    if path is not None:
        check_picture(Path(path))
    if not 1 <= panels <= 36:
        raise InputError(
            f"The picture would have {panels} panels, and 1 to 36 can be drawn. The results are not affected."
        )
    across = min(across, panels)
    down = math.ceil(panels / across)
    with matplotlib.rc_context(STYLE):
        figure = Picture(figsize=(size[0] * across, min(size[1] * down, 200)), layout="constrained")
        axes = [figure.add_subplot(down, across, place + 1) for place in range(panels)]
        if ax is not None:
            given = list(np.ravel(ax))
            if not all(hasattr(each, "get_figure") for each in given) or len(given) not in (
                panels,
                panels / 2 if across == 2 else 0,
            ):
                raise InputError(f"This picture has {panels} panels. Give as many Axes, or none.")
            axes[:: panels // len(given)] = given
        yield axes
        if path is not None:
            with writing(path) as stream:
                figure_of(axes[0]).savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)


def figure_of(axes: Any) -> Figure:
    """The whole figure, even for axes in a part of one."""
    return axes.figure.figure


def legend_below(axes: Any, keys: list[Any], own_figure: bool) -> None:
    if own_figure:
        axes.figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    else:
        axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=len(keys))
