"""What other programs take: the law in their terms."""

from typing import Literal

from gumbelkit.core.law import PARAMETERS
from gumbelkit.core.scheme.matrix import kind_of
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import Result
from gumbelkit.evalues.significance import scores


def _other_side(name: str) -> str:
    """LAST lists the DNA's terms before the protein's, and here the DNA is the columns."""
    if name.endswith("_rows"):
        return name.replace("_rows", "_columns")
    return name.replace("_columns", "_rows")


def export(
    result: Result,
    tool: Literal["alp", "last", "rmblast"] = "alp",
    *,
    evalue: float | None = None,
    lengths: tuple[float, float] | None = None,
    sequences: float = 1,
    strands: int | None = None,
) -> dict[str, float]:
    """The twelve numbers that aligners built on ALP take, or the values of one aligner's options.

    For LAST, `lengths` are the total of the reference's `sequences` and that of a query. RMBlast takes α·score + β
    from the length of both sequences, so those are the means of our two slopes and of our two intercepts.
    """
    numbers = dict(zip(PARAMETERS, scores.law_of(result).numbers.tolist(), strict=True))
    if tool not in ("alp", "last", "rmblast"):
        raise InputError(f"{quoted(tool)} takes nothing that can be exported. Give alp, last or rmblast.")
    if tool == "last":
        if evalue is None or lengths is None:
            raise InputError("For LAST's -e, give --evalue, and --lengths with the reference's length and a query's.")
        total = float(scores.checked("reference's length", lengths[0], 1, 1e18))
        count = float(scores.checked("number of sequences", sequences, 1, total))
        strands = result.scheme.searched_strands if strands is None else strands
        return {
            "e": float(
                scores.score_for_evalue(result, evalue / count, total / count, lengths[1], strands=strands).value
            )
        }
    if evalue is not None or lengths is not None:
        raise InputError("--evalue and --lengths go with --for last.")
    if tool == "alp" and result.scheme.translation and result.scheme.sources.like == "last":
        return {name: numbers[name] for name in map(_other_side, numbers)}
    if tool == "alp":
        return numbers
    if kind_of(result.scheme.alphabet) != "nucleotide":
        raise InputError(
            f"RMBlast aligns only DNA against DNA, and the scheme ({result.scheme}) does not. Give one that does."
        )
    slope, intercept = ((numbers[f"{name}_rows"] + numbers[f"{name}_columns"]) / 2 for name in "ab")
    return {
        "matrix_lambda": numbers["lambda"],
        "matrix_k": numbers["K"],
        "matrix_alpha": slope,
        "matrix_beta": intercept,
    }
