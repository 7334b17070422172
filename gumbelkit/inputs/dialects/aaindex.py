"""AAindex files, which hold many matrices."""

import re
from pathlib import Path

import numpy as np

from gumbelkit.core.scheme.matrix import AMINO_ACIDS, Matrix
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.inputs.files.text import at_line, number

_RECORD = re.compile(r"^[ \t]*H[ \t]+(\S+)[ \t]*$", re.MULTILINE | re.IGNORECASE)
_AXES = re.compile(r"^[ \t]*M[ \t]+rows\s*=\s*([^\s,]+),\s*cols[^=\n]*=\s*(\S+)", re.MULTILINE | re.IGNORECASE)


def is_aaindex(text: str) -> bool:
    return bool(_AXES.search(text) and _RECORD.search(text))


def read_aaindex(path: Path, text: str, record: str | None) -> Matrix:
    starts = {match[1].upper(): match.end() for match in _RECORD.finditer(text)}
    if record is None and len(starts) > 1:
        raise InputError(
            f"{path} is an AAindex file of {len(starts)} records. Name one with --record, or in YAML as "
            f"matrix: {{file: …, record: {next(iter(starts))}}}."
        )
    name = (record or next(iter(starts))).upper()
    if name not in starts:
        raise InputError(f"{path} has no record {quoted(name)}. {nearest(name, starts)}")
    body = text[starts[name] :].partition("\n//")[0]
    axes = _AXES.search(body)
    line = text.count("\n", 0, starts[name] + (axes.end() if axes else 0)) + 1
    if axes is None:
        raise at_line(path, line, f"the record {name} has no 'M rows = …, cols = …' line.")
    rows, columns, cells = axes[1].upper(), axes[2].upper(), body[axes.end() :].split()
    values = [np.nan if (value := number(cell)) is None else value for cell in cells]
    if len(values) == len(rows) * len(columns):
        table = np.reshape(values, (len(rows), len(columns)))
    elif rows == columns and len(values) == len(rows) * (len(rows) + 1) // 2 < 10_000:
        table, lower = np.zeros((len(rows), len(rows))), np.tril_indices(len(rows))
        table[lower] = table.T[lower] = values
    else:
        raise at_line(path, line, f"{len(values)} scores make neither a full nor a triangular matrix of these letters.")
    alphabet = tuple(letter for letter in AMINO_ACIDS if letter in rows and letter in columns)
    scores = table[np.ix_([rows.index(letter) for letter in alphabet], [columns.index(letter) for letter in alphabet])]
    if np.isnan(scores).any():
        row, column = np.argwhere(np.isnan(scores))[0]
        raise at_line(path, line, f"{name} lacks the score of {alphabet[row]} against {alphabet[column]}. Fill it in.")
    extra = " ".join(sorted(set(rows + columns) - set(alphabet)))
    notes = (f"Letters that are not amino acids are left out: {extra}.",) if extra else ()
    return Matrix(alphabet, scores, f"{path.name}, record {name}", notes=notes)
