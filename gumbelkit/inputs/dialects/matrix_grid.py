"""Finds the table of scores among the rows of a matrix file."""

from pathlib import Path

import numpy as np

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.scheme.matrix import in_upper_case
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.cells import Row
from gumbelkit.inputs.files.text import at_line, number


def read_grid(path: Path, rows: list[Row]) -> tuple[tuple[str, ...], Floats]:
    """The letters and scores. Rows may be labelled or not, in any order, and full or triangular."""
    start = next((index for index in range(len(rows) - 1) if _heads(rows[index], rows[index + 1])), None)
    if start is None:
        raise InputError(f"{path} holds no score matrix: a line of letters, then a line of scores for each letter.")
    header, rest = rows[start], rows[start + 1 :]
    body = rest[: next((index for index, row in enumerate(rest) if not row.is_numeric), len(rest))]
    if len(header.cells) > limits.ALPHABET + 1:
        raise at_line(path, header.line, f"{len(header.cells)} letters pass the limit of {limits.ALPHABET}.")
    if stray := next((row for row in rest[len(body) :] if row.is_numeric and len(row.cells) > 2), None):
        raise at_line(
            path,
            stray.line,
            f"scores go on after the text on line {rest[len(body)].line}. "
            "Keep one matrix to a file, and start other lines with #.",
        )
    widest = max(len(row.cells) for row in body)
    labelled = number(body[0].cells[0]) is None or (
        widest == len(body) + 1 <= len(header.cells) + 1 and _named(header, body)
    )
    size = widest - labelled
    # Cells before the letters are the corner, which may be empty, 0 or a few words.
    letters = header.cells[-size:] if labelled and _has_corner(header, body, size) else header.cells
    alphabet = in_upper_case(letters)
    if len(set(alphabet)) < len(alphabet):
        raise at_line(path, header.line, "a letter stands twice in the header. Name each letter once.")
    if len(body) != len(alphabet):
        raise at_line(
            path,
            body[-1].line,
            f"the matrix has {len(body)} rows, but its header on line {header.line} has {len(alphabet)} letters. "
            "Give one row for each letter. A motif or a PSSM, with a row for each position, is no substitution matrix.",
        )
    order = _row_order(path, body, alphabet) if labelled else list(range(len(body)))
    scores = _scores(path, [Row(row.line, row.cells[labelled:]) for row in body], order)
    return alphabet, scores[np.argsort(order)]


def _heads(row: Row, below: Row) -> bool:
    if len(row.cells) < 2 or not below.is_numeric:
        return False
    return not row.is_numeric or (below.cells[0] in row.cells[:2] and len(set(row.cells)) >= len(row.cells) - 1)


def _named(header: Row, body: list[Row]) -> bool:
    return {row.cells[0] for row in body} <= set(header.cells)


def _has_corner(header: Row, body: list[Row], size: int) -> bool:
    labels = {row.cells[0].upper() for row in body}
    corner, letters = header.cells[:-size], header.cells[-size:]
    return bool(corner) and (len(body) == size or not labels & {cell.upper() for cell in corner}) and bool(letters)


def _row_order(path: Path, body: list[Row], alphabet: tuple[str, ...]) -> list[int]:
    unused = {letter: index for index, letter in enumerate(alphabet)}
    order = []
    for row, label in zip(body, in_upper_case([row.cells[0] for row in body]), strict=True):
        if label not in unused:
            raise at_line(path, row.line, f"the row label {quoted(label)} is repeated or is not in the header.")
        order.append(unused.pop(label))
    return order


def _scores(path: Path, body: list[Row], order: list[int]) -> Floats:
    size, widths = len(body), [len(row.cells) for row in body]
    in_order = order == sorted(order)
    lower, upper = (in_order and widths == list(range(1, size + 1))[::step] for step in (1, -1))
    scores = np.zeros((size, size))
    for index, row in enumerate(body):
        values = [number(cell) for cell in row.cells]
        if None in values:
            raise at_line(path, row.line, f"{quoted(row.cells[values.index(None)])} is not a number. Give a score.")
        if lower or upper:
            columns = slice(index + 1) if lower else slice(index, size)
            scores[index, columns] = scores[columns, index] = values
        elif len(values) == size:
            scores[index] = values
        else:
            raise at_line(path, row.line, f"this row has {len(values)} scores, but there are {size} letters.")
    return scores
