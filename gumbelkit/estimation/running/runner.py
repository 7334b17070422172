"""Runs one method on one scheme, within one budget."""

import math
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.compute.kernels.clock import work_clock
from gumbelkit.compute.kernels.draws import stream_key
from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.compute.scheduling.settings import Progress
from gumbelkit.compute.scheduling.spending import GRAIN, Spent, spend
from gumbelkit.core.estimator import Estimate
from gumbelkit.core.method import Method
from gumbelkit.core.registry import installed_plugins
from gumbelkit.core.samples import ChainRecords, ChainSamples, WeightedSamples, join, size_in_bytes
from gumbelkit.core.scheme.model import Scheme, checked_scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.stopping_checks import require_sound
from gumbelkit.core.trial import PairHMM, checked_hmm
from gumbelkit.engine.chains.recorder import ChainRecorder
from gumbelkit.engine.chains.sampler import ChainSampler
from gumbelkit.engine.squares.sampler import Sampler
from gumbelkit.errors import EstimationError, InputError, PluginError
from gumbelkit.estimation.results.result import Result
from gumbelkit.estimation.running.diagnostics import Account, diagnose, diagnose_whole, windows_of
from gumbelkit.estimation.running.guards import blaming, checked_estimate

if TYPE_CHECKING:
    from gumbelkit.engine.local.islands import LocalSampler

    AnySampler = Sampler | LocalSampler | ChainSampler | ChainRecorder

FEWEST_SAMPLES = 1024
_OVERSPENT = 1.2


def checked_model(scheme: Scheme, method: Method) -> PairHMM:
    """The trial's model, unless the trial is faulty or the combination makes no sense."""
    hmm = checked_hmm(method.trial, scheme)
    require_sound(method.stopping)
    with blaming(method.estimator, "estimator"):
        reason = method.objection(scheme, hmm)
    if reason:
        raise InputError(
            f"The estimator '{method.estimator.name}' cannot be used with the trial '{method.trial.name}' and "
            f"the stopping rule '{method.stopping.name}': {reason}. It works with: {_alternatives(scheme, method)}."
        )
    return hmm


def _alternatives(scheme: Scheme, method: Method) -> str:
    registry, working = installed_plugins(), []
    rules = [entry.plugin for entry in registry.of_kind("stopping").values()]
    for trial, stopping in product(registry.of_kind("trial").values(), registry.of_kind("stopping").values()):
        if stopping.plugin.is_built_in() and stopping.plugin.__base__ in rules:
            continue  # It is a case of another rule, and works wherever that does.
        try:
            parts: dict[str, Any] = {"trial": trial.plugin(), "stopping": stopping.plugin()}
            if not replace(method, **parts).objection(scheme, checked_hmm(parts["trial"], scheme)):
                working.append(f"{trial.plugin.name} + {stopping.plugin.name}")
        except Exception:
            continue  # It has a required option or a fault of its own, so it is nothing to recommend.
    return ", ".join(working) or "no installed trial and stopping rule at their default options"


def _sampler_for(scheme: Scheme, hmm: PairHMM, method: Method) -> "AnySampler | None":
    needs, stopping = method.estimator.needs(scheme), method.stopping
    if needs.alignment == "none":
        return None
    if needs.alignment == "local":
        from gumbelkit.engine.local.islands import LocalSampler

        return LocalSampler(scheme, _lengths(stopping)[-1], needs.island_cutoff)
    if needs.alignment == "chain" and needs.chains:
        kind = ChainRecorder if needs.chains.records else ChainSampler
        return kind(scheme, hmm, needs.chains, _lengths(stopping))
    return Sampler(scheme, hmm, stopping, needs.survey_rate)


def _lengths(stopping: StoppingTime) -> list[int]:
    """Of a rule that counts squares."""
    clock = stopping.clock()
    assert clock
    return [math.ceil(level / clock.length) for level in stopping.levels]


