"""How much work a run may do."""

from pydantic import BaseModel, ConfigDict, Field

from gumbelkit import limits


class Budget(BaseModel):
    """Work ends at the first of these that is met. `rel_error` is the relative standard error of λ."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    samples: int | None = Field(default=None, ge=2, le=limits.SAMPLES)
    seconds: float | None = Field(default=None, gt=0, le=limits.SECONDS)
    rel_error: float | None = Field(default=None, ge=limits.REL_ERROR, lt=1)

    def or_else(self, default: "Budget") -> "Budget":
        return self if self.samples or self.seconds or self.rel_error else default

    @property
    def time_limit(self) -> float:
        return self.seconds or (limits.SECONDS if self.samples else limits.REL_ERROR_SECONDS)
