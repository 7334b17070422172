"""How much work a run may do."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from gumbelkit import limits
from gumbelkit.errors import InputError


class Budget(BaseModel):
    """Work ends at the first of these that is met. `rel_error` is the relative standard error of λ."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    samples: int | None = Field(default=None, ge=2, le=limits.SAMPLES)
    seconds: float | None = Field(default=None, gt=0, le=limits.SECONDS)
    rel_error: float | None = Field(default=None, ge=limits.REL_ERROR, lt=1)
    cells: int | None = Field(default=None, ge=1, le=limits.CELLS, exclude_if=lambda cells: cells is None)
    """Of the alignment matrices. They measure a method's work in the same way on every machine. A budget without
    them leaves the key out, so that its dump can be given to `estimate`."""

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return self.model_dump().items()

    def or_else(self, default: "Budget") -> "Budget":
        return self if self.samples or self.seconds or self.rel_error or self.cells else default

    def without_cells(self) -> dict[str, Any]:
        """As keywords, for work that counts no cells."""
        if self.cells:
            raise InputError(
                f"A budget of {self.cells:,} cells serves only the methods of an experiment. Give samples, seconds or "
                "rel_error."
            )
        return self.model_dump()

    @property
    def time_limit(self) -> float:
        return self.seconds or (limits.SECONDS if self.samples or self.cells else limits.REL_ERROR_SECONDS)
