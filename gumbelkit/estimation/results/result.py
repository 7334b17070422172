"""The result of an estimate, with everything needed to repeat it."""

import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from gumbelkit.core.aligners.catalogue import tool_named
from gumbelkit.core.law import FINITE_SIZE, PARAMETERS, GumbelLaw, Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.display import html_table, printable, with_error
from gumbelkit.errors import InputError, NoGumbelLawError, quoted
from gumbelkit.version import __version__

FORMAT_VERSION = 1


@cache
def _versions() -> dict[str, str]:
    libraries = {"numpy": np.__version__, "numba": metadata.version("numba")}
    return {"gumbelkit": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True, eq=False)
class Result:
    """`law` and the parameters read from it are None if λ alone was estimated."""

    scheme: Scheme
    lambda_: Quantity
    law: GumbelLaw | None
    samples: int
    seconds: float
    seed: int
    warnings: tuple[str, ...]
    method: Mapping[str, Any]
    plugins: Mapping[str, Any] = field(default_factory=dict)
    mean_length: float | None = None
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, Quantity] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()))

    @property
    def K(self) -> Quantity | None:
        return self.law["K"] if self.law else None

    @property
    def C(self) -> Quantity | None:
        return self.extras.get("C")

    @property
    def finite_size(self) -> dict[str, Quantity] | None:
        return {name: self.law[name] for name in FINITE_SIZE} if self.law else None

    def __repr__(self) -> str:
        prefactor = f", K {with_error(*self.K)}" if self.K else ""
        run = f"{self.samples:,} samples, seed {self.seed}"
        if self.warnings:
            run += f"; warnings: {len(self.warnings)}"
        return printable(f"<Result for {self.scheme}: λ {with_error(*self.lambda_)}{prefactor}; {run}>")

    def _repr_html_(self) -> str:
        numbers = [("λ", self.lambda_), ("K", self.K)] if self.K else [("λ", self.lambda_)]
        rows = [*numbers, *self.scheme.described().items()]
        run = f"{self.method['name']}: {self.samples:,} samples in {self.seconds:.2g} s; seed {self.seed}"
        return html_table(
            str(self.scheme),
            (),
            rows,
            [run, *self.scheme.sources.notes, *(f"Warning: {each}" for each in self.warnings)],
        )

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"format_version": FORMAT_VERSION, "lambda": self.lambda_.to_dict()}
        if self.law:
            data["K"] = self.law["K"].to_dict()
            data["finite_size"] = {name: self.law[name].to_dict() for name in FINITE_SIZE}
            data["covariance"] = {"parameters": list(PARAMETERS), "matrix": self.law.covariance.tolist()}
        if self.C:
            data["C"] = self.C.to_dict()
        ungapped = self.scheme.ungapped
        return data | {
            "ungapped": {"lambda": ungapped.lambda_, "K": ungapped.K, "H": ungapped.H},
            "span": self.scheme.span,
            "samples": self.samples,
            "seconds": self.seconds,
            "seed": self.seed,
            "warnings": list(self.warnings),
            "name": self.method["name"],
            "mean_length": self.mean_length,
            "diagnostics": dict(self.diagnostics),
            "extras": {name: quantity.to_dict() for name, quantity in self.extras.items() if name != "C"},
            "method": dict(self.method),
            "scheme": self.scheme.to_dict(),
            "versions": {**self.versions, "plugins": dict(self.plugins)},
        }

    @classmethod
    def from_dict(cls, data: Any) -> "Result":
        """The inverse of `to_dict`."""
        check_format(data)
        try:
            return cls._read(data)
        except KeyError as error:
            cause = f"the field {error} is missing"
        except (TypeError, ValueError, AttributeError, OverflowError, NoGumbelLawError) as error:
            cause = str(error).rstrip(".")
        raise InputError(f"The result is damaged: {cause}. Run 'gumbelkit estimate' again to replace it.")

    @classmethod
    def _read(cls, data: Mapping[str, Any]) -> "Result":
        scheme, law = Scheme.from_dict(data["scheme"]), None
        if {"K", "finite_size", "covariance"} & data.keys():
            stored = {"lambda": data["lambda"], "K": data["K"], **data["finite_size"]}
            numbers = np.array([quantity_from(stored[name]).value for name in PARAMETERS])
            law = GumbelLaw(numbers, data["covariance"]["matrix"], scheme.span)
        _require(_is_number(data["span"]) and math.isclose(data["span"], scheme.span), "span", data)
        _require(quantity_from(data["lambda"]).value > 0, "lambda", data)
        for name in ("samples", "seconds", "seed"):
            _require(_is_number(data[name]) and data[name] >= 0, name, data)
        extras = ({"C": data["C"]} if "C" in data else {}) | data["extras"]
        versions = dict(data["versions"])
        return cls(
            scheme,
            quantity_from(data["lambda"]),
            law,
            int(data["samples"]),
            float(data["seconds"]),
            int(data["seed"]),
            tuple(map(str, data["warnings"])),
            {**data["method"], "name": str(data["method"]["name"])},
            dict(versions.pop("plugins")),
            data["mean_length"],
            dict(data["diagnostics"]),
            {name: quantity_from(value) for name, value in extras.items()},
            versions,
        )


def check_format(data: Any) -> None:
    version = data.get("format_version") if isinstance(data, Mapping) else None
    if type(version) is not int or version < 1:
        raise InputError(
            f"This is not a gumbelkit result: its format_version is {quoted(version)}. "
            "Make one with 'gumbelkit estimate --out FILE'."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"The result has format_version {version}, and this gumbelkit reads up to {FORMAT_VERSION}. "
            "Upgrade gumbelkit."
        )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _require(holds: bool, name: str, data: Mapping[str, Any]) -> None:
    if not holds:
        raise ValueError(f"its {name} cannot be {quoted(data[name])}")


def quantity_from(data: Mapping[str, Any]) -> Quantity:
    value, stderr = data["value"], data["stderr"]
    numbers = [value] if stderr is None else [value, stderr]
    if not all(map(_is_number, numbers)) or (stderr or 0) < 0:
        raise ValueError(f"{quoted(dict(data))} is not a finite number with an error of 0 or more")
    return Quantity(value, stderr)


def scheme_of(source: Scheme | Result) -> Scheme:
    return source if isinstance(source, Scheme) else source.scheme


def with_conventions(source: Scheme | Result, like: str) -> Any:
    """The same scheme or result, with an aligner's choice of rows and strands."""
    if isinstance(source, Result):
        return replace(source, scheme=with_conventions(source.scheme, like))
    return replace(source, sources=replace(source.sources, like=tool_named(like).name))
