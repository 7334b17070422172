"""The entry point of the built-in plugins."""

from gumbelkit.core.estimator import Estimator
from gumbelkit.core.registry import hookimpl
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.methods.approximation import StoreySiegmund
from gumbelkit.methods.chain import Chain
from gumbelkit.methods.equations import CornerMoment, MomentRatio, TailSlope
from gumbelkit.methods.local_fits import GumbelFit, Island
from gumbelkit.methods.renewal import Renewal
from gumbelkit.methods.stopping import FirstPassage, Fixed, Ladder
from gumbelkit.methods.trials import AffineHMM, Target
from gumbelkit.methods.tuned import TunedHMM


@hookimpl
def gumbelkit_trials() -> list[type[TrialDistribution]]:
    return [AffineHMM, TunedHMM, Target]


@hookimpl
def gumbelkit_stopping_times() -> list[type[StoppingTime]]:
    return [Ladder, Fixed, FirstPassage]


@hookimpl
def gumbelkit_estimators() -> list[type[Estimator]]:
    return [MomentRatio, Renewal, Chain, CornerMoment, TailSlope, GumbelFit, Island, StoreySiegmund]
