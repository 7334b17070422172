"""Writes files whole or not at all, and compressed if their names say so."""

import bz2
import gzip
import lzma
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from gumbelkit.errors import GumbelkitError, InputError
from gumbelkit.inputs.files.access import STANDARD

COMPRESSORS: dict[str, Callable[[Any], Any]] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 6, stream, mtime=0),
    ".bz2": lambda stream: bz2.BZ2File(stream, "wb"),
    ".xz": lambda stream: lzma.LZMAFile(stream, "wb"),  # noqa: SIM115
}
_NOT_WRITTEN = (".zst", ".zip", ".lz4", ".bgz", ".7z")


def check_writable(path: Path) -> None:
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"the folder {path.parent} does not exist"
        raise InputError(f"Cannot write {path}: {cause}. Give another file name.")
    if path.suffix.lower() in _NOT_WRITTEN:
        raise InputError(f"Cannot write {path} in that compression. End the name in {', '.join(COMPRESSORS)}.")


@contextmanager
def writing(name: str | Path | None) -> Iterator[Any]:
    """A binary stream, whose content takes the place of the file if the block ends well. None is standard output."""
    path = STANDARD if name is None else Path(name)
    if path == STANDARD:
        sys.stdout.flush()
        yield sys.stdout.buffer
        return
    check_writable(path)
    special = path.exists() and not path.is_file()
    target = path if special else path.resolve()
    draft = target if special else target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        with draft.open("wb") as plain, COMPRESSORS.get(path.suffix.lower(), nullcontext)(plain) as stream:
            yield stream
        if not special:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise GumbelkitError(f"Cannot write {path}: {error.strerror}. Any earlier file is as it was.") from None
    finally:
        if not special:
            draft.unlink(missing_ok=True)
