"""The built-in stopping rules."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from gumbelkit import limits
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.core.stopping import Clock, StoppingTime

# The first of the default scores of `first-passage` is worth at least so many nats.
_FIRST_NATS = 4.5


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 1 <= len(values) <= limits.STOPS or any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError(f"give 1 to {limits.STOPS} levels, in increasing order")
    return values


_Counts = Annotated[
    tuple[PositiveInt, ...],
    BeforeValidator(_listed, json_schema_input_type=int | list[int]),
    AfterValidator(_increasing),
]
_Scores = Annotated[
    tuple[PositiveFloat, ...],
    BeforeValidator(_listed, json_schema_input_type=float | list[float]),
    AfterValidator(_increasing),
]


class Fixed(StoppingTime):
    """Stops at fixed lengths n."""

    name = "fixed"
    axis = "length n"

    at: _Counts = Field(default=(40, 80), description="the lengths")

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.at[-1] > self.max_length:
            raise ValueError(f"length {self.at[-1]} is past max_length, {self.max_length}; raise max_length too")
        return self

    @property
    def levels(self) -> Sequence[float]:
        return self.at

    def clock(self) -> Clock:
        return Clock(length=1)


class Windows(Fixed):
    """The fixed lengths of a chain's windows, as `estimate` reports them."""

    name = "windows"

    # Programs that read the method of an estimate have always found these two in it.
    give_up: None = Field(default=None, description="only null, since a chain is never given up")
    impatience: Literal[0] = Field(default=0, description="only 0, since a window waits for nothing")


class _Rising(StoppingTime):
    """A rule that waits for a rise, which under the target may never come."""

    give_up: float | None = Field(
        default=25.0, gt=0, description="a fall of this many ungapped nats below the record counts as never stopping"
    )

    def hopeless_drop(self, scheme: Scheme) -> float:
        return self.give_up / scheme.ungapped.lambda_ if self.give_up else float("inf")


class Ladder(_Rising):
    """Stops at the strict ascending ladder epochs β(k) of the edge maxima."""

    name = "ladder"
    axis = "ladder index k"

    at: _Counts = Field(default=(3, 4), description="the ladder indices")
    impatience: float = Field(
        default=0.0, ge=0, le=1, description="each square also counts as this part of a ladder epoch"
    )

    @property
    def levels(self) -> Sequence[float]:
        return self.at

    def clock(self) -> Clock:
        return Clock(ladders=1, length=self.impatience)


class FirstPassage(_Rising):
    """Stops when the edge maximum first reaches a score y."""

    name = "first-passage"
    axis = "score y"

    at: _Scores = Field(default=(15.0, 30.0), description="the scores; the default grows with a scheme of large scores")

    def _scaled_to(self, scheme: Scheme) -> StoppingTime:
        factor = _FIRST_NATS / scheme.ungapped.lambda_ / self.at[0]
        if "at" in self.model_fields_set or factor <= 1:
            return self
        return self.model_copy(update={"at": tuple(float(f"{factor * each:.3g}") for each in self.at)})

    @property
    def levels(self) -> Sequence[float]:
        return self.at

    def clock(self) -> Clock:
        return Clock(height=1)
