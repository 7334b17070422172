"""What the three plugin interfaces share."""

import re
from typing import Any, ClassVar, TypeVar
from weakref import WeakSet

from pydantic import BaseModel, ConfigDict, ValidationError

from gumbelkit.errors import InputError, quoted

_UNNAMED: WeakSet[type] = WeakSet()


class Plugin(BaseModel):
    """A named, read-only set of options. Annotated fields are the options that YAML may give."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    """The word after `type:` in an experiment file. By default it is made from the class's name."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # A name that an outside class states is inherited, and one that was made for it is not.
        stated = [base for base in cls.__mro__ if isinstance(vars(base).get("name"), str) and base not in _UNNAMED]
        if not cls.is_built_in() and (not stated or stated[0].__module__.startswith("gumbelkit.")):
            _UNNAMED.add(cls)
            cls.name = re.sub("(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", cls.__name__.strip("_")).lower()

    @classmethod
    def is_built_in(cls) -> bool:
        return cls.__module__.startswith("gumbelkit.")

    def to_dict(self) -> dict[str, Any]:
        return {"type": self.name, **self.model_dump(mode="json")}


Kind = TypeVar("Kind", bound=Plugin)


def instance_of(kind: type[Kind], given: Any) -> Kind:
    """A class stands for its instance with the default options."""
    if isinstance(given, type) and issubclass(given, kind):
        try:
            return given()
        except (ValidationError, TypeError) as error:
            cause = " ".join(str(error).split("\n")[:3])
            raise InputError(f"{given.__name__} cannot be made with no options ({cause}). Give an instance.") from None
    if not isinstance(given, kind):
        raise InputError(f"{quoted(given)} is not a {kind.__name__}. Give an instance of a subclass of that.")
    return given
