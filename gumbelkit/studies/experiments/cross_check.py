"""Sets each method's result against an independent estimate, since a standard error says nothing of bias."""

import math

from gumbelkit import limits
from gumbelkit.core.law import Quantity
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.display import percent, with_error
from gumbelkit.errors import GumbelkitError
from gumbelkit.estimation.choosing.automatic import estimate
from gumbelkit.estimation.results.result import Result

# The check is so many times finer than the finest result, if that takes no more than so many times its samples.
_FINER, _MORE_SAMPLES, _FEWEST_SAMPLES, _COARSEST = 4, 4, 200_000, 0.01
# A difference of so many standard errors is a warning.
_SIGMAS = 3
# A share of the weight that, once given up, is the likely cause.
_TELLING_LOSS = 0.01


def independent_seed(seed: int) -> int:
    return (seed + 0x9E3779B97F4A) % 2**64


def _check(scheme: Scheme, results: list[Result], threads: int) -> Quantity:
    """Its budget has no time, so a seed fixes it."""
    finest = min((each.lambda_.stderr or math.inf) / each.lambda_.value for each in results)
    return estimate(
        scheme,
        parameters="lambda",
        seed=independent_seed(results[0].seed),
        rel_error=min(max(finest / _FINER, limits.REL_ERROR), _COARSEST),
        samples=min(max(_MORE_SAMPLES * max(each.samples for each in results), _FEWEST_SAMPLES), limits.SAMPLES),
        threads=threads,
    ).lambda_


def _remedy(result: Result) -> str:
    lost = result.diagnostics.get("given_up_weight", 0.0)
    if lost < _TELLING_LOSS:
        return "Raise 'at' for deeper stops; or, if the trial is your own choice, try tuned-hmm."
    return f"Samples that hold {percent(lost)} of the weight were given up. Raise 'give_up' or 'max_length'."


def _fault(result: Result, check: Quantity) -> tuple[str, ...]:
    value, stderr = result.lambda_
    difference, error = value - check.value, math.hypot(stderr or 0.0, check.stderr or 0.0)
    if abs(difference) <= _SIGMAS * error + limits.REL_ERROR * check.value:
        return ()
    size = f"{percent(abs(difference) / check.value)} {'above' if difference > 0 else 'below'}"
    return (
        f"λ is biased: it lies {size} that of 'gumbelkit estimate', {with_error(*check)}, which is more than its "
        f"standard error allows. {_remedy(result)}",
    )


def bias_warnings(results: list[Result], threads: int) -> list[tuple[str, ...]]:
    """Those of each result. One with no standard error claims no precision, and is left alone."""
    said: dict[int, tuple[str, ...]] = {}
    for scheme in dict.fromkeys(result.scheme for result in results):
        own = [each for each in results if each.scheme is scheme and each.lambda_.stderr is not None]
        try:
            check = _check(scheme, own, threads) if own else None
            said |= {id(each): _fault(each, check) for each in own if check}
        except GumbelkitError as error:
            said |= {id(each): (f"λ could not be checked for bias. {error}",) for each in own}
    return [said.get(id(each), ()) for each in results]
