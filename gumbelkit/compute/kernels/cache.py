"""Keeps compiled kernels on disk, safely for any number of processes.

Numba's own store numbers its files through a shared index, so two processes that compile at once can file one's
code under the other's signature. It also watches only a kernel's own source file, and never replaces a damaged
entry. Here an entry is one file, named by all that decides its content, and written whole with a checksum.
"""

import hashlib
import logging
import os
import pickle
import re
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import gumbelkit

_PACKAGE = Path(gumbelkit.__file__).parent
_IMPORT = re.compile(rb"^ *from (gumbelkit[\w.]*) import (.*)", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size
# A process waits up to so many seconds for another that is compiling the same kernel.
_PATIENCE = 60.0
SHIPPED = Path(__file__).with_name("shipped")
"""The kernels that came in the wheel, if any did. Nothing is written there."""


def folders() -> list[Path]:
    """Entries are read from any of these and from `SHIPPED`, and written to the first that takes them."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "gumbelkit"]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (it never raises)
    return [_PACKAGE / "__pycache__" / "kernels", Path(users) / "gumbelkit"]


def writable_folder() -> Path | None:
    for folder in folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@cache
def _say_once(message: str) -> None:
    logging.getLogger("gumbelkit").warning(message)


@cache
def _is_package(name: str) -> bool:
    return _PACKAGE.parent.joinpath(*name.split(".")).is_dir()


@cache
def _read_module(module: str) -> tuple[bytes, list[str]]:
    """A module's source, and all that it imports from gumbelkit. A name that is no module has neither."""
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for home, names in _IMPORT.findall(source):
        imported.append(home.decode())
        if _is_package(home.decode()):
            imported += [f"{home.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return source, imported


def sources_of(module: str) -> dict[str, bytes]:
    """The source of a module and of all that it imports, any of which may be compiled into its kernels."""
    sources, pending = {}, [module]
    while pending:
        if (name := pending.pop()) not in sources:
            sources[name], imported = _read_module(name)
            pending += imported
    return {name: source for name, source in sorted(sources.items()) if source}


def _short_digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


class Entries:
    """Those of one kernel. A `key` says all that decides an entry, besides the source and the version of Python."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{self._module}.{function.__name__}.{sys.implementation.cache_tag}"
        self._locks = ExitStack()

    def _stem(self) -> str:
        return f"{self._name}.{_short_digest(*sources_of(self._module).values())}"

    def _file_name(self, key: str) -> str:
        return f"{self._stem()}.{_short_digest(key.encode())}.kernel"

    def load(self, key: str) -> Any:
        """If there is none, other processes wait for this one to `save` it."""
        name = self._file_name(key)
        if (data := _read(name)) is None:
            folder = writable_folder()
            if folder is None:
                _say_once("Compiling, as no folder can keep compiled code. Set NUMBA_CACHE_DIR to a writable one.")
                return None
            _say_once("Compiling, for this run and later ones. 'gumbelkit compile' does that for every common job.")
            self._wait_for_turn(folder / f".{name}.lock")
            if (data := _read(name)) is None:
                return None
        self._release()
        return data

    def _wait_for_turn(self, path: Path) -> None:
        """Only saves work, so it gives up where there are no locks."""
        with suppress(ImportError, OSError):
            import fcntl

            lock, deadline = self._locks.enter_context(path.open("wb")), time.monotonic() + _PATIENCE
            self._locks.callback(path.unlink, missing_ok=True)
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    return
                time.sleep(0.05)

    def _release(self) -> None:
        with suppress(OSError):
            self._locks.close()

    def save(self, key: str, pickled: bytes) -> None:
        try:
            if folder := writable_folder():
                self._write(folder, self._file_name(key), pickled)
        except OSError as error:
            _say_once(f"Compiled code cannot be kept ({error.strerror}). Set NUMBA_CACHE_DIR to a writable folder.")
        finally:
            self._release()

    def _write(self, folder: Path, name: str, content: bytes) -> None:
        draft = folder / f".{secrets.token_hex(8)}"
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
        for outdated in set(folder.glob(f"{self._name}.*")) - set(folder.glob(f"{self._stem()}.*")):
            outdated.unlink(missing_ok=True)


def _read(name: str) -> Any:
    found = (read_entry(folder / name) for folder in (SHIPPED, *folders()))
    return next(filter(None, found), None)


def read_entry(path: Path) -> Any:
    """None if it is absent or damaged."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return pickle.loads(content[_DIGEST_BYTES:])
    return None
