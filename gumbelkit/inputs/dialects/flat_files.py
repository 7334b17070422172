"""Sequences in the text formats of GenBank, EMBL, Swiss-Prot and Clustal, which Biopython parses."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.files.text import encoding_of

_TITLES = {"genbank": "GenBank", "embl": "EMBL", "swiss": "Swiss-Prot", "clustal": "Clustal"}


class _WithoutBlankLines(io.TextIOWrapper):
    """Biopython's parser of Swiss-Prot takes a blank line for the start of a record."""

    def __next__(self) -> str:  # type: ignore[override]
        line = super().__next__()
        while not line.strip():
            line = super().__next__()
        return line


def flat_format(stream: Any, path: Path) -> str | None:
    """Biopython's name for the stream's format, if it is one of these."""
    head = stream.peek(4096)[:4096]
    line = (
        head.decode(encoding_of(head, path), errors="ignore").lstrip().replace("\r", "\n").partition("\n")[0].rstrip()
    )
    if line.startswith("LOCUS "):
        return "genbank"
    if line.startswith(("CLUSTAL", "MUSCLE (", "PROBCONS", "MSAPROBS", "Kalign (")):
        return "clustal"
    if line.startswith("ID   "):
        return "swiss" if line.endswith("AA.") else "embl"
    return None


def flat_records(stream: Any, path: Path, form: str) -> Iterator[tuple[str, bytes, str, str]]:
    """Each record's accession, letters, description and locus. One that only points to others has no letters."""
    from Bio import BiopythonWarning, SeqIO

    wrapper = io.TextIOWrapper if form == "clustal" else _WithoutBlankLines
    text = wrapper(stream, encoding_of(stream.peek(4096)[:4096], path), errors="replace")
    entries, count = SeqIO.parse(text, form), 0
    while True:
        try:
            with warnings.catch_warnings():
                # Biopython only warns of a record that is cut short. Its other warnings are of the annotation.
                warnings.simplefilter("ignore", BiopythonWarning)
                warnings.filterwarnings("error", "Premature end|Expected sequence length", BiopythonWarning)
                entry = next(entries, None)
        except (ValueError, AssertionError, IndexError, BiopythonWarning) as error:
            cause = f"record {count + 1} is not valid {_TITLES[form]} text"
            cause += f": {quoted(str(error), 100)}" if str(error) else ""
            raise InputError(f"{path}: {cause}. Fetch the file again, or give FASTA.") from None
        if entry is None:
            return
        count += 1
        # These formats write DNA in lower case, which is no mask.
        yield entry.id, bytes(entry.seq).upper() if entry.seq.defined else b"", entry.description, entry.name
