"""λ from the scores and weights of each row of long chains."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.optimize import brentq

import gumbelkit

# The search for λ widens by this factor at a time, so many times.
_STEP, _STEPS = 1.05, 10


class EqualWindows(gumbelkit.Estimator):
    """The λ at which windows of the first and the last length have the same sum of exp(λ·gain)·dP/dQ."""

    name = "equal-windows"

    rows: int = Field(default=1000, ge=1, description="of one chain, which stands for 32 samples")

    def needs(self, scheme: gumbelkit.Scheme) -> gumbelkit.Needs:
        # With records, the rate only sizes the band, so a low guess is a safe one.
        return gumbelkit.Needs(chains=gumbelkit.Chains(0.8 * scheme.ungapped.lambda_, self.rows, records=True))

    def objection(self, stopping: gumbelkit.StoppingTime) -> str | None:
        return None if len(stopping.levels) > 1 else "it needs two lengths, such as at: [40, 56]"

    def estimate(self, samples: gumbelkit.ChainRecords, scheme: gumbelkit.Scheme) -> gumbelkit.Estimate:
        short, long = samples.windows[0], samples.windows[-1]
        # Windows start once the chain's own start is forgotten, and both lengths use the same starts.
        starts = np.arange(short, self.rows - long)
        if len(samples) < 3 or not len(starts):
            raise gumbelkit.EstimationError(f"It needs 96 samples or more, and over {short + long} rows.")
        gains, log_weights = (
            np.array([each[:, starts + length] - each[:, starts] for length in (short, long)])
            for each in (samples.scores, samples.log_weights)
        )

        def excess(rate: float, factor: float | NDArray[np.floating] = 1.0) -> NDArray[np.floating]:
            """For each chain, the sum of its long windows less that of its short ones."""
            first, last = (factor * np.exp(rate * gains + log_weights)).sum(axis=2)
            return np.asarray(last - first)

        high = _STEP * scheme.ungapped.lambda_
        for _ in range(_STEPS):
            if excess(high / _STEP).sum() < 0 < excess(high).sum():
                root = brentq(lambda rate: excess(rate).sum(), high / _STEP, high, rtol=1e-7)
                # Chains are independent, so each is one batch.
                error = excess(root).std(ddof=1) * np.sqrt(len(samples)) / excess(root, gains).sum()
                return gumbelkit.Estimate(gumbelkit.Quantity(root, float(error)))
            high /= _STEP
        raise gumbelkit.EstimationError("The two sums never meet. Use more samples, or a trial nearer to tuned-hmm.")


@gumbelkit.hookimpl
def gumbelkit_estimators() -> list[type[gumbelkit.Estimator]]:
    return [EqualWindows]
