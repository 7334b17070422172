"""The weights of a trial: their tail, and the effective sample size at each stop."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.core.samples import WeightedSamples
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.running.diagnostics import pareto_k
from gumbelkit.output.plots.canvas import Figure, canvas, figure_of, label, plain_log_axis, styles_of

_POINTS = 300


def plot_weights(
    samples: WeightedSamples | Mapping[str, WeightedSamples],
    path: str | Path | None = None,
    *,
    rate: float | None = None,
    ax: Any = None,
) -> Figure:
    """The weights are W·exp(rate·M), which an ideal trial makes equal. `rate` is by default the samples' rough λ.

    A tail that falls no faster than the dashed line has infinite variance.
    """
    named = samples if isinstance(samples, Mapping) else {"": samples}
    if not all(isinstance(each, WeightedSamples) and (rate or each.rough_lambda) for each in named.values()):
        raise InputError(f"Cannot draw {quoted(samples)}. Give what gumbelkit.sample returns, or names for several.")
    styles, handles, names = styles_of(named), [], []
    with canvas(path, ax, 2 if named else 0, (5.2, 4.2), across=2) as (tails, sizes):
        for name, each in named.items():
            logs = each.log_weight + (rate or each.rough_lambda or 0) * each.edge_maximum
            weights = np.exp(logs - logs.max(axis=0))
            ranks = np.unique(np.geomspace(1, len(each), _POINTS).round().astype(int))
            largest, shape = np.sort(weights[:, -1])[::-1] / weights[:, -1].mean(), pareto_k(weights[:, -1])
            ranks = ranks[largest[ranks - 1] > 0.1]
            handles += tails.loglog(largest[ranks - 1], ranks / len(each), color=styles[name]["color"])
            parts = [label(name, 40), "" if shape is None else f"Pareto k = {shape:.2f}"]
            names.append(", ".join(filter(None, parts)))
            shares = 100 * weights.mean(axis=0) ** 2 / (weights**2).mean(axis=0)
            sizes.plot(each.levels, shares, markersize=4, **styles[name])
        widest = max(tails.get_xlim()[1], 3)
        handles += tails.loglog([1, widest], [1, widest**-2], "--", color="0.5", linewidth=1)
        tails.legend(handles, [*names, "infinite variance"], loc="lower left")
        tails.set(xlabel="weight at the last stop ÷ their mean", ylabel="share of the samples that weigh more")
        tails.set_ylim(0.5 / max(map(len, named.values())), 1.5)
        sizes.set(xlabel="level of the stop", ylabel="effective sample size (% of the samples)", ylim=(0, 102))
        sizes.locator_params(axis="x", integer=True)
        plain_log_axis(tails.xaxis)
        plain_log_axis(tails.yaxis)
    return figure_of(tails)
