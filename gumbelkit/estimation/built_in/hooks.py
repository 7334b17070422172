"""The entry point of the built-in plugins."""

from gumbelkit.core.estimator import Estimator
from gumbelkit.core.registry import hookimpl
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.estimation.built_in.approximation import StoreySiegmund
from gumbelkit.estimation.built_in.chain import Chain
from gumbelkit.estimation.built_in.equations import CornerMoment, MomentRatio, TailSlope
from gumbelkit.estimation.built_in.local_fits import GumbelFit, Island
from gumbelkit.estimation.built_in.renewal import Renewal
from gumbelkit.estimation.built_in.stopping import FirstPassage, Fixed, Ladder, Windows
from gumbelkit.estimation.built_in.trials import AffineHMM, Target
from gumbelkit.estimation.built_in.tuned import TunedHMM


@hookimpl
def gumbelkit_trials() -> list[type[TrialDistribution]]:
    return [AffineHMM, TunedHMM, Target]


@hookimpl
def gumbelkit_stopping_times() -> list[type[StoppingTime]]:
    return [Ladder, Fixed, FirstPassage, Windows]


@hookimpl
def gumbelkit_estimators() -> list[type[Estimator]]:
    return [MomentRatio, Renewal, Chain, CornerMoment, TailSlope, GumbelFit, Island, StoreySiegmund]
