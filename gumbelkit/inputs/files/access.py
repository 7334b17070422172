"""Opens inputs: files, pipes and standard input. Within a `run`, no output may be one of them."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from gumbelkit.errors import InputError

STANDARD = Path("-")
"""Standard input or output."""
_HEAD_BYTES = 4096

Identity = tuple[int, int] | Path


@dataclass
class _Run:
    files: ExitStack
    inputs: dict[Identity, Path] = field(default_factory=dict)
    outputs: dict[Identity, Path | str] = field(default_factory=dict)
    pipes: dict[Identity, tuple[Any, IO[bytes] | None]] = field(default_factory=dict)
    """Each open pipe, with a copy of what has been read from it."""


_current: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextmanager
def run() -> Iterator[None]:
    """Inputs and outputs are set against each other, in whatever order they come, and a pipe can be read again."""
    with ExitStack() as files:
        token = _current.set(state := _Run(files))
        with suppress(OSError, ValueError):
            if stat.S_ISREG((status := os.fstat(sys.stdout.fileno())).st_mode):
                state.outputs[status.st_dev, status.st_ino] = "Standard output"
        try:
            yield
        finally:
            _current.reset(token)


def _identity(path: Path) -> Identity:
    """The same through any link."""
    try:
        status = os.fstat(sys.stdin.fileno()) if path == STANDARD else path.stat()
    except (OSError, ValueError):
        return Path(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _refuse_overlap(state: _Run, identity: Identity) -> None:
    if identity in state.inputs and identity in state.outputs:
        raise InputError(
            f"{state.outputs[identity]} would overwrite {state.inputs[identity]}, which this run reads. "
            "Give the output its own file."
        )


def claim_input(path: Path) -> None:
    if state := _current.get():
        state.inputs[identity := _identity(path)] = path
        _refuse_overlap(state, identity)


def claim_output(path: Path) -> None:
    state = _current.get()
    if state and path != STANDARD and (path.is_file() or not path.exists()):
        earlier = state.outputs.get(identity := _identity(path))
        if isinstance(earlier, Path):
            raise InputError(f"{earlier} and {path} are the same file. Give each output its own.")
        state.outputs[identity] = path
        _refuse_overlap(state, identity)


def is_present(path: Path) -> bool:
    return path == STANDARD or (len(path.name) <= 250 and path.exists())


class _Pipe(io.RawIOBase):
    """Replays the copy before it reads on. The first read is a full one, so that a format can be told from it."""

    def __init__(self, source: Any, copy: IO[bytes] | None) -> None:
        self._source, self._copy, self._position = source, copy, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        if self._copy:
            self._copy.seek(self._position)
            data = self._copy.read(len(buffer))
        if not data:
            data = self._source.read1(len(buffer)) if self._position else self._source.read(_HEAD_BYTES)
            if self._copy:
                self._copy.write(data)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def open_input(path: Path, files: ExitStack, once: bool) -> io.BufferedReader:
    """With `once`, no copy is kept of a pipe, so it may be of any size."""
    claim_input(path)
    if path != STANDARD and (path.is_file() or path.is_dir()):
        return files.enter_context(path.open("rb"))
    state, identity = _current.get(), _identity(path)
    pipes, owner = (state.pipes, state.files) if state else ({}, files)
    if identity not in pipes:
        source = sys.stdin.buffer if path == STANDARD else owner.enter_context(path.open("rb"))
        pipes[identity] = source, owner.enter_context(tempfile.TemporaryFile()) if state and not once else None  # noqa: SIM115
    elif pipes[identity][1] is None:
        raise InputError(f"{path} is a pipe that is needed twice, and can be read only once. Save it to a file first.")
    return io.BufferedReader(_Pipe(*pipes[identity]))
