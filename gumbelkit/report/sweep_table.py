"""A sweep as a table with the columns of BLAST's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gumbelkit.errors import InputError
from gumbelkit.files.atomic import writing
from gumbelkit.report.table import Table
from gumbelkit.report.tables import text_of
from gumbelkit.sweeps.journal import read_sweep

_BLAST = ("matrix", "open", "extend", "lambda", "K", "H", "a", "alpha", "sigma")
_MORE = ("lambda_stderr", "K_stderr", "gaps", "status", "samples", "seed", "message")
_SHOWN = {"matrix", "gaps.open", "gaps.extend"}


def write_sweep_table(rows_file: str | Path, path: str | Path) -> None:
    """Writes TSV in the sweep's own order. `a` and `alpha` are means over the two sequences, and H is λ/a."""
    if Path(path).exists() and Path(rows_file).exists() and Path(path).samefile(rows_file):
        raise InputError(f"{path} would overwrite the rows in {rows_file}. Give the table its own file.")
    rows = sorted(
        ((row["index"], row["vary"], list(_cells(row))) for row in read_sweep(rows_file)), key=lambda row: row[0]
    )
    varied = list(dict.fromkeys(key for _, vary, _ in rows for key in vary if key not in _SHOWN))
    columns = [f"vary.{key}" if key in _MORE else key for key in varied]
    table = Table(
        [*columns, *_BLAST, *_MORE], ([*(text_of(vary.get(key)) for key in varied), *cells] for _, vary, cells in rows)
    )
    with writing(path) as stream:
        stream.writelines(line.encode() for line in table.tsv_lines())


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
