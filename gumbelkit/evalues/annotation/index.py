"""Finds the records that a table names.

They are fetched through the file's .fai index if it has one. Else the file is read once, and they are kept on disk.
"""

import hashlib
import heapq
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from gumbelkit.arrays import Codes
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.search.bases import COUNTED_LETTERS
from gumbelkit.evalues.search.collection import SAMPLED, Encoder
from gumbelkit.inputs.dialects.fasta_index import FastaIndex, Located, StaleIndexError
from gumbelkit.inputs.dialects.sequences import Record
from gumbelkit.inputs.files.text import at_line

_DATABASES = frozenset("sp tr gi gb emb dbj ref pir prf pdb lcl gnl pat bbs tpg tpe tpd".split())  # noqa: SIM905
_SUFFIX = re.compile(r"\.[0-9]{1,3}$|/[12]$")
_MMSEQS2_PREFIX = re.compile(r"^(consensus_)?(uc)?")
_MATE = re.compile(r"([12]):[YN]:")
_EXACT, _RECORD_SHORTENED, _NAME_SHORTENED = range(3)
_SAMPLED_LETTERS = 5000


def _parts(name: str) -> list[str]:
    """The short forms of sp|P12345|NAME, pdb|1ABC|A and gnl|base|id."""
    if "|" not in name:
        return []
    fields = name.split("|")
    joined = {"pdb": ["_".join(fields[1:3])], "gnl": [":".join(fields[1:3])]}.get(fields[0], [])
    return joined + [field for field in fields if field and field not in _DATABASES]


def _as_mmseqs2_shortens(name: str) -> list[str]:
    """It drops the prefixes of its own consensus sequences and of Uniclust."""
    short = _MMSEQS2_PREFIX.sub("", name)
    return [short, *_parts(short)] if short != name else []


class _Stored(NamedTuple):
    offset: int
    length: int


class _Found(NamedTuple):
    rank: int
    name: str
    place: _Stored | Located
    digest: bytes
    rival: str | None = None
    """A record with other letters that fits the name as well."""


class _Matcher:
    """Tells which of the wanted names a record fits, and how well. It must see the records in order."""

    def __init__(self, wanted: Mapping[str, int]) -> None:
        self._wanted, self._mates_seen = wanted, Counter[str]()
        self._longer: dict[str, list[str]] = {}
        for name in wanted:
            for part in _parts(name):
                self._longer.setdefault(part, []).append(name)

    def fits(self, record: str, description: str, aliases: tuple[str, ...]) -> dict[str, int]:
        ranks = dict.fromkeys(self._longer.get(record, ()), _NAME_SHORTENED)
        if f"{record}/1" in self._wanted or f"{record}/2" in self._wanted:
            # Illumina gives both mates one name, and their number in the description. Else their order tells.
            self._mates_seen[record] += 1
            stated = _MATE.match(description)
            ranks[f"{record}/{stated[1] if stated else self._mates_seen[record]}"] = _NAME_SHORTENED
        shorts = _parts(record) + _as_mmseqs2_shortens(record) + list(aliases)
        shorts += [_SUFFIX.sub("", each) for each in (record, *shorts)]
        ranks |= dict.fromkeys(shorts, _RECORD_SHORTENED) | {record: _EXACT}
        return {name: rank for name, rank in ranks.items() if name in self._wanted}


