"""Trial distributions: pair hidden Markov models that samples are drawn from."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gumbelkit import limits
from gumbelkit.arrays import Floats, frozen
from gumbelkit.core.plugin import Plugin
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import GumbelkitError, InputError

Emits = Literal["pair", "row", "column"]


@dataclass(frozen=True, eq=False)
class State:
    """A hidden state. It emits a letter pair, a row letter (a deletion) or a column letter (an insertion).

    `probabilities` is a matrix for a pair and a vector for one letter, in the order of the scheme's alphabet.
    """

    emits: Emits
    probabilities: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "probabilities", frozen(self.probabilities))


class PairHMM:
    """States, the transitions between them (row to column) and the distribution of the first state.

    With `resample`, an estimate of λ, the engine splits samples whose weight × exp(resample × edge maximum)
    is large and plays roulette with those where it is small. Expectations stay as they are.

    For a translated scheme, a column letter is what a codon means, and the engine draws the codon. `frameshift` is
    the chance that a pair skips a nucleotide, and also about the chance that it reads one again. If it is left out,
    the engine sets it by the frameshift cost, so a trial need know nothing of translation.
    """

    def __init__(
        self,
        states: Sequence[State],
        transitions: ArrayLike,
        initial: ArrayLike,
        resample: float | None = None,
        frameshift: float | None = None,
    ) -> None:
        self.states = tuple(states)
        self.transitions = frozen(transitions)
        self.initial = frozen(initial)
        self.resample = resample
        self.frameshift = frameshift

    def is_target(self, scheme: Scheme) -> bool:
        """Whether it draws independent letters with the scheme's own frequencies."""
        if self.frameshift or any(state.emits != "pair" for state in self.states):
            return False
        target = scheme.pair_frequencies
        return all((np.abs(state.probabilities - target) <= 1e-9 * target).all() for state in self.states)

    def frameshift_chance(self, scheme: Scheme) -> float:
        if self.frameshift is not None or self.is_target(scheme):
            return self.frameshift or 0.0
        return 0.5 * math.exp(-scheme.ungapped.lambda_ * scheme.frameshift)

    def emitting(self, emits: Emits) -> list[int]:
        return [index for index, state in enumerate(self.states) if state.emits == emits]

    def faults(self, scheme: Scheme) -> list[str]:
        """Why this model cannot serve as a trial for `scheme`; empty if it can."""
        return self._shape_faults(scheme) or self._sum_faults() or self._trap_faults() + self._support_faults(scheme)

    def can_be_weighed(self, scheme: Scheme) -> bool:
        """Whether the weight recursion is at least defined."""
        return not (self._shape_faults(scheme) or self._trap_faults()) and np.isfinite(self.transitions).all().item()

    def _shape_faults(self, scheme: Scheme) -> list[str]:
        count, size = len(self.states), len(scheme.alphabet)
        if not 1 <= count <= limits.HMM_STATES:
            return [f"it has {count} states; use 1 to {limits.HMM_STATES}"]
        if self.transitions.shape != (count, count) or self.initial.shape != (count,):
            return [f"{count} states need {count} × {count} transitions and {count} initial probabilities"]
        if not 0 <= (self.frameshift or 0) < 1:
            return [f"its chance of a frameshift is {self.frameshift}; give one from 0 to below 1"]
        shapes = {"pair": (size, size), "row": (size,), "column": (size,)}
        return [
            f"state {index} emits {state.emits!r} with probabilities of shape {state.probabilities.shape}; "
            f"the choices are {shapes}"
            for index, state in enumerate(self.states)
            if state.probabilities.shape != shapes.get(state.emits)
        ]

    def _sum_faults(self) -> list[str]:
        distributions = {"the initial probabilities": self.initial}
        for index, state in enumerate(self.states):
            distributions[f"the transitions out of state {index}"] = self.transitions[index]
            distributions[f"the emissions of state {index}"] = state.probabilities
        return [
            f"{what} sum to {values.sum():.6g} with a minimum of {values.min():.3g}; "
            "they must be non-negative and sum to one"
            for what, values in distributions.items()
            if not (values.min() >= 0 and abs(values.sum() - 1) < 1e-6)
        ]

    def _trap_faults(self) -> list[str]:
        faults = []
        for emits in ("row", "column"):
            own = self.emitting(emits)
            staying = np.linalg.matrix_power(self.transitions[own][:, own], 2**20) if own else np.zeros(1)
            if staying.max() > 1e-3:
                faults.append(
                    f"it can stay for ever in the {emits} sequence (states {own}); "
                    "give those states a transition to one that emits the other sequence"
                )
        return faults

    def _support_faults(self, scheme: Scheme) -> list[str]:
        target = {"pair": scheme.pair_frequencies, "row": scheme.row_frequencies, "column": scheme.column_frequencies}
        for index, state in enumerate(self.states):
            if state.probabilities[target[state.emits] == 0].any():
                return [f"state {index} emits letters whose frequency is zero; give them probability zero"]
        if not self._covers(scheme):
            return [
                "it does not cover the target's support: some sequence pairs can never be drawn. It needs a "
                "cycle of states that emits every letter pair, such as one pair state with no zero probability"
            ]
        return []

    def _covers(self, scheme: Scheme) -> bool:
        """Whether states of full support form a reachable cycle that advances both sequences."""
        supports = {
            "pair": np.count_nonzero(scheme.pair_frequencies),
            "row": np.count_nonzero(scheme.row_frequencies),
            "column": np.count_nonzero(scheme.column_frequencies),
        }
        full = np.array([np.count_nonzero(state.probabilities) == supports[state.emits] for state in self.states])
        reach = (self.transitions > 0) & full & full[:, None]
        for _ in range(len(self.states).bit_length()):
            reach = reach | (reach @ reach)
        start = (self.initial > 0) & full
        for index in np.flatnonzero(start | (start @ reach)):
            cycle = {self.states[other].emits for other in np.flatnonzero(reach[index] & reach[:, index])}
            if "pair" in cycle or len(cycle) == 2:
                return True
        return False


class TrialDistribution(Plugin):
    """The distribution Q that sequence pairs are drawn from, in place of the target P."""

    @abstractmethod
    def hmm(self, scheme: Scheme) -> PairHMM:
        """The model for `scheme`. The engine derives the sampler and the weights from it."""


def checked_hmm(trial: TrialDistribution, scheme: Scheme) -> PairHMM:
    try:
        hmm = trial.hmm(scheme)
        faults = hmm.faults(scheme) if isinstance(hmm, PairHMM) else ["its hmm() does not return a PairHMM"]
    except GumbelkitError:
        raise
    except Exception as error:
        raise InputError(
            f"The trial '{trial.name}' cannot be used: it raised {type(error).__name__}: {error}."
        ) from error
    if faults:
        raise InputError(f"The trial '{trial.name}' cannot be used: {'; '.join(faults)}.")
    return hmm
