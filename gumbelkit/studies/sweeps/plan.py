"""Reads a sweep file, and lists its rows."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from gumbelkit import limits
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.scheme.frequencies import composition
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import Advice, InputError, nearest, quoted
from gumbelkit.inputs.dialects.sequences import fasta_records
from gumbelkit.inputs.files.access import is_present, open_input
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.files.yaml_reader import read_yaml
from gumbelkit.inputs.loaders.schemes import anchored, build_scheme, scheme_fields
from gumbelkit.studies.experiments.loader import build_method

_GAP_KEYS = ("open", "extend", "convention")
FIELDS = (
    "matrix",
    *(f"matrix.{key}" for key in ("match", "mismatch", "alphabet", "scores", "file", "record")),
    "frequencies",
    "frequencies.rows",
    "frequencies.columns",
    "like",
    "translated",
    "translated.frameshift",
    "translated.genetic_code",
    "gaps",
    *(f"gaps.{key}" for key in _GAP_KEYS),
    *(f"gaps.{side}{key}" for side in ("deletion", "insertion") for key in ("", *(f".{key}" for key in _GAP_KEYS))),
)


class _Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)


class RecordsSpec(_Spec):
    fasta: str
    pseudocounts: float = Field(default=20.0, ge=0, le=1e12)


class SweepSpec(_Spec):
    scheme: Any = {}
    seed: int | None = Field(default=None, ge=0, lt=2**64)
    budget: Any = {"rel_error": 0.005}
    parameters: Literal["all", "lambda"] = "all"
    method: Any = None
    vary: dict[str, Any] = {}
    cases: list[dict[str, Any]] = Field(default=[{}], min_length=1)
    records: Any = None


@dataclass(frozen=True)
class Row:
    """`identity` fixes the row's seed. `scheme` is a message if the row's scheme cannot be built."""

    index: int
    vary: dict[str, Any]
    identity: str
    scheme: Scheme | str


@dataclass(frozen=True)
class Job:
    """What every row shares. It is plain data, so that it can travel to a worker."""

    budget: dict[str, Any]
    parameters: Literal["all", "lambda"]
    method: dict[str, Any] | None


class Sweep:
    """The rows are `cases` × `vary` × `records`."""

    def __init__(self, data: Any, place: Place) -> None:
        spec = place.validate(SweepSpec, data)
        self._place, self._cases, self.seed = place, spec.cases, spec.seed
        self._base, self._base_place = scheme_fields(spec.scheme, place / "scheme")
        self._axes = {key: self._axis(key, values) for key, values in spec.vary.items()}
        for index, case in enumerate(spec.cases):
            for key in case:
                _check_field(key, place / "cases" / index)
        self._records = None if spec.records is None else (place / "records").validate(RecordsSpec, spec.records)
        budget = (place / "budget").validate(Budget, spec.budget).or_else(Budget(rel_error=0.005))
        method = None if spec.method is None else build_method(spec.method, place / "method").to_dict()
        with (place / "budget").blame():
            self.job = Job(budget.without_cells(), spec.parameters, method)
        self.size = len(spec.cases) * math.prod(map(len, self._axes.values()))
        if self._records and self.size <= limits.SWEEP_ROWS:
            with (place / "records").blame():
                self.size *= sum(1 for _ in fasta_records(place.resolve(self._records.fasta)))
        if self.size > limits.SWEEP_ROWS:
            raise place.error(f"the sweep has {self.size:,} rows, past the limit of {limits.SWEEP_ROWS:,}. Split it.")
        self._require_a_valid_scheme()
        self.fingerprint = self._fingerprint()

    def __repr__(self) -> str:
        return f"<Sweep: {self.size:,} rows, seed {self.seed}>"

    def _axis(self, key: str, values: Any) -> list[Any]:
        place = self._place / "vary"
        _check_field(key, place)
        if not isinstance(values, list) or not values:
            raise (place / key).error(f"{quoted(values)} is not a list of values. Write, for example, [9, 10, 11].")
        if len({_canonical(value) for value in values}) < len(values):
            raise (place / key).error("a value is listed twice. List each once.")
        return values

    def _points(self) -> Iterator[dict[str, Any]]:
        for case, *values in product(self._cases, *self._axes.values()):
            yield case | dict(zip(self._axes, values, strict=True))

    def _scheme(self, point: dict[str, Any]) -> Scheme:
        data = self._base
        for key, value in point.items():
            data = _with_field(data, key.split("."), anchored(value, self._place))
        return build_scheme(data, self._base_place)

    def _require_a_valid_scheme(self) -> None:
        """If none of the first schemes can be built, the fault lies with the file and not with a row."""
        errors = []
        for point, _ in zip(self._points(), range(1000), strict=False):
            try:
                self._scheme(point)
                return
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _named_files(self) -> list[Path]:
        fasta = self._records.fasta if self._records else None
        named = [(self._base_place, self._base), (self._place, [self._cases, self._axes, fasta])]
        paths = dict.fromkeys(place.resolve(text) for place, data in named for text in _texts(data))
        return [path for path in paths if is_present(path) and not path.is_dir()]

    def _fingerprint(self) -> str:
        """Covers all that decides the rows, the content of every file included, but not where the files lie."""
        fasta = self._records.model_dump() if self._records else None
        digest = hashlib.sha256(
            _canonical([self._base, self._cases, list(self._axes.items()), fasta, vars(self.job)]).encode()
        )
        for path in self._named_files():
            with ExitStack() as files:
                digest.update(hashlib.file_digest(open_input(path, files, once=False), "sha256").digest())
        return digest.hexdigest()[:16]

    def rows(self, done: bytearray) -> Iterator[Row]:
        """The rows whose index is not marked in `done`."""
        index = 0
        for point in self._points():
            if not self._records and done[index]:
                index += 1
                continue
            try:
                scheme: Scheme | str = self._scheme(point)
            except InputError as error:
                scheme = str(error)
            records = fasta_records(self._place.resolve(self._records.fasta)) if self._records else [None]
            for record in records:
                if not done[index]:
                    vary = point | ({"record": record[0]} if record else {})
                    own = self._for_record(scheme, *record) if record and isinstance(scheme, Scheme) else scheme
                    yield Row(index, vary, _canonical([vary, record]), own)
                index += 1

    def _for_record(self, scheme: Scheme, name: str, amounts: dict[str, float]) -> Scheme | str:
        """The record is the row sequence. Its counts are drawn towards the scheme's own row frequencies."""
        assert self._records
        try:
            if max(map(len, scheme.alphabet)) > 1:
                return "Symbols of several letters cannot be counted in a record. Use a one-letter alphabet."
            found = composition(scheme.alphabet, amounts)
            if not found.counts.any():
                return f"The record {quoted(name)} has no letter of the matrix's alphabet. Remove it."
            counts = found.counts + self._records.pseudocounts * scheme.row_frequencies
            note = "; ".join([f"{found.counts.sum():,.0f} letters counted", *found.remarks]) + "."
            source = f"rows from record {name} and {self._records.pseudocounts:g} pseudocounts"
            source += f"; background {scheme.sources.frequencies}"
            sources = replace(scheme.sources, frequencies=source, notes=(*scheme.sources.notes, note))
            return replace(scheme, row_frequencies=counts / counts.sum(), sources=sources)
        except InputError as error:
            return str(error)


