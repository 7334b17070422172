"""A sweep as a TSV file."""

from pathlib import Path

from gumbelkit.errors import InputError
from gumbelkit.inputs.files.atomic import writing
from gumbelkit.output.tables.layout import Table
from gumbelkit.studies.sweeps.rows import sweep_table


def write_sweep_table(rows_file: str | Path, path: str | Path) -> None:
    """Writes the columns of BLAST's table, in the sweep's own order."""
    if Path(path).exists() and Path(rows_file).exists() and Path(path).samefile(rows_file):
        raise InputError(f"{path} would overwrite the rows in {rows_file}. Give the table its own file.")
    table = Table(*sweep_table(rows_file))
    with writing(path) as stream:
        stream.writelines(line.encode() for line in table.tsv_lines())
