"""Results on disk, as JSON."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, cast

from gumbelkit.core.registry import installed_plugins
from gumbelkit.core.scheme.model import Scheme
from gumbelkit.errors import InputError, nearest
from gumbelkit.estimation.results.report import Accuracy, Difference, Failure, Outcome, Report, Run, Standing
from gumbelkit.estimation.results.result import Result, check_format, quantity_from
from gumbelkit.inputs.files.atomic import writing
from gumbelkit.inputs.files.text import at_line, read_text

_RESULT_BYTES = 2**28


class Storable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def save_result(item: Storable, path: str | Path) -> None:
    """Writes a result or a report, whole or not at all."""
    with writing(path) as stream:
        stream.write((json.dumps(item.to_dict(), indent=2, allow_nan=False) + "\n").encode())


def states_a_format(path: Path) -> bool:
    return '"format_version"' in read_text(path, _RESULT_BYTES)


def is_result_file(path: Path) -> bool:
    """Whether to read a file as a result rather than as a scheme."""
    return path.suffix.lower() in (".json", ".jsonl") or states_a_format(path)


def _read(path: Path, build: Callable[[Any], Any]) -> Any:
    try:
        data = json.loads(read_text(path, _RESULT_BYTES))
    except json.JSONDecodeError as error:
        remedy = "Run 'gumbelkit estimate --out FILE' again to replace it."
        raise at_line(
            path, error.lineno, f"the result is damaged: it is not valid JSON ({error.msg}). {remedy}"
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a result. Check that it is the right file.") from None
    try:
        check_format(data)
        return build(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_result(path: str | Path, name: str | None = None) -> Result:
    """Reads what `estimate` saved, or the method `name` from what `run` or `compare` saved."""
    return cast(
        Result,
        _read(Path(path), lambda data: _named(data["methods"], name) if _is_report(data) else Result.from_dict(data)),
    )


def load_report(path: str | Path) -> Report:
    """Reads all that `run` or `compare` saved."""
    return cast(Report, _read(Path(path), _report))


def _is_report(data: Any) -> bool:
    return isinstance(data.get("methods"), list)


def _report(data: Any) -> Report:
    if not _is_report(data):
        raise InputError("This is one result, which load_result reads. A report is what 'run' and 'compare' save.")
    schemes: dict[str, Scheme] = {}
    try:
        outcomes = [_outcome(entry, schemes) for entry in data["methods"]]
        return Report(
            outcomes, [Failure(*(str(failure[key]) for key in Failure._fields)) for failure in data["failures"]]
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"The report is damaged ({type(error).__name__}: {error}). Run the experiment again."
        ) from None


def _outcome(entry: Any, schemes: dict[str, Scheme]) -> Outcome:
    """The outcomes of one scheme share one object, as in a report that was just made."""
    result, standing = Result.from_dict(entry), None
    result = replace(result, scheme=schemes.setdefault(json.dumps(entry["scheme"]), result.scheme))
    if "rank" in entry:
        reference, bias = quantity_from(entry["reference"]), quantity_from(entry["bias"])
        efficiency = quantity_from(entry["efficiency"]) if entry["efficiency"] else None
        standing = Standing(int(entry["rank"]), reference, bias, float(entry["rmse"]), efficiency)
    stop = entry.get("last_stop") or _last_stop(dict(entry["method"]["stopping"]))
    replicates = [quantity_from(each) for each in entry["replicates"]]
    outcome = Outcome(result, dict(entry["budget"]), replicates, float(stop["level"]), str(stop["axis"]), standing)
    return _with_details(outcome, entry)


def _with_details(outcome: Outcome, entry: Any) -> Outcome:
    """A report may lack any of these."""

    def optional(kind: Callable[[Any], Any], value: Any) -> Any:
        return None if value is None else kind(value)

    def accuracy(data: Any) -> Accuracy:
        reference, bias = quantity_from(data["reference"]), quantity_from(data["bias"])
        return Accuracy(reference, bias, float(data["rmse"]), optional(float, data["coverage"]))

    def difference(data: Any) -> Difference:
        return Difference(str(data["against"]), quantity_from(data))

    listed = entry["replicates"] if any("number" in each for each in entry["replicates"]) else []
    runs = (Run(int(each["number"]), float(each["seconds"]), optional(quantity_from, each["K"])) for each in listed)
    return replace(
        outcome,
        runs=tuple(runs),
        sample_group=optional(int, entry.get("sample_group")),
        coverage=optional(float, entry.get("coverage")),
        accuracy_of_k=optional(accuracy, entry.get("accuracy_of_K")),
        difference=optional(difference, entry.get("difference")),
    )


def _last_stop(options: dict[str, Any]) -> dict[str, Any]:
    """A report that does not state it has the rule's options, from which the rule can say."""
    with suppress(InputError):
        rule: Any = installed_plugins().find("stopping", options.pop("type"))(**options)
        return {"level": rule.levels[-1], "axis": rule.axis}
    return {"level": 0, "axis": "level"}


def _named(entries: list[Any], name: str | None) -> Result:
    results = [Result.from_dict(entry) for entry in entries]
    chosen = [result for result in results if name in (None, result.method["name"])]
    if len(chosen) != 1:
        names = nearest(name or "", [result.method["name"] for result in results])
        raise InputError(
            f"{len(chosen)} results match. Pick one with load_result(path, name), or read all with load_report. {names}"
        )
    return chosen[0]
