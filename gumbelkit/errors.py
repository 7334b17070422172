"""Errors that a user can act on. Anything else that is raised is a bug."""

import difflib
from collections.abc import Callable, Iterable


class GumbelkitError(Exception):
    """A failure with a known cause, stated in the message."""

    exit_status = 1


class InputError(GumbelkitError, ValueError):
    """A file, option or argument is wrong, or lies past a stated limit."""

    exit_status = 2


class NoGumbelLawError(GumbelkitError):
    """The scheme has no Gumbel law, or is too near the linear phase to estimate.

    A remedy that takes simulation to find is looked for only when the message is read.
    """

    exit_status = 3

    def __init__(self, *cause: object, remedy: Callable[[], str] | None = None) -> None:
        super().__init__(*cause)
        self._remedy = remedy

    def __str__(self) -> str:
        if self._remedy:
            self.args, self._remedy = (f"{super().__str__()} {self._remedy()}",), None
        return super().__str__()

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (str(self),)


class EstimationError(GumbelkitError):
    """The samples drawn do not determine an estimate."""


class PluginError(EstimationError):
    """An outside plugin raised or returned nonsense, which more samples will not cure."""


class EmptyFileError(InputError):
    """A step of a pipeline may have nothing to hand on, so some commands go on after this."""


class Advice(str):
    """A note or a warning that stays out of a sweep's fingerprint, so that stored sweeps resume whatever it says."""


def quoted(value: object, width: int = 60) -> str:
    """A user's value as it can safely stand in a message: escaped, and cut when long."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 1] + "…"


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence pointing from a wrong name to the valid ones."""
    by_case = {choice.lower(): choice for choice in valid}
    close = difflib.get_close_matches(name[:100].lower(), by_case, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{by_case[close[0]]}'?"
    names = sorted(by_case.values())
    return f"Valid names: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}." if names else "Remove it."
