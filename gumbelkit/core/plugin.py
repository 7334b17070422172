"""What the three plugin interfaces share."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict


class Plugin(BaseModel):
    """A named, read-only set of options. Annotated fields are the options that YAML may give."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    """The word after `type:` in an experiment file."""

    def to_dict(self) -> dict[str, Any]:
        return {"type": self.name, **self.model_dump(mode="json")}
