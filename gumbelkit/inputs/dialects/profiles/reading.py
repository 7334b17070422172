"""Reads the profiles of a file, or takes those of Python objects."""

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit import limits
from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.flat_files import flat_format
from gumbelkit.inputs.dialects.profiles import hmmer, motifs, psiblast
from gumbelkit.inputs.dialects.profiles.detection import profile_format
from gumbelkit.inputs.dialects.profiles.stated import Line, Stated
from gumbelkit.inputs.files.text import at_line, encoding_of, plain

_READERS: dict[str, Callable[[Iterable[Line], Path], Iterator[Stated]]] = {
    "hmmer": hmmer.read_hmms,
    "psiblast": psiblast.read_matrices,
    "meme": motifs.read_meme,
    "transfac": motifs.read_transfac,
    "homer": motifs.read_homer,
    "jaspar": motifs.read_jaspar,
    **{form: partial(hmmer.read_alignments, form=form) for form in ("stockholm", "clustal", "fasta")},
}


def _lines(stream: Any, encoding: str, path: Path) -> Iterator[Line]:
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    for number, line in enumerate(iter(lambda: text.readline(limits.LINE_CHARACTERS), ""), 1):
        if len(line) == limits.LINE_CHARACTERS:
            raise at_line(path, number, f"the line passes the limit of {limits.LINE_CHARACTERS:,} characters.")
        yield number, plain(line)


def profiles_in(stream: Any, path: Path, is_alignment: bool) -> list[Stated] | None:
    """None if the file holds sequences, and nothing has then been read. FASTA is an alignment only if so stated."""
    head = stream.peek(4096)[:4096]
    encoding = encoding_of(head, path)
    form = profile_format(plain(head.decode(encoding, errors="ignore")), path)
    if form is None and flat_format(stream, path) == "clustal":
        form = "clustal"
    if is_alignment and form not in ("stockholm", "clustal"):
        if form:
            raise InputError(f"{path} holds profiles or motifs, and no alignment. Leave out --alignment.")
        form = "fasta"
    if form is None:
        return None
    if found := list(_READERS[form](_lines(stream, encoding, path), path)):
        return found
    raise InputError(f"{path} holds no whole profile or motif. Check that what wrote it finished.")


def _of_object(item: Any, unnamed: str) -> Stated | None:
    if isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
        found = _of_object(item[1], item[0])
        return found and found._replace(name=item[0])
    if isinstance(item, np.ndarray) and item.dtype.kind in "fiu":
        if item.ndim != 2 or not item.size or not (np.abs(item) <= limits.SCORE).all():
            raise InputError(
                f"The array of shape {item.shape} is no profile. Give it a row for each position, and in that a "
                f"score within ±{limits.SCORE:g} for each letter."
            )
        return Stated(unnamed, "array", "", item.astype(float))
    if hasattr(item, "match_emissions"):
        return hmmer.of_hmm(item)
    return motifs.of_motif(item) if hasattr(item, "counts") and hasattr(item, "pssm") else None


def profiles_among(given: object) -> list[Stated] | None:
    """Of an array, an HMM of pyhmmer or a motif of Biopython; or of a list or a dictionary of those. Else None."""
    if one := _of_object(given, "query"):
        return [one]
    items = list(given.items()) if isinstance(given, dict) else given if isinstance(given, list | tuple) else []
    if not items or not _of_object(items[0], ""):
        return None
    found = [each for number, item in enumerate(items, 1) if (each := _of_object(item, f"query{number}"))]
    if len(found) < len(items):
        raise InputError("The queries are partly profiles and partly not. Search with each kind apart.")
    return found