def load_sweep(path: str | Path) -> Sweep:
    """Reads a sweep file."""
    return Sweep(*read_yaml(path))


def make_sweep(**fields: Any) -> Sweep:
    """Builds a sweep from the keys and plain values that a sweep file takes."""
    return Sweep(json.loads(_canonical(fields, sort=False)), Place())


def _check_field(key: str, place: Place) -> None:
    if key not in FIELDS:
        raise (place / key).error(f"{quoted(key)} is not a field of a scheme. {nearest(key, FIELDS)}")


def _canonical(value: Any, sort: bool = True) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, Scheme):
            return _essence(item).to_dict()
        return item.tolist() if hasattr(item, "tolist") else list(item) if isinstance(item, range) else str(item)

    return json.dumps(value, sort_keys=sort, default=plain)


def _essence(scheme: Scheme) -> Scheme:
    """Without what decides no row and is not in the fingerprints of stored sweeps."""
    notes, warnings = (
        tuple(text for text in texts if not isinstance(text, Advice))
        for texts in (scheme.sources.notes, scheme.sources.warnings)
    )
    if not scheme.is_local:
        # Stored fingerprints hold the mode of a Biopython aligner as this note.
        notes = ("The aligner's mode is global; these are local statistics.", *notes)
    sources = replace(scheme.sources, notes=notes, warnings=warnings, first_included=False)
    return replace(scheme, ambiguity=None, sources=sources, mode="local", end_gaps=None)


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str) and len(data) < 250 and "\0" not in data:
        yield data
    elif isinstance(data, Mapping):
        yield from _texts(
            [inner for key, inner in data.items() if not (key in ("alphabet", "letters") and isinstance(inner, list))]
        )
    elif isinstance(data, list):
        for inner in data:
            yield from _texts(inner)


def _with_field(data: Any, keys: list[str], value: Any) -> Any:
    """A copy of `data` with one field set. Setting one side of something shared leaves the other as it was."""
    if not keys:
        return value
    for pair in (("deletion", "insertion"), ("rows", "columns")):
        split = isinstance(data, Mapping) and pair[0] in data
        if keys[0] in pair and not split:
            data = dict.fromkeys(pair, data)
        elif split and keys[0] in ("open", "extend"):
            return {**data, **{side: _with_field(data.get(side), keys, value) for side in pair}}
    fields = dict(data) if isinstance(data, Mapping) else {"file": data} if keys[0] == "record" else {}
    return fields | {keys[0]: _with_field(fields.get(keys[0]), keys[1:], value)}
