"""How objects show themselves: as text for a terminal, as HTML in a notebook, and as data frames.

In all of them, users' text stays text.
"""

import html
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import islice
from typing import Any

from gumbelkit.errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udc9f\udd00-\udfff]")
# A byte that was not UTF-8 is held as a lone surrogate. From 0xa0 on, it is a letter of a legacy code page.
_AS_LATIN_1 = {0xDC00 + byte: byte for byte in range(0xA0, 0x100)}
_SHOWN_ROWS = 30
_LEAST_LOG = math.log(1e-307)


def for_files(text: str) -> str:
    """Control characters written out, so that they cannot break a row. A legacy code page's bytes are kept."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def legible(text: str) -> str:
    """With the bytes of a legacy code page read as Latin-1."""
    return text if text.isascii() else text.translate(_AS_LATIN_1)


def printable(text: str) -> str:
    """For a person to read. It cannot steer a terminal."""
    return legible(for_files(text))


def with_error(value: float, stderr: float | None) -> str:
    """The value to the precision of its error."""
    if not stderr or stderr < 1e-9 * abs(value):
        return f"{value:.6g}" + (" ± ?" if stderr is None else "")
    decimals = max(0, 1 - math.floor(math.log10(stderr)))
    return f"{value:.{decimals}f} ± {stderr:.{decimals}f}" if decimals < 9 else f"{value:.4g} ± {stderr:.2g}"


def percent(share: float) -> str:
    """To three digits, so that a small share does not read as zero."""
    return f"{float(f'{100 * share:.3g}'):g}%"


def scientific(log_value: float, digits: int = 3) -> str:
    """exp(log_value) to so many digits, however small."""
    if abs(log_value) < 690 or log_value == -math.inf:
        return f"{math.exp(log_value):.{digits}g}"
    exponent, fraction = divmod(log_value / math.log(10), 1)
    mantissa, _, carry = f"{10**fraction:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry):+d}"


def as_double(log_value: float, digits: int = 3) -> str:
    """exp(log_value) for another program: 0.0 below the range of normal doubles, as BLAST prints it."""
    return "0.0" if log_value < _LEAST_LOG else f"{math.exp(min(log_value, -_LEAST_LOG)):.{digits}g}"


def cell_text(cell: Any) -> str:
    """A pair is a value and its standard error."""
    if isinstance(cell, tuple):
        return with_error(*cell)
    if isinstance(cell, float):
        return f"{cell:,.0f}" if 1e3 <= abs(cell) < 1e9 else f"{cell:.3g}"
    return "–" if cell is None else f"{cell:,}" if type(cell) is int else printable(str(cell))


def html_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], notes: Iterable[str] = ()) -> str:
    """The first rows. The classes keep a notebook from reading dollar signs as mathematics."""

    def tag(name: str, cell: Any) -> str:
        return f"<{name}>{html.escape(cell_text(cell))}</{name}>"

    shown = list(islice(rows, _SHOWN_ROWS + 1))
    lines = ["".join(tag("th", name) for name in columns)] if columns else []
    lines += ["".join(tag("td", cell) for cell in row) for row in shown[:_SHOWN_ROWS]]
    if len(shown) > _SHOWN_ROWS:
        notes = [f"The first {_SHOWN_ROWS} rows are shown.", *notes]
    table = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
    below = "".join(f"<div>{tag('small', note)}</div>" for note in notes)
    return f'<div class="tex2jax_ignore mathjax_ignore">{tag("strong", title)}{table}{below}</div>'


def flattened(record: Mapping[str, Any]) -> dict[str, Any]:
    """One number a cell: an estimated quantity becomes two columns."""
    flat: dict[str, Any] = {}
    for label, cell in record.items():
        name = label.replace(" ", "_")
        flat |= {name: cell[0], f"{name}_stderr": cell[1]} if isinstance(cell, tuple) else {name: cell}
    return flat


class Tabular(ABC):
    """Rows that can become a data frame."""

    @abstractmethod
    def _records(self) -> Iterable[Mapping[str, Any]]: ...

    def _column_names(self) -> Sequence[str]:
        """Those that a frame has even with no rows."""
        return ()

    def _frame(self, library: str) -> Any:
        try:
            module = import_module(library)
        except ImportError:
            raise InputError(f"This needs {library}, which is not installed. Run: pip install {library}") from None
        records = list(map(flattened, self._records()))
        names = dict.fromkeys([*self._column_names(), *(name for record in records for name in record)])
        columns = {name: [record.get(name) for record in records] for name in names}
        return module.DataFrame(columns, strict=False) if library == "polars" else module.DataFrame(columns)

    def to_pandas(self) -> Any:
        return self._frame("pandas")

    def to_polars(self) -> Any:
        return self._frame("polars")
