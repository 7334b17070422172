"""Keeps compiled kernels on disk, safely for any number of processes.

Numba's own store numbers its files through a shared index, so two processes that compile at once can file one's
code under the other's signature. It also watches only a kernel's own source file, and never replaces a damaged
entry. Here an entry is one file, named by all that decides its content, and written whole with a checksum.
"""

import hashlib
import logging
import pickle
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (gumbelkit[\w.]*) import (.*)", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except RuntimeError:
        return _NoFolder()


@cache
def _say_once(message: str) -> None:
    logging.getLogger("gumbelkit").warning(message)


@cache
def _read_module(module: str) -> tuple[bytes, list[str]]:
    """A module's source, and all that it imports from gumbelkit. A name that is no module has neither."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = []
    for home, names in _IMPORT.findall(source):
        imported += [home.decode(), *(f"{home.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))]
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


class _Entries:
    """Stands in for numba's index and data files."""

    def __init__(self, folder: str, function: Callable[..., Any], name: str) -> None:
        self._folder, self._module, self._name = Path(folder), function.__module__, name

    def _stem(self) -> str:
        return f"{self._name}.{_short_digest(*sources_of(self._module).values())}"

    def _path(self, key: Any) -> Path:
        variant = _short_digest(repr((key, numba.__version__, llvmlite.__version__)).encode())
        return self._folder / f"{self._stem()}.{variant}.kernel"

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return pickle.loads(content[_DIGEST_BYTES:])
        _say_once("Compiling for this machine; later runs use the cache.")
        return None

    def save(self, key: Any, data: Any) -> None:
        content, draft = serialize.dumps(data), self._folder / f".{secrets.token_hex(8)}"
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        for outdated in set(self._folder.glob(f"{self._name}.*")) - set(self._folder.glob(f"{self._stem()}.*")):
            outdated.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}-{self._impl.filename_base.rpartition('.')[2]}"
        self._cache_file = _Entries(self.cache_path, function, name)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _say_once(f"Compiled code cannot be kept ({error.strerror}). Set NUMBA_CACHE_DIR to a writable folder.")


class _NoFolder(caching.NullCache):
    """Neither the install folder nor the user's cache folder is writable."""

    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once("Compiling, as no folder can keep compiled code between runs. Set NUMBA_CACHE_DIR to a writable one.")
