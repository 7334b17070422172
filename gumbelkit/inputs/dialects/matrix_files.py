"""Reads a matrix file of any dialect, which is told from its content."""

from pathlib import Path
from typing import Any

from gumbelkit import limits
from gumbelkit.core.scheme.matrix import Matrix
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.aaindex import is_aaindex, read_aaindex
from gumbelkit.inputs.dialects.cells import Row, before_comment, split_cells
from gumbelkit.inputs.dialects.matrix_grid import read_grid
from gumbelkit.inputs.dialects.matrix_settings import Settings
from gumbelkit.inputs.dialects.profiles.detection import refuse_profile
from gumbelkit.inputs.files.text import at_line, read_text

# Room for a matrix at the alphabet's limit, with text around it.
_MOST_ROWS, _LONGEST_ROW = 4 * limits.ALPHABET, 64 * limits.ALPHABET


def read_matrix(path: Path, record: str | None = None) -> Matrix:
    text = read_text(path)
    refuse_profile(text, path)
    if is_aaindex(text):
        return read_aaindex(path, text, record)
    if record is not None:
        raise InputError(f"{path} is not an AAindex file, so it has no record {quoted(record)}. Leave the record out.")
    settings = Settings(path)
    rows: list[Row] = []
    for line, content in enumerate(text.split("\n"), 1):
        if len(rows) > _MOST_ROWS or len(content) > _LONGEST_ROW:
            raise at_line(path, line, f"this is too much for a matrix within the limit of {limits.ALPHABET} letters.")
        if content and not settings.take(line, content) and (cells := split_cells(before_comment(content))):
            rows.append(Row(line, cells))
    alphabet, scores = read_grid(path, rows)
    frequencies = settings.frequencies(alphabet)
    implied: Any = "implied" if settings.from_last else None
    return Matrix(alphabet, scores, path.name, frequencies or implied, settings.gaps(), scale=settings.scale)