class Index:
    """`wanted` gives the first line of `table` on which each name stands."""

    def __init__(self, encode: Encoder, wanted: Mapping[str, int], table: Path, store: IO[bytes], seed: int) -> None:
        self._seed, self._sampled = seed, list[tuple[bytes, bytes]]()
        self._encode, self._store, self._table = encode, store, table
        self._found: dict[str, _Found] = {}
        self.records = 0
        """Those in the whole file that have letters."""
        self._warnings: list[str] = []
        path = encode.source.path
        self._fai = FastaIndex(path) if path and encode.letters.width == 1 else None
        if self._fai and self._fai.applies():
            try:
                self._locate(self._fai, _Matcher(wanted))
                return
            except StaleIndexError:
                self._found, self._sampled, self.records = {}, [], 0
                self._warnings.append(
                    f"{self._fai.path} does not fit {path}, which was read whole instead. Run 'samtools faidx' again."
                )
        self._read_whole(_Matcher(wanted))

    @property
    def notes(self) -> list[str]:
        return self._encode.notes

    @property
    def warnings(self) -> list[str]:
        return self._encode.warnings + self._warnings

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def _sampling_key(self, name: str) -> bytes | None:
        """The sample holds the records with the greatest keys. None if this one is not among them so far."""
        key = hashlib.blake2b(f"{self._seed} {name}".encode(errors="replace"), digest_size=8).digest()
        return key if len(self._sampled) < SAMPLED or key > self._sampled[0][0] else None

    def _keep_in_sample(self, key: bytes, text: bytes) -> None:
        heapq.heappush(self._sampled, (key, text))
        if len(self._sampled) > SAMPLED:
            heapq.heappop(self._sampled)

    def sample(self) -> list[Codes]:
        """The starts of some records, in random order. One with a foreign letter matters only if a hit names it."""
        sample = []
        for _, text in sorted(self._sampled):
            with suppress(InputError):
                sample.append(self._encode.plainly(text))
        return [codes for codes in sample if len(codes)]

    def _better_fits(self, matcher: _Matcher, record: Record) -> dict[str, int]:
        fits = matcher.fits(record.name, record.description, record.aliases).items()
        return {name: rank for name, rank in fits if name not in self._found or rank <= self._found[name].rank}

    def _locate(self, fai: FastaIndex, matcher: _Matcher) -> None:
        is_dna = self._encode.source.is_dna
        for located in fai:
            self.records += bool(located.length)
            if located.length and (key := self._sampling_key(located.name)):
                text = fai.text(located, 0, min(located.length, COUNTED_LETTERS if is_dna else _SAMPLED_LETTERS))
                self._encode.source.bases.add(text if is_dna else b"")
                self._keep_in_sample(key, text[:_SAMPLED_LETTERS])
            if fits := self._better_fits(matcher, Record(located.name, b"")):
                fai.check(located)
                self._note(located.name, located, str(located.offset).encode(), fits)

    def _read_whole(self, matcher: _Matcher) -> None:
        for record in self._encode.source:
            self.records += bool(record.text)
            if record.text and (key := self._sampling_key(record.name)):
                self._keep_in_sample(key, record.text[:_SAMPLED_LETTERS])
            if fits := self._better_fits(matcher, record):
                offset, length, hashed = self._store.seek(0, 2), 0, hashlib.blake2b(digest_size=8)
                for piece in self._encode(record):
                    hashed.update(piece.data)
                    self._store.write(piece.data)
                    length += len(piece)
                self._note(record.name, _Stored(offset, length), hashed.digest(), fits)

    def _note(self, record: str, place: _Stored | Located, digest: bytes, fits: dict[str, int]) -> None:
        for name, rank in fits.items():
            earlier = self._found.get(name)
            if earlier is None or rank < earlier.rank:
                self._found[name] = _Found(rank, record, place, digest)
            elif earlier.digest != digest:
                self._found[name] = earlier._replace(rival=record)

    def require(self, wanted: Mapping[str, int]) -> None:
        """Raises unless each of these names has one record, with letters."""
        source, table = self._encode.source, self._table
        if missing := [name for name in wanted if name not in self._found]:
            others = f", nor {len(missing) - 1:,} more of the table's" if len(missing) > 1 else ""
            example = f" Its names are like {quoted(source.sample[0].name)}." if source.sample else ""
            message = f"the {source.role} {quoted(missing[0])} is not in {source.label}{others}.{example}"
            raise at_line(table, wanted[missing[0]], f"{message} Give the file that the aligner read.")
        for name in wanted:
            found = self._found[name]
            if found.rival is not None or not found.place.length:
                fault = f"fits both {quoted(found.name)} and {quoted(found.rival)}, whose letters differ,"
                message = f"the {source.role} {quoted(name)} {'has no letters' if found.rival is None else fault}"
                raise at_line(
                    table, wanted[name], f"{message} in {source.label}. Give each record letters and its own name."
                )

    def length(self, name: str) -> int:
        return self._found[name].place.length

    def codes(self, name: str, part: slice) -> Codes:
        place, kind = self._found[name].place, self._encode.letters.unmasked.dtype
        if isinstance(place, _Stored):
            self._store.seek(place.offset + part.start * kind.itemsize)
            return np.frombuffer(bytearray(self._store.read((part.stop - part.start) * kind.itemsize)), kind)
        assert self._fai
        (codes,) = self._encode(Record(place.name, self._fai.text(place, part.start, part.stop)), part.start)
        if len(codes) != part.stop - part.start:
            raise InputError(
                f"{self._fai.path} counts other letters than the record {quoted(place.name)} has, as when that holds "
                "gaps or has been edited. Move the index away, and the file will be read whole."
            )
        return codes
