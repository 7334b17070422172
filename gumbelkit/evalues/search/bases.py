"""The G+C of DNA subjects, which stands in for frequencies that the user left open."""

from dataclasses import replace

from gumbelkit.core.scheme.frequencies import is_four_bases, with_gc
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import Advice

COUNTED_LETTERS = 200_000
"""Of each record."""
# So many bases give their G+C to within a point. Near 50%, uniform bases match as often to within 1%.
_FEWEST_BASES, _NEAR_EVEN = 20_000, 5
# A greater bias is that of repeats, which the other nulls allow for.
_LEAST_GC, _MOST_GC = 20, 80
_OTHER_COMPOSITION = 10


class BaseCount:
    def __init__(self) -> None:
        self._strong = self._weak = 0

    def add(self, text: bytes) -> None:
        text = text[:COUNTED_LETTERS]
        rest = text.translate(None, b"CGcg")
        self._strong += len(text) - len(rest)
        self._weak += len(rest) - len(rest.translate(None, b"ATUatu"))

    @property
    def total(self) -> int:
        return self._strong + self._weak

    @property
    def gc_percent(self) -> int:
        return round(100 * self._strong / max(self.total, 1))


def with_subjects_bases(scheme: Scheme, queries: BaseCount, subjects: BaseCount) -> Scheme | None:
    """None if the scheme is to stay as it is.

    Both sides get the subjects' G+C, so that no query changes the E of another.
    """
    is_open = scheme.sources.frequencies == "uniform (default)" and is_four_bases(scheme.alphabet)
    percent = min(max(subjects.gc_percent, _LEAST_GC), _MOST_GC)
    if not is_open or subjects.total < _FEWEST_BASES or abs(percent - 50) <= _NEAR_EVEN:
        return None
    notes = [f"To get the same E in each part of a split database, give --frequencies gc{percent} and --database."]
    if queries.total and (percent - queries.gc_percent) * (1 if percent > 50 else -1) > _OTHER_COMPOSITION:
        notes.append(
            f"The queries have {queries.gc_percent}% G+C, so their E-values err on the safe side. "
            "For smaller ones, give --frequencies uniform."
        )
    shares, said = with_gc(scheme.alphabet, percent), f"gc{percent} (the subjects' G+C)"
    sources = replace(scheme.sources, frequencies=said, notes=(*scheme.sources.notes, *map(Advice, notes)))
    return replace(scheme, row_frequencies=shares, column_frequencies=shares, sources=sources)
