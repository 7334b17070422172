"""Keeps a fault in an outside plugin from passing for a result, or from ending other methods' runs."""

import math
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gumbelkit.core.estimator import Estimate, Estimator
from gumbelkit.core.law import Quantity
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.registry import origin_of
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import EstimationError, InputError, PluginError, quoted


@contextmanager
def blaming(plugin: Plugin, kind: str) -> Iterator[None]:
    """Names an outside plugin and its package in whatever it raises."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if plugin.is_built_in() or isinstance(error, CancelledError | PluginError | MemoryError):
            raise
        if isinstance(error, InputError) and not isinstance(plugin, Estimator):
            raise
        if isinstance(error, EstimationError):
            raise EstimationError(f"{_named(plugin, kind)} failed: {error}") from None
        raise PluginError(f"{_named(plugin, kind)} raised {type(error).__name__}: {error}.") from error


def _named(plugin: Plugin, kind: str) -> str:
    return f"The {kind} '{plugin.name}' of the package {origin_of(plugin)['package']}"


def checked_estimate(estimator: Estimator, samples: Any, scheme: Scheme) -> Estimate:
    with blaming(estimator, "estimator"):
        found = estimator.estimate(samples, scheme)
    try:
        value, stderr = found.lambda_
        if isinstance(found, Estimate) and 0 < value < math.inf and (stderr is None or 0 <= stderr < math.inf):
            return replace(
                found,
                lambda_=Quantity(float(value), None if stderr is None else float(stderr)),
                warnings=tuple(found.warnings),
            )
    except (AttributeError, TypeError, ValueError):
        raise PluginError(
            f"{_named(estimator, 'estimator')} returned {quoted(found)}, not an Estimate of a Quantity."
        ) from None
    raise EstimationError(
        f"{_named(estimator, 'estimator')} returned λ = {value} ± {stderr}. "
        "It must be positive, and its error 0 or more."
    )
