"""The look of every picture, and how one is saved."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

from gumbelkit.errors import InputError
from gumbelkit.files.atomic import check_writable, writing
from gumbelkit.report.table import printable

# Okabe and Ito's colours, which stay distinct under colour blindness. Markers repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vP"
_FORMATS = (".png", ".svg", ".pdf")
_STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 11,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw {path}: the file name must end in {', '.join(_FORMATS)}.")
    check_writable(path)


def styles() -> Iterator[dict[str, Any]]:
    return ({"color": colour, "marker": marker} for colour, marker in zip(cycle(COLOURS), cycle(_MARKERS)))


def label(text: str, width: int = 44) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, placeholder="…")


def plain_log_axis(axis: Any) -> None:
    """Numbers as they are written, since formula text is switched off to keep users' names literal."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


@contextmanager
def canvas(path: str | Path, panels: int, size: tuple[float, float], across: int = 1) -> Iterator[list[Any]]:
    """Yields the axes of each panel, then saves the figure in the format that `path` names."""
    import matplotlib
    from matplotlib.figure import Figure

    check_picture(Path(path))
    if not 1 <= panels <= 36:
        raise InputError(
            f"The picture would have {panels} panels, and 1 to 36 can be drawn. The results are not affected."
        )
    across = min(across, panels)
    down = math.ceil(panels / across)
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(size[0] * across, min(size[1] * down, 200)), layout="constrained")
        yield [figure.add_subplot(down, across, place + 1) for place in range(panels)]
        with writing(path) as stream:
            figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=130)
