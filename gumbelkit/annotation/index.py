"""Finds the records that a table names. A file is read once, and only those records are kept, on disk."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from gumbelkit.arrays import Codes
from gumbelkit.errors import quoted
from gumbelkit.files.text import at_line
from gumbelkit.search.collection import Encoder

_DATABASES = frozenset("sp tr gi gb emb dbj ref pir prf pdb lcl gnl pat bbs tpg tpe tpd".split())  # noqa: SIM905
_SUFFIX = re.compile(r"\.[0-9]{1,3}$|/[12]$")
_MATE = re.compile(r"([12]):[YN]:")
_EXACT, _RECORD_SHORTENED, _NAME_SHORTENED = range(3)


def _parts(name: str) -> list[str]:
    """The short forms of sp|P12345|NAME, pdb|1ABC|A and gnl|base|id."""
    if "|" not in name:
        return []
    fields = name.split("|")
    joined = {"pdb": ["_".join(fields[1:3])], "gnl": [":".join(fields[1:3])]}.get(fields[0], [])
    return joined + [field for field in fields if field and field not in _DATABASES]


class _Found(NamedTuple):
    rank: int
    name: str
    offset: int
    size: int
    digest: bytes
    rival: str | None = None
    """A record with other letters that fits the name as well."""


class Index:
    """`wanted` gives the first line of `table` on which each name stands."""

    def __init__(self, encode: Encoder, wanted: Mapping[str, int], table: Path, store: IO[bytes]) -> None:
        self._encode, self._store, self._found = encode, store, dict[str, _Found]()
        self._table, self.records = table, 0
        """Those in the whole file that have letters."""
        longer: dict[str, list[str]] = {}
        for name in wanted:
            for part in _parts(name):
                longer.setdefault(part, []).append(name)
        mates_seen: Counter[str] = Counter()
        for record in encode.source:
            self.records += bool(record.text)
            shorts = _parts(record.name)
            shorts += [short for each in (record.name, *shorts) if (short := _SUFFIX.sub("", each)) != each]
            fits = [(record.name, _EXACT)] * (record.name in wanted)
            fits += [(short, _RECORD_SHORTENED) for short in shorts if short in wanted]
            fits += [(name, _NAME_SHORTENED) for name in longer.get(record.name, ())]
            if f"{record.name}/1" in wanted or f"{record.name}/2" in wanted:
                # Illumina gives both mates one name, and their number in the description. Else their order tells.
                mates_seen[record.name] += 1
                stated = _MATE.match(record.description)
                mate = f"{record.name}/{stated[1] if stated else mates_seen[record.name]}"
                if mate in wanted:
                    fits.append((mate, _NAME_SHORTENED))
            if fits := [
                (name, rank) for name, rank in fits if name not in self._found or rank <= self._found[name].rank
            ]:
                self._keep(record.name, encode(record), fits)

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def _keep(self, record: str, pieces: Iterable[Codes], fits: list[tuple[str, int]]) -> None:
        offset, hashed = self._store.seek(0, 2), hashlib.blake2b(digest_size=8)
        for piece in pieces:
            hashed.update(piece.data)
            self._store.write(piece.data)
        size, digest = self._store.tell() - offset, hashed.digest()
        for name, rank in fits:
            earlier = self._found.get(name)
            if earlier is None or rank < earlier.rank:
                self._found[name] = _Found(rank, record, offset, size, digest)
            elif earlier.digest != digest:
                self._found[name] = earlier._replace(rival=record)

    def require(self, wanted: Mapping[str, int]) -> None:
        """Raises unless each of these names has one record, with letters."""
        source, table = self._encode.source, self._table
        if missing := [name for name in wanted if name not in self._found]:
            others = f", nor {len(missing) - 1:,} more of the table's" * (len(missing) > 1)
            example = f" Its names are like {quoted(source.sample[0].name)}." if source.sample else ""
            message = f"the {source.role} {quoted(missing[0])} is not in {source.label}{others}.{example}"
            raise at_line(table, wanted[missing[0]], f"{message} Give the file that the aligner read.")
        for name in wanted:
            found = self._found[name]
            if found.rival is not None or not found.size:
                fault = f"fits both {quoted(found.name)} and {quoted(found.rival)}, whose letters differ,"
                message = f"the {source.role} {quoted(name)} {'has no letters' if found.rival is None else fault}"
                raise at_line(
                    table, wanted[name], f"{message} in {source.label}. Give each record letters and its own name."
                )

    def length(self, name: str) -> int:
        return self._found[name].size // int(self._encode.letters.unmasked.itemsize)

    def codes(self, name: str, part: slice) -> Codes:
        kind = self._encode.letters.unmasked.dtype
        self._store.seek(self._found[name].offset + part.start * kind.itemsize)
        return np.frombuffer(bytearray(self._store.read((part.stop - part.start) * kind.itemsize)), kind)
