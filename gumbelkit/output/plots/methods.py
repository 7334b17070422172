"""Pictures of methods side by side."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from gumbelkit.core.law import Quantity
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.report import Outcome, Report
from gumbelkit.output.plots.canvas import Figure, canvas, figure_of, label, plain_log_axis, styles_of
from gumbelkit.studies.experiments.standings import squared_error

Picture = Literal["estimates", "convergence", "time"]
_DASHES = ("-", "--", ":", "-.")
Styles = dict[str, dict[str, Any]]


def plot_report(
    report: Report, path: str | Path | None = None, picture: Picture | None = None, *, ax: Any = None
) -> Figure:
    """By default, error against time if there are several budgets, and otherwise the estimates."""
    several = len(_grouped(report.outcomes, lambda outcome: str(outcome.budget))) > 1
    painters = {"estimates": _estimates, "convergence": _convergence, "time": _time}
    if picture not in (None, *painters):
        raise InputError(f"The picture {quoted(picture)} is unknown; choose one of {', '.join(painters)}.")
    styles = styles_of([*map(_name, report.outcomes), *(failure.name for failure in report.failures)])
    return figure_of(painters[picture or ("time" if several else "estimates")](report.outcomes, path, ax, styles))


def _name(outcome: Outcome) -> str:
    return str(outcome.result.method["name"])


def _grouped(outcomes: Iterable[Outcome], key: Callable[[Outcome], Any]) -> list[list[Outcome]]:
    groups: dict[Any, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome), []).append(outcome)
    return list(groups.values())


def _mark_reference(outcome: Outcome, line: Any, band: Any) -> None:
    if outcome.standing:
        value, stderr = outcome.standing.reference
        band(value - 1.96 * (stderr or 0), value + 1.96 * (stderr or 0), color="0.88", linewidth=0, zorder=0)
        line(value, color="0.35", linestyle="--", linewidth=1, zorder=1)


def _estimates(outcomes: list[Outcome], path: str | Path | None, ax: Any, styles: Styles) -> Any:
    groups = _grouped(outcomes, lambda outcome: (id(outcome.result.scheme), str(outcome.budget)))
    with canvas(path, ax, len(groups), (8.5, 1.3 + 0.42 * max(map(len, groups), default=0))) as panels:
        for axes, group in zip(panels, groups, strict=True):
            for place, outcome in enumerate(group):
                values = [replicate.value for replicate in outcome.replicates]
                axes.plot(
                    values, [place] * len(values), "|", color=styles[_name(outcome)]["color"], alpha=0.35, markersize=12
                )
                value, stderr = outcome.result.lambda_
                axes.errorbar(
                    value, place, xerr=1.96 * (stderr or 0), capsize=4, markersize=5, **styles[_name(outcome)]
                )
            axes.set_yticks(range(len(group)), [label(outcome.result.method["name"]) for outcome in group], fontsize=9)
            axes.set_ylim(len(group) - 0.5, -0.5)
            _mark_reference(group[0], axes.axvline, axes.axvspan)
            dashed = "; dashed: reference" if group[0].standing else ""
            axes.set_xlabel(f"λ (ticks: replicates; marker: their mean and 95% interval{dashed})")
            axes.set_title(label(str(group[0].result.scheme), 70))
    return panels[0]


def _convergence(outcomes: list[Outcome], path: str | Path | None, ax: Any, styles: Styles) -> Any:
    """A row for each scheme and kind of stop: λ against depth and, given a reference, the size of the bias."""
    sampled = [outcome for outcome in outcomes if outcome.result.samples]
    groups = _grouped(sampled, lambda outcome: (id(outcome.result.scheme), outcome.axis))
    across = 2 if any(outcome.standing for outcome in sampled) else 1
    with canvas(path, ax, across * len(groups), (5.0, 3.5), across) as panels:
        for group, row in zip(groups, zip(*[iter(panels)] * across, strict=True), strict=True):
            series = _grouped(group, lambda outcome: (_parts(outcome, whole=True), str(outcome.budget)))
            handles = []
            for line in series:
                line.sort(key=lambda outcome: outcome.depth)
                style = styles[_name(line[0])]
                handles.append(_curve(row[0], line, [outcome.result.lambda_ for outcome in line], style))
                if biases := [outcome.standing.bias for outcome in line if outcome.standing]:
                    _curve(row[1], line, [Quantity(abs(value), stderr) for value, stderr in biases], style)
            row[0].legend(handles, [label(_parts(line[0])) for line in series], loc="lower left", bbox_to_anchor=(0, 1))
            row[0].set_title(label(str(group[0].result.scheme)), pad=12 + 15 * len(series), loc="left")
            _mark_reference(group[0], row[0].axhline, row[0].axhspan)
            for axes, name in zip(row, ("λ", "size of the bias"), strict=False):
                axes.set(xlabel=label(f"deepest stop: {group[0].axis}"), ylabel=f"{name}, with 95% interval")
                axes.locator_params(axis="x", integer=True)
            for axes in row[1:]:
                axes.set_yscale("log")
                plain_log_axis(axes.yaxis)
    return panels[0]


def _parts(outcome: Outcome, whole: bool = False) -> str:
    """The trial and the estimator, by name or with all their options."""
    parts = (outcome.result.method[kind] for kind in ("trial", "estimator"))
    return " + ".join(str(part) if whole else part["type"] for part in parts)


def _curve(axes: Any, line: list[Outcome], points: list[Quantity], style: dict[str, Any]) -> Any:
    values, halves = [value for value, _ in points], [1.96 * (stderr or 0) for _, stderr in points]
    return axes.errorbar([outcome.depth for outcome in line], values, halves, capsize=3, markersize=4, **style)


def _time(outcomes: list[Outcome], path: str | Path | None, ax: Any, styles: Styles) -> Any:
    sampled = [outcome for outcome in outcomes if outcome.result.samples]
    series = _grouped(sampled, lambda outcome: (id(outcome.result.scheme), outcome.result.method["name"]))
    scheme_ids = list(dict.fromkeys(id(outcome.result.scheme) for outcome in sampled))
    schemes = len(scheme_ids)
    ranked = any(outcome.standing for outcome in sampled)
    with canvas(path, ax, min(len(series), 1), (8.5, max(4.6, 0.3 * len(series)))) as (axes,):
        handles, names = [], []
        axes.set(xscale="log", yscale="log")
        for place, line in enumerate(series):
            line.sort(key=lambda outcome: outcome.seconds)
            errors, below, above = zip(*map(_error, line), strict=True)
            # Only where one method is tried on several schemes does colour tell the schemes apart.
            style = (
                styles[_name(line[0])]
                if len(styles) > 1
                else styles_of(f"{at:04}" for at in range(len(series)))[f"{place:04}"]
            )
            dashes = _DASHES[scheme_ids.index(id(line[0].result.scheme)) % len(_DASHES) * (len(styles) > 1)]
            seconds = [outcome.seconds for outcome in line]
            handles.append(
                axes.errorbar(seconds, errors, (below, above), capsize=2, markersize=5, linestyle=dashes, **style)
            )
            parts = [str(line[0].result.scheme)] if schemes > 1 else []
            if len(series) > schemes or schemes == 1:
                parts.append(line[0].result.method["name"])
            names.append(label(": ".join(parts), 34))
        axes.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(
            xlabel="time (seconds)",
            ylabel=f"relative {'root mean squared' if ranked else 'standard'} error of λ (%), with 95% interval",
        )
        axes.grid(color="0.92")
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)
    return axes


def _error(outcome: Outcome) -> tuple[float, float, float]:
    """In percent of λ, with the distances to the ends of its interval, which the number of replicates sets."""
    error = outcome.standing.rmse if outcome.standing else outcome.observed_stderr or outcome.reported_stderr or 1e-12
    count = len(outcome.replicates)
    if count > 1 or outcome.standing:
        doubt = (
            squared_error(outcome.replicates, outcome.standing.reference)[1] / 2
            if outcome.standing
            else (2 * (count - 1)) ** -0.5
        )
    else:
        doubt = (2 * max(outcome.result.diagnostics.get("effective_samples") or 1, 1)) ** -0.5
    percent, factor = 100 * error / outcome.result.lambda_.value, math.exp(1.96 * min(doubt, 1))
    return percent, percent * (1 - 1 / factor), percent * (factor - 1)
