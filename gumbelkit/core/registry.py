"""Finds plugins through entry points. A broken package is reported and left out; the others still work."""

import inspect
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Any

import pluggy

from gumbelkit.core.estimator import Estimator
from gumbelkit.core.plugin import Kind, Plugin
from gumbelkit.core.stopping import StoppingTime
from gumbelkit.core.trial import TrialDistribution
from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.version import __version__

hookimpl = pluggy.HookimplMarker("gumbelkit")
_NOT_INSTALLED = "not installed"
_hookspec = pluggy.HookspecMarker("gumbelkit")


class _Hooks:
    @_hookspec
    def gumbelkit_trials(self) -> Any:
        """Returns a list of `TrialDistribution` subclasses."""

    @_hookspec
    def gumbelkit_stopping_times(self) -> Any:
        """Returns a list of `StoppingTime` subclasses."""

    @_hookspec
    def gumbelkit_estimators(self) -> Any:
        """Returns a list of `Estimator` subclasses."""


KINDS: dict[str, tuple[str, type[Plugin]]] = {
    "trial": ("gumbelkit_trials", TrialDistribution),
    "stopping": ("gumbelkit_stopping_times", StoppingTime),
    "estimator": ("gumbelkit_estimators", Estimator),
}


@dataclass(frozen=True)
class Entry:
    kind: str
    plugin: type[Plugin]
    package: str
    version: str

    def to_dict(self) -> dict[str, Any]:
        options = {
            name: {
                "required": option.is_required(),
                "default": None if option.is_required() else repr(option.get_default(call_default_factory=True)),
                "description": option.description or "",
            }
            for name, option in self.plugin.model_fields.items()
        }
        return {
            "kind": self.kind,
            "name": self.plugin.name,
            "package": self.package,
            "version": self.version,
            "summary": (self.plugin.__doc__ or "").strip().partition("\n")[0],
            "options": options,
        }


@dataclass
class Registry:
    entries: list[Entry] = field(default_factory=list)
    problems: list[dict[str, str]] = field(default_factory=list)

    def of_kind(self, kind: str) -> dict[str, Entry]:
        return {entry.plugin.name: entry for entry in self.entries if entry.kind == kind}

    def find(self, kind: str, name: str) -> type[Plugin]:
        known = self.of_kind(kind)
        if name not in known:
            broken = " Some packages failed to load; see 'gumbelkit plugins'." if self.problems else ""
            raise InputError(f"No {kind} plugin named {quoted(name)} is installed. {nearest(name, known)}{broken}")
        return known[name].plugin

    def to_dict(self) -> dict[str, Any]:
        return {"plugins": [entry.to_dict() for entry in self.entries], "problems": self.problems}

    def _load(self, point: metadata.EntryPoint) -> None:
        package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "unknown")
        causes: list[str] = []
        try:
            offered = _offered(point.load(), causes)
        except (Exception, SystemExit) as error:
            causes.append(f"failed to load {point.value}: {type(error).__name__}: {error}")
            offered = []
        for kind, plugin in offered:
            if cause := self._refusal(kind, plugin):
                causes.append(cause)
            else:
                self.entries.append(Entry(kind, plugin, package, version))
        self.problems += [{"package": package, "version": version, "cause": cause} for cause in causes]

    def _refusal(self, kind: str, plugin: Any) -> str | None:
        hook, base = KINDS[kind]
        if not (inspect.isclass(plugin) and issubclass(plugin, base)):
            return f"{hook} returned {quoted(plugin)}, which is not a subclass of {base.__name__}"
        if inspect.isabstract(plugin):
            return f"{plugin.__name__} does not define {', '.join(sorted(plugin.__abstractmethods__))}"
        if owner := self.of_kind(kind).get(plugin.name):
            return f"the {kind} name '{plugin.name}' is already used by {owner.package}; choose another"
        return None


def _offered(module: Any, causes: list[str]) -> list[tuple[str, Any]]:
    """What one package's hooks return. Each package has its own manager, so that it fails alone."""
    manager = pluggy.PluginManager("gumbelkit")
    manager.add_hookspecs(_Hooks)
    manager.register(module)
    hooks = [hook for hook, _ in KINDS.values()]
    marked = [caller.name for caller in manager.get_hookcallers(module) or ()]
    causes += [f"'{name}' is not a hook. {nearest(name, hooks)}" for name in marked if name not in hooks]
    if not marked:
        causes.append(f"it has no function marked @gumbelkit.hookimpl; the hooks are {', '.join(hooks)}")
    offered = []
    for kind, (hook, base) in KINDS.items():
        answers = getattr(manager.hook, hook)()
        plugins = [plugin for each in answers for plugin in (each if isinstance(each, list | tuple) else [each])]
        if hook in marked and not plugins:
            causes.append(f"{hook} returned nothing; return a list of {base.__name__} subclasses")
        offered += [(kind, plugin) for plugin in plugins]
    return offered


@cache
def installed_plugins() -> Registry:
    """Every installed plugin, and what went wrong with any package. Built-ins have first claim to a name."""
    registry = Registry()
    points = metadata.entry_points(group="gumbelkit")
    for point in sorted(points, key=lambda point: (not point.value.startswith("gumbelkit."), point.value)):
        registry._load(point)
    return registry


def register(plugin: type[Kind]) -> type[Kind]:
    """A class decorator. While this process runs, experiment files can name a plugin that is in no package."""
    kinds = [kind for kind, (_, base) in KINDS.items() if inspect.isclass(plugin) and issubclass(plugin, base)]
    if not kinds:
        raise InputError(
            f"{quoted(plugin)} is not a plugin class. Subclass TrialDistribution, StoppingTime or Estimator."
        )
    registry = installed_plugins()
    # A notebook's cell may be run again.
    earlier = registry.of_kind(kinds[0]).get(plugin.name)
    if earlier and earlier.version == _NOT_INSTALLED:
        registry.entries.remove(earlier)
    if cause := registry._refusal(kinds[0], plugin):
        raise InputError(f"Cannot register {plugin.__name__}: {cause}.")
    registry.entries.append(Entry(kinds[0], plugin, plugin.__module__, _NOT_INSTALLED))
    return plugin


def origin_of(plugin: Plugin) -> dict[str, str]:
    # Built-ins are answered without a search of the installed packages, which costs more than a quick estimate.
    if plugin.is_built_in():
        return {"package": "gumbelkit", "version": __version__}
    for entry in installed_plugins().entries:
        if entry.plugin is type(plugin):
            return {"package": entry.package, "version": entry.version}
    return {"package": type(plugin).__module__, "version": _NOT_INSTALLED}
