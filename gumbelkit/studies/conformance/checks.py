"""`check_plugin`, for any of the three kinds."""

from gumbelkit.core.estimator import Estimator
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.scheme.model import Scheme, checked_scheme
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.stopping_checks import stopping_faults
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.errors import GumbelkitError, InputError, quoted
from gumbelkit.studies.conformance.estimators import estimator_faults
from gumbelkit.studies.conformance.trials import trial_faults


def check_plugin(plugin: Plugin, scheme: Scheme | None = None) -> list[str]:
    """What is wrong with a trial, a stopping rule or an estimator; empty if it conforms.

    A trial is tried on `scheme`, or else on a protein scheme and an asymmetric DNA one.
    """
    if not isinstance(plugin, TrialDistribution | StoppingTime | Estimator):
        remedy = (
            f"Give an instance: {plugin.__name__}()"
            if isinstance(plugin, type)
            else "Give a trial, a stopping rule or an estimator"
        )
        raise InputError(f"{quoted(plugin)} is not a plugin. {remedy}.")
    schemes = [] if scheme is None else [checked_scheme(scheme)]
    try:
        if isinstance(plugin, TrialDistribution):
            return trial_faults(plugin, schemes)
        return stopping_faults(plugin) if isinstance(plugin, StoppingTime) else estimator_faults(plugin)
    except GumbelkitError as error:
        return [str(error).rstrip(".")]
    except Exception as error:
        return [f"it raised {type(error).__name__}: {error}"]
