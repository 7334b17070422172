"""Where a value stands in a user's input, so that errors can name the file, the line and the key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gumbelkit.errors import InputError, nearest, quoted
from gumbelkit.inputs.files.access import STANDARD

Model = TypeVar("Model", bound=BaseModel)
Keys = tuple[str | int, ...]


class _PlacedError(InputError):
    """An error that already says where."""


@dataclass(frozen=True)
class Place:
    """With no file, the value came from Python or the command line."""

    file: Path | None = None
    lines: Mapping[Keys, int] = field(default_factory=dict)
    keys: Keys = ()

    def __truediv__(self, key: str | int) -> "Place":
        return Place(self.file, self.lines, (*self.keys, key))

    def resolve(self, path: str | Path) -> Path:
        """Paths are relative to the file that names them, unless that is a pipe."""
        if "\0" in str(path) or len(str(path)) > 1024:
            raise self.error(f"{quoted(path)} is not a file name.")
        path = Path(path).expanduser() if str(path).startswith("~/") else Path(path)
        return self.file.parent / path if self.file and self.file.is_file() and path != STANDARD else path

    def error(self, message: str) -> InputError:
        where = []
        if self.file:
            known = (self.keys[:depth] for depth in range(len(self.keys), -1, -1))
            where.append(f"{self.file}, line {next((self.lines[keys] for keys in known if keys in self.lines), 1)}")
        if self.keys:
            where.append("".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.keys).lstrip("."))
        return _PlacedError(": ".join([*where, message]))

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Adds this place to any `InputError` that has none."""
        try:
            yield
        except _PlacedError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    def validate(self, model: type[Model], data: Any) -> Model:
        fields = model.model_fields
        if not isinstance(data, Mapping):
            raise self.error(f"expected keys such as {', '.join(fields)}, but found {quoted(data)}.")
        for key, value in data.items():
            if key not in fields:
                raise (self / key).error(f"unknown key {quoted(key)}. {nearest(str(key), fields)}")
            if isinstance(value, bool) and "bool" not in str(fields[key].annotation):
                raise (self / key).error(f"true and false are not allowed here; found {str(value).lower()}.")
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            first = failure.errors()[0]
        message = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            message = "this key is required"
        elif first["loc"]:
            message = f"{quoted(first['input'])} is not valid: {message[0].lower()}{message[1:]}"
        raise replace(self, keys=(*self.keys, *first["loc"])).error(message + ".")
