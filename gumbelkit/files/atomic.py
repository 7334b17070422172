"""Writes files whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gumbelkit.errors import GumbelkitError, InputError


def check_writable(path: Path) -> None:
    """Catches a wrong output path before the work, not after it."""
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"the folder {path.parent} does not exist"
        raise InputError(f"Cannot write {path}: {cause}. Give another file name.")


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yields a temporary path, which takes the place of `path` if the block ends well."""
    path = Path(path)
    check_writable(path)
    special = path.exists() and not path.is_file()
    target = path if special else path.resolve()
    draft = target if special else target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
        if not special:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise GumbelkitError(f"Cannot write {path}: {error.strerror}. Any earlier file is as it was.") from None
    finally:
        if not special and draft.exists():
            draft.unlink()
