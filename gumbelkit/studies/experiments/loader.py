"""Reads experiment files."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from gumbelkit import limits
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.method import Method
from gumbelkit.core.registry import KINDS, installed_plugins
from gumbelkit.errors import quoted
from gumbelkit.estimation.results.storage import load_result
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
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}


class ExperimentSpec(_Spec):
    scheme: Any
    seed: int | None = Field(default=None, ge=0, lt=2**64)
    budget: Any = {}
    replicates: int = Field(default=1, ge=1, le=limits.REPLICATES)
    methods: list[Any] = Field(default=[], max_length=_MOST_METHODS)
    grid: Any = None
    reference: Any = None
    share_samples: bool = True


def load_experiment(path: str | Path) -> Experiment:
    """Reads an experiment file."""
    data, place = read_yaml(path)
    spec = place.validate(ExperimentSpec, data)
    schemes = [build_scheme(*scheme_fields(*each)) for each in _one_or_more(spec.scheme, place / "scheme")]
    budgets = [where.validate(Budget, each) for each, where in _one_or_more(spec.budget, place / "budget")]
    methods = [build_method(*each) for each in _one_or_more(spec.methods, place / "methods")]
    if spec.grid is not None:
        methods += _grid(spec.grid, place / "grid")
    reference = None if spec.reference is None else _reference(spec.reference, place / "reference")
    with place.blame():
        return Experiment(schemes, methods, budgets, spec.seed, spec.replicates, reference, spec.share_samples)


def _reference(spec: Any, place: Place) -> Any:
    if isinstance(spec, Mapping) and not spec.keys() & {"lambda", "K", "value", "stderr"}:
        return place.validate(Budget, spec)
    return [_truth(*each) for each in _one_or_more(spec, place)]


def _truth(spec: Any, place: Place) -> Any:
    """Text is a number, or else the path of a saved estimate."""
    if not isinstance(spec, str):
        return spec
    with suppress(ValueError):
        return float(spec)
    with place.blame():
        return load_result(place.resolve(spec))


def _one_or_more(spec: Any, place: Place) -> list[tuple[Any, Place]]:
    return [(each, place / index) for index, each in enumerate(spec)] if isinstance(spec, list) else [(spec, place)]


def _options(spec: Any, place: Place) -> dict[str, Any]:
    """From `{type: name, option: value, …}`, or from the bare name."""
    options = {"type": spec} if isinstance(spec, str) else spec
    if not isinstance(options, Mapping) or not isinstance(options.get("type"), str):
        raise place.error(f"{quoted(spec)} names no plugin. Write {{type: NAME, …}}; 'gumbelkit plugins' lists them.")
    return dict(options)


def build_plugin(kind: str, spec: Any, place: Place) -> Any:
    options = _options(spec, place)
    with (place / "type").blame():
        plugin = installed_plugins().find(kind, options["type"])
    return place.validate(plugin, {key: value for key, value in options.items() if key != "type"})


def build_method(data: Any, place: Place) -> Method:
    spec = place.validate(MethodSpec, data)
    return Method(**{kind: build_plugin(kind, getattr(spec, kind), place / kind) for kind in KINDS}, name=spec.name)


def _grid(data: Any, place: Place) -> list[Method]:
    if isinstance(data, Mapping):
        data = {key: [value] if key in KINDS and not isinstance(value, list) else value for key, value in data.items()}
    spec = place.validate(GridSpec, data)
    if prod(map(len, [spec.trial, spec.stopping, spec.estimator, *spec.vary.values()])) > _MOST_METHODS:
        raise place.error(f"the grid passes the limit of {_MOST_METHODS:,} methods. Split the experiment.")
    varied: dict[str, dict[str, list[Any]]] = {kind: {} for kind in KINDS}
    for key, values in spec.vary.items():
        kind, _, option = key.partition(".")
        if kind not in KINDS or option in ("", "type"):
            raise (place / "vary" / key).error(
                f"{quoted(key)} names no option. Write trial.OPTION, stopping.OPTION or estimator.OPTION."
            )
        varied[kind][option] = values
    axes = [_axis(kind, getattr(spec, kind), varied[kind], place) for kind in KINDS]
    return [Method(*parts) for parts in product(*axes)]


def _axis(kind: str, specs: list[Any], varied: dict[str, list[Any]], place: Place) -> list[Any]:
    """Each plugin of one kind, with each combination of the options that vary."""
    plugins = []
    for spec, where in _one_or_more(specs, place / kind):
        options = _options(spec, where)
        if twice := varied.keys() & options.keys():
            raise where.error(f"{quoted(min(twice))} is given here and under vary. Keep one of the two.")
        for values in product(*varied.values()):
            plugins.append(build_plugin(kind, options | dict(zip(varied, values, strict=True)), where))
    return plugins
