"""Reads YAML as plain data, within limits, and remembers the line of every key. It never runs code."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from gumbelkit import limits
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.files.place import Keys, Place
from gumbelkit.inputs.files.text import at_line, number, read_text

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WHOLE = re.compile(r"[-+]?[0-9]{1,3}(_[0-9]{3}){1,8}|[-+]?[0-9]{1,30}")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: str | Path) -> tuple[Any, Place]:
    path = Path(path)
    text = read_text(path, limits.YAML_BYTES)
    if not re.search(r"^\t* +\t*\S", text, re.MULTILINE):
        # YAML forbids tabs as indentation, but a file indented with nothing else can mean only one thing.
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    builder = _Builder(path, yaml.parse(text, _LOADER))
    try:
        return builder.document(), Place(path, builder.lines)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        remedy = "Indent with spaces, write 'key: value', and start comments and titles with #."
        raise at_line(path, mark.line + 1 if mark else 1, f"this is not valid YAML ({cause}). {remedy}") from None


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _scalar(event: Any) -> Any:
    """YAML 1.2's meanings: 1e-3 is a number, 010 is ten, and NO is a word."""
    text = event.value
    if event.style:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _WHOLE.fullmatch(text):
        return int(text)
    value = None if "," in text else number(text)
    return text if value is None else value


class _Builder:
    """Builds from the parser's events, so that a limit stops the parse at once."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._nodes = self._deepest = 0
        self.lines: dict[Keys, int] = {}

    def document(self) -> Any:
        found: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                if found:
                    raise self._error(event, "a second YAML document starts here. Keep one to a file.")
                found.append(self._value(next(self._events), ()))
        if not found:
            raise InputError(f"{self._path} is empty. See docs/files.md for what it should hold.")
        return found[0]

    def _error(self, event: Any, message: str) -> InputError:
        return at_line(self._path, _line(event), message)

    def _count(self, event: Any, nodes: int, depth: int) -> None:
        self._nodes, self._deepest = self._nodes + nodes, max(self._deepest, depth)
        if self._nodes > limits.YAML_NODES:
            raise self._error(
                event, f"with aliases expanded, the file passes the limit of {limits.YAML_NODES:,} values."
            )
        if depth > limits.YAML_DEPTH:
            raise self._error(event, f"the nesting passes the limit of {limits.YAML_DEPTH} levels.")

    def _value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias {quoted(event.anchor)} has no finished anchor before it.")
            value, nodes, height = self._anchors[event.anchor]
            self._count(event, nodes, len(keys) + height)
            return value
        if event.tag:
            raise self._error(event, f"the tag {quoted(event.tag)} is not allowed. Write plain values.")
        before, deepest, self._deepest = self._nodes, self._deepest, 0
        self._count(event, 1, len(keys))
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        else:
            self.lines.setdefault(keys, _line(event))
            value = self._mapping(keys) if isinstance(event, yaml.MappingStartEvent) else self._sequence(keys)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._nodes - before, self._deepest - len(keys))
        self._deepest = max(self._deepest, deepest)
        return value

    def _sequence(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, (*keys, len(items))))
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain word.")
            inner = (*keys, event.value)
            if event.value in items:
                first = self.lines[inner]
                raise self._error(event, f"duplicate key {quoted(event.value)}, first on line {first}. Keep one.")
            self.lines[inner] = _line(event)
            items[event.value] = self._value(next(self._events), inner)
        if isinstance(items.get("<<"), dict):
            return items.pop("<<") | items
        return items
