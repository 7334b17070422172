"""The output of a sweep: one JSON line a row, safe against kills, full disks and a second writer."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gumbelkit.errors import GumbelkitError, InputError
from gumbelkit.estimation.results.result import FORMAT_VERSION, check_format
from gumbelkit.inputs.files.access import STANDARD
from gumbelkit.inputs.files.atomic import COMPRESSORS, check_writable
from gumbelkit.inputs.files.text import at_line, open_bytes

_LONGEST_ROW = 2**26
STATUSES = ("ok", "linear", "error")


def _parse(path: Path, number: int, line: bytes) -> dict[str, Any]:
    try:
        row = json.loads(line)
        valid = type(row["index"]) is int and row["status"] in STATUSES and isinstance(row["vary"], dict)
        valid = valid and isinstance(row["sweep"], str) and type(row["sweep_seed"]) is int
    except (ValueError, KeyError, TypeError, RecursionError):
        valid = False
    if not valid:
        raise at_line(
            path, number, "this is not a row of a sweep. The file is left intact; use another, or delete the line."
        )
    try:
        check_format(row)
    except InputError as error:
        raise at_line(path, number, str(error)) from None
    return dict(row)


def _lines(stream: Any) -> Iterator[tuple[int, bytes]]:
    return enumerate(iter(lambda: stream.readline(_LONGEST_ROW), b""), 1)


def stored_rows(path: str | Path) -> Iterator[dict[str, Any]]:
    with open_bytes(Path(path)) as stream:
        for number, line in _lines(stream):
            if line.strip() and (line.endswith((b"\n", b"}")) or number == 1):
                yield _parse(Path(path), number, line)


def is_sweep_file(path: Path) -> bool:
    with open_bytes(path) as stream:
        return bool(stream.read(10) == b'{"sweep": ')


class Journal:
    """`done` marks the rows already written, and `seed` is the seed they were made with, if any."""

    def __init__(self, path: Path, descriptor: int, fingerprint: str, size: int, seed: int | None) -> None:
        self._path, self._descriptor, self._fingerprint = path, descriptor, fingerprint
        self.done, self.seed, self.counts, self._end = bytearray(size), seed, dict.fromkeys(STATUSES, 0), 0
        start = json.dumps({"sweep": fingerprint})[:-1].encode()
        with os.fdopen(descriptor, "rb", closefd=False) as stream:
            for number, line in _lines(stream):
                # Only a line that this sweep could have begun is ever cut off. A crash can leave zeros too.
                if not line.endswith(b"\n") and (self._end or start.startswith(line.rstrip(b"\0")[: len(start)])):
                    os.ftruncate(descriptor, self._end)
                    break
                if line.strip():
                    self._take(number, _parse(path, number, line))
                self._end += len(line)

    def _take(self, number: int, row: dict[str, Any]) -> None:
        if row["sweep"] != self._fingerprint or self.seed not in (None, row["sweep_seed"]):
            raise InputError(
                f"{self._path} belongs to a different sweep: its schemes, files, budget or seed differ. "
                "It is left intact. Give another --out, or delete it to start again."
            )
        if not 0 <= row["index"] < len(self.done) or self.done[row["index"]]:
            raise at_line(self._path, number, f"row {row['index']} is repeated or out of range. Delete the line.")
        self.seed, self.done[row["index"]] = row["sweep_seed"], 1
        self.counts[row["status"]] += 1

    def append(self, row: dict[str, Any]) -> None:
        header = {"sweep": self._fingerprint, "format_version": FORMAT_VERSION, "sweep_seed": self.seed}
        data = memoryview((json.dumps(header | row, allow_nan=False) + "\n").encode())
        written = 0
        if os.fstat(self._descriptor).st_size > self._end:
            raise InputError(f"{self._path} is being written by another process. Wait for it, or give another --out.")
        try:
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
        except OSError as error:
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._end)
            raise GumbelkitError(
                f"Cannot write {self._path}: {error.strerror}. The {sum(self.counts.values()):,} earlier rows are "
                "safe. Free some disk space and run the same command again to resume."
            ) from None
        self._end += written
        self.counts[row["status"]] += 1


@contextmanager
def open_journal(path: Path, fingerprint: str, size: int, seed: int | None) -> Iterator[Journal]:
    check_writable(path)
    if path == STANDARD or (path.exists() and not path.is_file()):
        raise InputError(f"{path} is not a regular file, so a sweep could not resume from it. Give another --out.")
    if path.suffix.lower() in COMPRESSORS and not (path.exists() and path.stat().st_size):
        raise InputError(
            f"A sweep cannot resume from a compressed file. Give --out {path.with_suffix('')}, and pack it after."
        )
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0), 0o666)
    except OSError as error:
        raise GumbelkitError(f"Cannot write {path}: {error.strerror}. Give another --out.") from None
    try:
        _lock(descriptor, path)
        yield Journal(path, descriptor, fingerprint, size, seed)
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _lock(descriptor: int, path: Path) -> None:
    """The lock belongs to the open file, so it ends with the process, however that ends."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{path} is being written by another process. Wait for it, or give another --out.") from None
    except (ImportError, OSError):
        logging.getLogger("gumbelkit").warning(
            f"{path} cannot be locked on this system. Do not start a second sweep on it while this one runs."
        )
