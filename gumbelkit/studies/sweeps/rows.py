"""Reads a sweep's output: row by row, or as a table with the columns of BLAST's."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gumbelkit.display import Tabular, html_table, printable
from gumbelkit.studies.sweeps.journal import stored_rows

_BLAST = ("matrix", "open", "extend", "lambda", "K", "H", "a", "alpha", "sigma")
_MORE = ("lambda_stderr", "K_stderr", "gaps", "status", "samples", "seed", "message")
_SHOWN = {"matrix", "gaps.open", "gaps.extend"}


class SweepRows(Iterator[dict[str, Any]], Tabular):
    """An iterator. Its tables and frames hold every row, however many have been taken from it."""

    def __init__(self, path: Path) -> None:
        self._path, self._rows = path, stored_rows(path)

    def __next__(self) -> dict[str, Any]:
        return next(self._rows)

    def __repr__(self) -> str:
        return printable(f"<SweepRows of {self._path}>")

    def _records(self) -> list[dict[str, Any]]:
        columns, rows = sweep_table(self._path)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _repr_html_(self) -> str:
        return html_table(str(self._path), *sweep_table(self._path))


def read_sweep(path: str | Path) -> SweepRows:
    """The finished rows of a sweep's output, in the order they were written. It may still be running."""
    return SweepRows(Path(path))


def sweep_table(path: str | Path) -> tuple[list[str], list[list[Any]]]:
    """Columns and rows, in the sweep's own order. `a` and `alpha` are means over the two sequences, and H is λ/a."""
    rows = sorted(((row["index"], row["vary"], list(_cells(row))) for row in stored_rows(path)), key=lambda row: row[0])
    varied = list(dict.fromkeys(key for _, vary, _ in rows for key in vary if key not in _SHOWN))
    columns = [f"vary.{key}" if key in _MORE else key for key in varied]
    return [*columns, *_BLAST, *_MORE], [
        [*(text_of(vary.get(key)) for key in varied), *cells] for _, vary, cells in rows
    ]


def text_of(value: Any) -> Any:
    """A varied value as one cell."""
    return value if value is None or isinstance(value, str | int | float) else json.dumps(value)


def simple_gap_cost(row: dict[str, Any]) -> tuple[Any, Any]:
    """The row's opening and extension costs, if one affine cost describes its gaps."""
    gaps = row.get("scheme", {}).get("gaps")
    if isinstance(gaps, dict) and isinstance(gaps["deletion"], dict) and gaps["deletion"] == gaps["insertion"]:
        return gaps["deletion"]["open"], gaps["deletion"]["extend"]
    return row["vary"].get("gaps.open"), row["vary"].get("gaps.extend")


def _cells(row: dict[str, Any]) -> Iterator[Any]:
    sources, sizes = row.get("scheme", {}).get("sources", {}), row.get("finite_size")
    rate, prefactor = row.get("lambda", {}), row.get("K", {})
    yield from (sources.get("matrix", text_of(row["vary"].get("matrix"))), *simple_gap_cost(row))
    yield from (rate.get("value"), prefactor.get("value"))
    if sizes:
        slope, spread = (
            (sizes[f"{name}_rows"]["value"] + sizes[f"{name}_columns"]["value"]) / 2 for name in ("a", "alpha")
        )
        yield from (rate["value"] / slope, slope, spread, sizes["sigma"]["value"])
    else:
        yield from [None] * 4
    yield from (rate.get("stderr"), prefactor.get("stderr"), sources.get("gap_cost"), row["status"], row.get("samples"))
    yield from (row.get("seed"), row.get("message") or " ".join(row.get("warnings", ())))
