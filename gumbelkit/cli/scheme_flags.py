"""The flags that describe a scheme, which several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gumbelkit.errors import InputError, quoted

if TYPE_CHECKING:
    from gumbelkit.estimation.results.result import Result
    from gumbelkit.inputs.loaders.schemes import Draft


class Convention(StrEnum):
    FIRST_EXTRA = "first-extra"
    FIRST_INCLUDED = "first-included"


def _flag(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Scheme (overrides the file)", show_default=False)


@dataclass(frozen=True)
class SchemeFlags:
    like: Annotated[str | None, _flag("TOOL", "Take defaults and conventions from an aligner, such as blastp.")] = None
    matrix: Annotated[str | None, _flag("NAME|FILE", "Such as BLOSUM62; see 'gumbelkit matrices'.")] = None
    record: Annotated[str | None, _flag("NAME", "The record of an AAindex matrix file.")] = None
    match: Annotated[float | None, _flag("SCORE", "Match score, in place of a matrix.")] = None
    mismatch: Annotated[float | None, _flag("SCORE", "Mismatch score; negative.")] = None
    alphabet: Annotated[str | None, _flag("LETTERS", "With --match: dna (default), rna, protein, or your own.")] = None
    frequencies: Annotated[str | None, _flag("WORD|FILE", "robinson, uniform, implied, gc66, or a file.")] = None
    gap_open: Annotated[str | None, _flag("COST", "Opening cost; or two pieces, as in 4,24.")] = None
    gap_extend: Annotated[str | None, _flag("COST", "Extension cost; or two pieces, as in 2,1.")] = None
    gap_convention: Annotated[
        Convention | None, _flag("WORD", "first-extra: open + g·extend (default). first-included: open + (g−1)·extend.")
    ] = None
    no_gaps: Annotated[bool, _flag(None, "Alignments without gaps.", "--no-gaps")] = False
    mode: Annotated[str | None, _flag("WORD", "local, glocal (all of the query), overlap (free ends) or global.")] = (
        None
    )
    end_gaps: Annotated[str | None, _flag("OPEN,EXTEND", "In the mode global, other costs for gaps at the ends.")] = (
        None
    )
    frameshift: Annotated[str | None, _flag("COST", "DNA against protein; none stays in frame.")] = None
    genetic_code: Annotated[int | None, _flag("NUMBER", "DNA against protein, by this NCBI code.")] = None
    nucleotides: Annotated[str | None, _flag("FILE", "DNA against protein: the DNA's frequencies.")] = None

    @property
    def keys(self) -> dict[str, Any]:
        """As a scheme file has them."""
        translated = {key: value for key in ("frameshift", "genetic_code") if (value := getattr(self, key)) is not None}
        frequencies: Any = self.frequencies
        if self.nucleotides:
            frequencies = {"columns": self.nucleotides} | ({"rows": frequencies} if frequencies else {})
        given = {"like": self.like, "matrix": self._matrix(), "frequencies": frequencies, "gaps": self._gaps()}
        given["translated"] = translated if translated or self.nucleotides else None
        given |= {"mode": self.mode, "end_gaps": self._end_gaps()}
        return {key: value for key, value in given.items() if value is not None}

    def _end_gaps(self) -> Any:
        if self.end_gaps is None:
            return None
        costs = self.end_gaps.split(",")
        if len(costs) != 2:
            raise InputError(
                f"--end-gaps is {quoted(self.end_gaps)}. Give an opening and an extension cost, as in 2,1."
            )
        return {"open": costs[0], "extend": costs[1]}

    def _matrix(self) -> Any:
        if self.match is None and self.mismatch is None:
            if self.alphabet:
                raise InputError("--alphabet goes with --match and --mismatch. A matrix has its own letters.")
            return self.matrix if self.record is None else {"file": self.matrix, "record": self.record}
        if self.matrix or self.match is None or self.mismatch is None:
            raise InputError("Give either --matrix, or both --match and --mismatch.")
        return {"match": self.match, "mismatch": self.mismatch} | ({"alphabet": self.alphabet} if self.alphabet else {})

    def _gaps(self) -> Any:
        opening, extension, convention = self.gap_open, self.gap_extend, self.gap_convention
        if opening is None and extension is None and convention is None:
            return "none" if self.no_gaps else None
        if self.no_gaps or opening is None or extension is None:
            raise InputError("Give both --gap-open and --gap-extend, or else --no-gaps.")
        openings, extensions = (text.replace("−", "-").split(",") for text in (opening, extension))
        if len(openings) != len(extensions):
            raise InputError(
                f"--gap-open {quoted(opening)} and --gap-extend {quoted(extension)} have different numbers of pieces. "
                "A comma separates pieces; write decimals with a point."
            )
        pieces = [
            {"open": a, "extend": b, "convention": convention.value if convention else None}
            for a, b in zip(openings, extensions, strict=True)
        ]
        return pieces if len(pieces) > 1 else pieces[0]

    def draft(self, path: Path | None, complete: bool = True) -> "Draft":
        """Unless it must be `complete`, the sequences may yet choose the matrix."""
        from gumbelkit.inputs.loaders.schemes import Draft

        if complete and not path and not self.keys.keys() & {"matrix", "like"}:
            raise InputError(
                "Name a scheme file, an aligner as in --like blastp, or a matrix as in: "
                "--matrix BLOSUM62 --gap-open 11 --gap-extend 1"
            )
        return Draft.of(path, self.keys)

    def source(self, path: Path | None, complete: bool = True) -> "Draft | Result":
        """A saved result if the file is one, and else a scheme."""
        from gumbelkit.estimation.results.result import with_conventions
        from gumbelkit.estimation.results.storage import is_result_file, load_result

        if not (path and is_result_file(path)):
            return self.draft(path, complete)
        result = load_result(path)
        if self.keys.keys() - {"like"}:
            raise InputError(
                f"{path} is a result, whose scheme is fixed. Give a scheme file, or leave out the scheme flags."
            )
        return with_conventions(result, self.like) if self.like else result


def with_scheme_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in the place of the command's parameter `flags`, for Typer to see."""

    def wrapped(**given: Any) -> None:
        command(flags=SchemeFlags(**{each.name: given.pop(each.name) for each in fields(SchemeFlags)}), **given)

    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in inspect.signature(command).parameters.items()
        for each in (inspect.signature(SchemeFlags).parameters.values() if name == "flags" else [own])
    ]
    wrapped.__name__, wrapped.__doc__ = command.__name__, command.__doc__
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return wrapped
