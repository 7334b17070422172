"""Reads experiment files."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from gumbelkit import limits
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.method import Method
from gumbelkit.core.registry import KINDS, installed_plugins
from gumbelkit.errors import quoted
from gumbelkit.inputs.files.place import Place
from gumbelkit.inputs.files.yaml_reader import read_yaml
from gumbelkit.inputs.loaders.schemes import build_scheme, scheme_fields
from gumbelkit.studies.experiments.experiment import Experiment

_MOST_METHODS = 1000


class _Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True, coerce_numbers_to_str=True)


class MethodSpec(_Spec):
    name: str = ""
    trial: Any = "affine-hmm"
    stopping: Any = "ladder"
    estimator: Any = "moment-ratio"


class GridSpec(_Spec):
    trial: list[Any] = Field(default=["affine-hmm"], min_length=1)
    stopping: list[Any] = Field(default=["ladder"], min_length=1)
    estimator: list[Any] = Field(default=["moment-ratio"], min_length=1)


class ExperimentSpec(_Spec):
    scheme: Any
    seed: int | None = Field(default=None, ge=0, lt=2**64)
    budget: Any = {}
    replicates: int = Field(default=1, ge=1, le=limits.REPLICATES)
    methods: list[Any] = Field(default=[], max_length=_MOST_METHODS)
    grid: Any = None
    reference: Any = None
    share_samples: bool = True


class _Reference(_Spec):
    value: PositiveFloat


def load_experiment(path: str | Path) -> Experiment:
    """Reads an experiment file."""
    data, place = read_yaml(path)
    spec = place.validate(ExperimentSpec, data)
    schemes = [build_scheme(*scheme_fields(*each)) for each in _one_or_more(spec.scheme, place / "scheme")]
    budgets = [where.validate(Budget, each) for each, where in _one_or_more(spec.budget, place / "budget")]
    methods = [build_method(*each) for each in _one_or_more(spec.methods, place / "methods")]
    if spec.grid is not None:
        methods += _grid(spec.grid, place / "grid")
    reference: Any = None
    if isinstance(spec.reference, Mapping):
        reference = (place / "reference").validate(Budget, spec.reference)
    elif spec.reference is not None:
        values = _one_or_more(spec.reference, place / "reference")
        reference = [where.validate(_Reference, {"value": each}).value for each, where in values]
    with place.blame():
        return Experiment(schemes, methods, budgets, spec.seed, spec.replicates, reference, spec.share_samples)


def _one_or_more(spec: Any, place: Place) -> list[tuple[Any, Place]]:
    return [(each, place / index) for index, each in enumerate(spec)] if isinstance(spec, list) else [(spec, place)]


def build_plugin(kind: str, spec: Any, place: Place) -> Any:
    """From `{type: name, option: value, …}`, or from the bare name."""
    options = {"type": spec} if isinstance(spec, str) else spec
    if not isinstance(options, Mapping) or not isinstance(options.get("type"), str):
        raise place.error(f"{quoted(spec)} names no plugin. Write {{type: NAME, …}}; 'gumbelkit plugins' lists them.")
    with (place / "type").blame():
        plugin = installed_plugins().find(kind, options["type"])
    return place.validate(plugin, {key: value for key, value in options.items() if key != "type"})


def build_method(data: Any, place: Place) -> Method:
    spec = place.validate(MethodSpec, data)
    return Method(**{kind: build_plugin(kind, getattr(spec, kind), place / kind) for kind in KINDS}, name=spec.name)


def _grid(data: Any, place: Place) -> list[Method]:
    if isinstance(data, Mapping):
        data = {kind: value if isinstance(value, list) else [value] for kind, value in data.items()}
    spec = place.validate(GridSpec, data)
    if len(spec.trial) * len(spec.stopping) * len(spec.estimator) > _MOST_METHODS:
        raise place.error(f"the grid passes the limit of {_MOST_METHODS:,} methods. Split the experiment.")
    axes = [[build_plugin(kind, *each) for each in _one_or_more(getattr(spec, kind), place / kind)] for kind in KINDS]
    return [Method(*parts) for parts in product(*axes)]
