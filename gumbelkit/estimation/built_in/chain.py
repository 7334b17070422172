"""λ from long chains, and with it the rest of the law. `docs/method.md` derives it."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gumbelkit import limits
from gumbelkit.arrays import Floats
from gumbelkit.core.estimator import Chains, Estimate, Estimator, Needs
from gumbelkit.core.law import Quantity
from gumbelkit.core.samples import SAMPLES_A_CHAIN, ChainSamples
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import Clock, StoppingTime
from gumbelkit.display import percent
from gumbelkit.engine.chains.band import BLOCK
from gumbelkit.engine.chains.tails import lengths_for_k
from gumbelkit.errors import EstimationError, InputError
from gumbelkit.estimation.built_in import chain_law
from gumbelkit.estimation.built_in.approximation import rough_lambda
from gumbelkit.estimation.built_in.expansions import cumulants_of, far_guess, law_from, root_of, unseen_variance
from gumbelkit.estimation.built_in.influence import covariance_of, distrust, effective_count, linearised

# A summary row is one chain. It holds four sums for each of seven windows: the probe, the first and the last; then
# the first and the last in the narrow band, and again in the whole band, for the chains that had both. After those
# come `ChainSamples.fading`, its breaks, the first length, and what the law needs.
_WINDOWS = 7
_FADING, _BREAKS, _FIRST_LENGTH, _LAW = range(4 * _WINDOWS, 4 * _WINDOWS + 4)
# Each λ is the root between a later window and an earlier one: the estimate, the probe's, the narrow and the wide.
_LATER, _EARLIER = np.array([[2, 1, 4, 6], [1, 0, 3, 5]])
# The bias of short windows falls at least this fast with each nat.
_DECAY = 1.0
_K_BIAS = 0.001
# Degrees of freedom for each chain that carries the variance.
_FREEDOM = 2.0
# Gaussian influences count as a third of their number, so with few chains a small count is no sign of heavy tails.
_USUAL_COUNT = 0.09
# A bias is worth a warning once it passes this share of the standard error.
_TELLING_SHARE = 0.5
_UNPROBED = f"A first window of {BLOCK} rows biases λ, and no shorter one can measure by how much. Lengthen it."


class BiasWarning(str):
    """A warning that the windows or the band are too small."""


class Chain(Estimator):
    """λ from windows of two fixed lengths along chains, and with `parameters: all` the whole law."""

    name = "chain"

    parameters: Literal["all", "lambda"] = Field(default="lambda", description="what to estimate")
    guess: float | None = Field(
        default=None, gt=0, description="λ to within 10%; by default the first-order approximation"
    )
    band: int | None = Field(
        default=None, ge=2, le=limits.BAND, description="cells on each side of the path; by default enough"
    )
    rows: int = Field(default=4096, ge=1, le=10**7, description="of one chain, which stands for 32 samples")
    k_bias: float | None = Field(
        default=None,
        ge=1e-7,
        lt=1,
        description="with parameters: all, the relative bias of K to allow; by default 0.001",
    )

    def _guess(self, scheme: Scheme) -> float:
        return self.guess or rough_lambda(scheme)

    def needs(self, scheme: Scheme) -> Needs:
        guess = self._guess(scheme)
        if self.parameters == "lambda":
            return Needs(chains=Chains(guess, self.rows, self.band))
        survey = lengths_for_k(scheme, guess, (self.k_bias or _K_BIAS) / 2)
        return Needs(chains=Chains(guess, self.rows, self.band, survey))

    def objection(self, stopping: StoppingTime) -> str | None:
        if len(stopping.levels) < 2:
            return "it needs two stopping times, such as at: [35, 45]"
        if self.parameters == "lambda" and self.k_bias:
            return "k_bias serves K, so give parameters: all or leave it out"
        return None if (stopping.clock() or Clock()).counts_squares else "its windows are fixed lengths"

    def summarise(self, samples: ChainSamples, scheme: Scheme) -> Floats:
        whole, ends, count = self.parameters == "all", chain_law.first_and_last(samples), len(samples)
        narrow, wide = samples.narrow[:, ends], samples.sums[:, ends]
        parts = [samples.sums[:, 0], wide, narrow, wide * (narrow[:, :1, :1] > 0)]
        parts += [np.full(count, samples.fading), samples.breaks, np.full(count, samples.windows[1])]
        parts += chain_law.summary_of(samples) if whole else []
        return np.concatenate([part.reshape(count, -1) for part in parts], axis=1)

    def estimate(self, samples: Floats, scheme: Scheme) -> Estimate:
        guess = self._guess(scheme)
        if len(samples) < 3:
            raise InputError(
                f"{len(samples)} chains give no standard error. Use at least {3 * SAMPLES_A_CHAIN} samples."
            )
        values, influence = linearised(lambda totals: _parameters(totals, guess, scheme), samples)
        if not (np.isfinite(influence[0]).all() and 0 < values[0] < math.inf):
            raise EstimationError("The chains determine no λ. Use more of them, or other windows.")
        count = effective_count(influence[0] / values[0])
        freedoms = [_FREEDOM * count]
        if self.parameters == "all":
            freedoms += [_FREEDOM * effective_count(influence[6] / values[6])] * len(values[5:])
        covariance = covariance_of(np.concatenate([influence[:1], influence[5:]]), np.array(freedoms))
        unseen = unseen_variance(scheme, len(samples) * self.rows)
        covariance[0, 0] += unseen
        rate = Quantity(float(values[0]), math.sqrt(covariance[0, 0]))
        extras = _biases(values, influence, samples[0, _FADING])
        extras["band_breaks"] = Quantity(float(samples[:, _BREAKS].sum()), 0.0)
        warnings = (
            (() if unseen or count > _USUAL_COUNT * len(samples) else distrust(count))
            + far_guess(guess, rate.value)
            + _cautions(rate, extras)
            + ((_UNPROBED,) if samples[0, _FIRST_LENGTH] <= BLOCK and scheme.gaps else ())
        )
        if self.parameters == "lambda":
            return Estimate(rate, None, extras, warnings)
        law, constant = law_from(scheme, np.concatenate([values[:1], values[5:]]), covariance)
        return Estimate(law["lambda"], law, {"C": constant} | extras, warnings)


def _parameters(totals: Any, guess: float, scheme: Scheme) -> Any:
    """λ; how much lower the probe finds it, and how much lower the narrow band; the nats from the probe to the first
    window, and from that to the last. What `chain_law.rest_of_law` gives may follow."""
    windows = totals[:_FADING].reshape(_WINDOWS, 4, -1).swapaxes(0, 1)
    cumulants = cumulants_of(windows)
    steps = cumulants.take(_LATER, axis=1) - cumulants.take(_EARLIER, axis=1)
    shift, probed, narrow, wide = root_of(steps)
    found = [guess * (1 + shift), guess * (shift - probed), guess * (wide - narrow), steps[1, 1], steps[1, 0]]
    if len(totals) > _LAW:
        found += chain_law.rest_of_law(totals[_LAW:], windows[:, 1:3], steps[:, 0], guess, shift, scheme)
    return np.array(found)


def _biases(values: Floats, influence: Floats, fading: float) -> dict[str, Quantity]:
    """How far λ may lie too low, from what a shorter window and a narrower band lose on the same chains."""
    before, within = (_DECAY * min(max(nats, 1e-3), 500) for nats in values[3:5].tolist())
    early, late = -math.expm1(-before) / before, -math.exp(-before) * math.expm1(-within) / within
    drift, narrowing = (Quantity(float(values[at]), math.hypot(*influence[at].tolist())) for at in (1, 2))
    extras = {"depth_drift": drift} if math.isfinite(sum(drift)) else {}  # type: ignore[arg-type]
    for name, loss, factor in (
        ("window_bias", drift, late / (early - late)),
        ("band_bias", narrowing, fading / (1 - fading)),
    ):
        known = math.isfinite(factor * (loss.value + (loss.stderr or 0)))
        extras[name] = (
            Quantity(factor * abs(loss.value), factor * (loss.stderr or 0)) if known else Quantity(values[0], 0.0)
        )
    return extras


def _cautions(rate: Quantity, extras: dict[str, Quantity]) -> tuple[str, ...]:
    cautions = []
    for name, fault in (("window_bias", "windows are too short"), ("band_bias", "band is too narrow")):
        bias = extras[name].value
        if bias > _TELLING_SHARE * (rate.stderr or 0) + 1e-6 * rate.value:
            remedy = "Lengthen them." if name == "window_bias" else "Widen it."
            size = f"λ may be too low by up to {percent(bias / rate.value)}"
            cautions.append(BiasWarning(f"The {fault} for this precision: {size}. {remedy}"))
    return tuple(cautions)
