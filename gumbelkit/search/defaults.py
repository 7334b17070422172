"""The scheme for sequences that come with none."""

from gumbelkit.files.schemes import make_scheme
from gumbelkit.scheme.model import Scheme
from gumbelkit.search.inputs import Source


def default_scheme(queries: Source, subjects: Source) -> tuple[Scheme, str]:
    """BLAST's scheme for this kind of sequence, and a sentence that says so."""
    if queries.is_dna and subjects.is_dna:
        scheme = make_scheme({"match": 2, "mismatch": -3}, None, {"open": 5, "extend": 2})
        return scheme, "No scheme was given, and the sequences look like DNA, so blastn's is used."
    scheme = make_scheme("BLOSUM62", None, {"open": 11, "extend": 1})
    return scheme, "No scheme was given, and the sequences look like protein, so blastp's is used."
