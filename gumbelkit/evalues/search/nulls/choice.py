"""The list of nulls, and which of them a search uses."""

from collections.abc import Sequence

from gumbelkit.arrays import Codes
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.evalues.search.ground import Ground
from gumbelkit.evalues.search.nulls.anchored import AnchoredLetters
from gumbelkit.evalues.search.nulls.composition import Composition
from gumbelkit.evalues.search.nulls.independent import IndependentLetters
from gumbelkit.evalues.search.nulls.library import FEWEST_SUBJECTS, Library
from gumbelkit.evalues.search.nulls.local import LocalAndRepeats
from gumbelkit.evalues.search.nulls.mixture import Mixture
from gumbelkit.evalues.search.nulls.null import Null
from gumbelkit.evalues.search.nulls.scheme import SchemeNull
from gumbelkit.evalues.search.nulls.shuffles import Shuffles
from gumbelkit.evalues.search.nulls.summed import Summed
from gumbelkit.evalues.search.options import Options

NULLS: list[type[Null]] = [SchemeNull, Library, LocalAndRepeats, Composition, Shuffles, Summed, AnchoredLetters]
"""The cheapest come first."""
_DEFAULT, _FITTED = ("scheme", "local", "repeats"), ("library", "local", "repeats")
_ANCHORED_DEFAULT = ("scheme", "composition")


def _names(kinds: Sequence[type[Null]]) -> list[str]:
    return list(dict.fromkeys(name for kind in kinds for name in kind.descriptions))


def named_nulls(options: Options) -> tuple[str, ...]:
    """Raises for a null, a method or a statistic that does not exist."""
    usual, known = _DEFAULT if options.mode == "local" else _ANCHORED_DEFAULT, _names(NULLS)
    null = usual if options.null is None else options.null
    given = null.replace("+", ",").split(",") if isinstance(null, str) else null
    names = [str(name).strip().lower() for name in (given if isinstance(given, list | tuple) and given else [given])]
    for name in names:
        if name not in known:
            raise InputError(f"{quoted(name)} is not a null; they are {', '.join(known)}. {nearest(name, known)}")
    if options.method not in ("auto", "simulate"):
        raise InputError(f"The method is {quoted(options.method)}; give auto or simulate.")
    if options.statistic not in ("best", "sum"):
        raise InputError(f"The statistic is {quoted(options.statistic)}; give best or sum.")
    return tuple(name for name in known if name in names)


def chosen_names(options: Options) -> tuple[str, ...]:
    """Raises if the options do not go together."""
    is_local, names = options.mode == "local", named_nulls(options)
    if options.statistic == "sum" and not is_local:
        raise InputError(
            f"--statistic sum is not supported in the mode {options.mode}. Leave it out, or give --mode local."
        )
    in_mode = _names([kind for kind in NULLS if kind.is_local == is_local])
    if others := [name for name in names if name not in in_mode]:
        raise InputError(
            f"The null {others[0]} is not supported in the mode {options.mode}. Choose among {', '.join(in_mode)}."
        )
    simulated = _names([kind for kind in NULLS if issubclass(kind, IndependentLetters)])
    if options.simulating and not set(names) & set(simulated):
        raise InputError(f"--method simulate is for the nulls {', '.join(simulated)}. Leave it out, or add one.")
    if not set(names) <= set(served := _names([kind for kind in NULLS if kind.statistic == options.statistic])):
        raise InputError(f"--statistic sum is for the nulls {', '.join(served)}. Leave out the others, or --statistic.")
    if options.statistic == "sum" and options.simulating:
        raise InputError("--method simulate is for the best alignment's score. Leave it out, or --statistic sum.")
    if options.degenerate and is_local and set(names) == {"scheme"}:
        raise InputError("The null scheme does not allow for --degenerate. Add local to --null.")
    return names


def kinds_of_null(options: Options, names: Sequence[str]) -> list[type[Null]]:
    served = (kind for kind in NULLS if (kind.statistic, kind.is_local) == (options.statistic, options.mode == "local"))
    return [kind for kind in served if kind.descriptions.keys() & names]


def make_null(ground: Ground, names: Sequence[str], subjects: Sequence[Codes]) -> Null:
    """`subjects` are a sample, in random order."""
    parts = [kind(ground, names, subjects) for kind in kinds_of_null(ground.options, names)]
    return Mixture(parts) if len(parts) > 1 else parts[0]


def after_failure(options: Options, names: Sequence[str], subjects: int) -> tuple[tuple[str, ...] | None, str]:
    """For nulls that failed their audit: those that take their place and a word on them, or None and a remedy."""
    if options.mode != "local":
        return None, "For a cut-off that holds on these subjects, use 'gumbelkit threshold --subjects'."
    if subjects < FEWEST_SUBJECTS:
        return None, f"Give at least {FEWEST_SUBJECTS} subjects, most of them unrelated, so that a law can be fitted."
    if options.null is None and options.method == "auto" and options.statistic == "best":
        return _FITTED, "These letters are far from independent, so the null 'library' is used."
    if "library" in names:
        return None, "Add local and repeats to --null, or give more unrelated subjects."
    return None, "Leave out --null, --statistic and --method, so that a null can be chosen that holds."
