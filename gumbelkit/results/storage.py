"""Results on disk, as JSON."""

import json
from pathlib import Path
from typing import Any, Protocol

from gumbelkit.errors import InputError, nearest
from gumbelkit.files.atomic import writing
from gumbelkit.files.text import at_line, read_text
from gumbelkit.results.result import Result, check_format

_RESULT_BYTES = 2**28


class Storable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def save_result(item: Storable, path: str | Path) -> None:
    """Writes a result or a report, whole or not at all."""
    with writing(path) as stream:
        stream.write((json.dumps(item.to_dict(), indent=2, allow_nan=False) + "\n").encode())


def is_result_file(path: Path) -> bool:
    """Whether to read a file as a result rather than as a scheme."""
    return path.suffix.lower() in (".json", ".jsonl") or '"format_version"' in read_text(path, _RESULT_BYTES)


def load_result(path: str | Path, name: str | None = None) -> Result:
    """Reads what `estimate` saved, or the method `name` from what `run` or `compare` saved."""
    path = Path(path)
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
        return _named(data["methods"], name) if isinstance(data.get("methods"), list) else Result.from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _named(entries: list[Any], name: str | None) -> Result:
    results = [Result.from_dict(entry) for entry in entries]
    chosen = [result for result in results if name in (None, result.method["name"])]
    if len(chosen) != 1:
        names = nearest(name or "", [result.method["name"] for result in results])
        raise InputError(
            f"{len(chosen)} results match. Pick one with load_result(path, name), or use 'estimate'. {names}"
        )
    return chosen[0]