class Runner:
    """A method made ready for a scheme."""

    def __init__(self, scheme: Scheme, method: Method, quick: bool = False) -> None:
        """`quick` vouches that the method is sound and its samples short."""
        self.scheme, self._quick = checked_scheme(scheme), quick
        self.method = method = replace(method, stopping=method.stopping._scaled_to(scheme))
        hmm = method.trial.hmm(scheme) if quick else checked_model(scheme, method)
        self.sampler = _sampler_for(scheme, hmm, method)

    def run(
        self,
        budget: Budget,
        seed: int,
        threads: int,
        stream: tuple[int, ...] = (0, 0),
        progress: Progress | None = None,
        started: float | None = None,
    ) -> Result:
        """Each `stream` of a seed is independent. `started` is when the budget's clock began, if earlier."""
        started = started or work_clock()
        length = None
        diagnostics: dict[str, Any] = {}
        if self.sampler is None:
            estimate, spent = checked_estimate(self.method.estimator, None, self.scheme), Spent(0, ())
        else:
            job = _Job(self, self.sampler, stream_key(seed, *stream))
            spent = spend(job, budget, threads, started, progress, self._quick, lambda: job.cells)
            estimate = job.estimate()
            if isinstance(self.sampler, Sampler):
                length, diagnostics = diagnose(job.accounts, estimate.lambda_.value)
            else:
                length = float(self.sampler.length)
                diagnostics = diagnose_whole(spent.samples, job.windows, estimate.lambda_.value)
            diagnostics["cells"] = job.cells
        warnings = self.scheme.sources.warnings + self.scheme.law_caution + estimate.warnings + spent.warnings
        if budget.cells and diagnostics.get("cells", 0) > _OVERSPENT * budget.cells:
            warnings += (
                f"The run filled {diagnostics['cells']:,} cells, against a budget of {budget.cells:,}. Raise the "
                "budget, so that it holds many samples.",
            )
        if unfinished := diagnostics.get("unfinished"):
            warnings += (
                f"{unfinished:,} of {spent.samples:,} samples were unfinished at length "
                f"{self.method.stopping.max_length:,}. They are counted as they stood there; raise max_length "
                "to follow them further.",
            )
        return Result(
            self.scheme,
            estimate.lambda_,
            estimate.law,
            spent.samples,
            work_clock() - started,
            seed,
            warnings,
            self.method.to_dict(),
            self.method.versions(),
            length,
            diagnostics,
            estimate.extras,
        )


class _Part(NamedTuple):
    summary: Any
    size: int
    """The summary's, in bytes."""
    cells: int
    accounts: list[Account]
    windows: list[Floats]


class _Job:
    def __init__(self, runner: Runner, sampler: "AnySampler", key: np.uint64) -> None:
        self._scheme, self._estimator, self._sampler, self._key = (runner.scheme, runner.method.estimator, sampler, key)
        self._stopping = runner.method.stopping
        self._summaries: list[Any] = []
        self._estimate: Estimate | None = None
        self.accounts: list[Account] = []
        self.windows: list[Floats] = []
        self.batch, self.kept_bytes, self.cells = sampler.batch, 0, 0
        self.fewest, self.grain = FEWEST_SAMPLES, GRAIN
        if isinstance(sampler, ChainSampler | ChainRecorder):
            # Fewer chains than fill a vector would take as long, and that many give a fair error.
            self.fewest = self.grain = sampler.batch

    def draw(self, start: int, count: int) -> _Part:
        with blaming(self._stopping, "stopping rule"):
            samples: Any = self._sampler.draw(self._key, start, count)
        cells = self._sampler.cells(samples)
        accounts = [Account.of(samples, start)] if isinstance(samples, WeightedSamples) else []
        windows = [windows_of(samples, start)] if isinstance(samples, ChainSamples | ChainRecords) else []
        with blaming(self._estimator, "estimator"):
            summary = self._estimator.summarise(samples, self._scheme)
            return _Part(summary, size_in_bytes(summary), cells, accounts, windows)

    def keep(self, part: _Part) -> None:
        self._summaries.append(part.summary)
        self.kept_bytes += part.size
        self.cells += part.cells
        self.accounts += part.accounts
        self.windows += part.windows
        self._estimate = None

    def estimate(self) -> Estimate:
        if self._estimate is None:
            self._summaries = [join(self._summaries)]
            self._estimate = checked_estimate(self._estimator, self._summaries[0], self._scheme)
        return self._estimate

    def relative_error(self) -> float:
        try:
            value, stderr = self.estimate().lambda_
        except PluginError:
            raise
        except EstimationError:
            return math.inf  # More samples may cure it; if they do not, the final estimate raises it again.
        return (stderr or 0.0) / value

    def cancel(self) -> None:
        self._sampler.cancel[0] = 1
