"""Where a hit says that its alignment lies."""

from collections.abc import Mapping
from typing import NamedTuple

from gumbelkit.inputs.dialects.hits import entries
from gumbelkit.inputs.files.text import number, plain, ungrouped


class Region(NamedTuple):
    """Positions count from 0 on the plus strand, and ends are exclusive."""

    query_start: int
    query_end: int
    subject_start: int
    subject_end: int
    minus_strand: bool

    @property
    def rectangle(self) -> tuple[int, int, int, int]:
        return self.query_start, self.query_end, self.subject_start, self.subject_end

    def has_gap(self, stride: int) -> bool:
        """Whether its spans show one. A translated side has so many letters in a column."""
        spans = sorted((self.query_end - self.query_start, self.subject_end - self.subject_start))
        return spans[0] * stride != spans[1]

    def transposed(self) -> "Region":
        return Region(self.subject_start, self.subject_end, self.query_start, self.query_end, self.minus_strand)


def region_of(values: Mapping[str, str]) -> Region | None:
    """None if the hit has no positions."""
    query = _span(values, entries.QUERY_PLACES, entries.QUERY_LENGTH)
    subject = _span(values, entries.SUBJECT_PLACES, entries.SUBJECT_LENGTH)
    if query is None or subject is None:
        return None
    return Region(*query[:2], *subject[:2], query[2] != subject[2])


def _span(values: Mapping[str, str], roles: entries.Places, length_role: str) -> tuple[int, int, bool] | None:
    """The start and the end on the plus strand, and whether the alignment runs backwards."""

    def whole(role: str) -> int | None:
        value = number(ungrouped(plain(values.get(role, "")).strip()))
        return int(value) if value is not None and value.is_integer() and 0 <= value < 2**62 else None

    offset, size, stop, length = map(whole, (roles.offset, roles.size, roles.stop, length_role))
    if offset is not None and size is not None:
        stop = offset + size
    if offset is not None and stop is not None:
        if values.get(roles.strand) != "-":
            return offset, stop, False
        return None if length is None else (length - stop, length - offset, True)
    first, last = whole(roles.start), whole(roles.end)
    if first is None or last is None:
        return None
    return min(first, last) - 1, max(first, last), first > last
