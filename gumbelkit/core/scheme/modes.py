"""The modes of alignment, which differ only in what the ends of the sequences cost."""

from typing import Any, Literal, get_args

from gumbelkit.errors import InputError, nearest, quoted

Mode = Literal["local", "glocal", "overlap", "global"]
MODES: tuple[Mode, ...] = get_args(Mode)


def checked_mode(mode: Any) -> Mode:
    word = str(mode).lower()
    if word not in MODES:
        raise InputError(f"{quoted(mode)} is not a mode of alignment. {nearest(word, MODES)}")
    return word
