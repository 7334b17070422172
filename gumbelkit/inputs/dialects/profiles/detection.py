"""Tells a file of profiles or motifs from its start."""

import re
from pathlib import Path

from gumbelkit.errors import InputError

_NUMBER = r"(?:[ \t]*-?[0-9.]+(?:[eE][-+]?[0-9]+)?(?=[\s\]]))"
_ROW = rf"{_NUMBER}{{4,}}[ \t]*\r?\n"
# Each format's sign, and what it is called.
FORMATS = {
    "hmmer": (r"\A\s*HMMER3", "a profile HMM"),
    "psiblast": (r"Last position-specific scoring matrix", "a position-specific matrix of PSI-BLAST's"),
    "meme": (r"^\s*MEME version|^letter-probability matrix", "a motif in MEME's format"),
    "transfac": (r"^P[O0][ \t]+A[ \t]+C[ \t]+G[ \t]+T", "a motif in TRANSFAC's format"),
    "homer": (rf"\A\s*>[A-Z]+\t[^\t\n]+\t{_NUMBER}.*\n\s*{_ROW}", "a motif in HOMER's format"),
    "jaspar": (rf"\A\s*>.*\n\s*(?:A[ \t]*\[{_NUMBER}|(?:{_ROW}\s*){{2}})", "a motif in JASPAR's format"),
    "stockholm": (r"\A\s*# STOCKHOLM", "an alignment in Stockholm's format"),
}
_UNREAD = {
    r"\A\s*PssmWithParameters": "a checkpoint of PSI-BLAST's. Save the profile with -out_ascii_pssm",
    r"\A\s*HMMER2": "a profile of HMMER 2. Convert it with hmmconvert",
    r"\A\s*(?:HHsearch |INFERNAL)": "a profile of HH-suite or Infernal. Give the alignment that it was built from",
}
_HEAD = 4096


def profile_format(head: str, path: Path) -> str | None:
    """`head` is the start of the file."""
    for pattern, kind in _UNREAD.items():
        if re.search(pattern, head[:_HEAD]):
            raise InputError(f"{path} is {kind}, and give that as the queries.")
    text = head[:_HEAD].replace("\r\n", "\n").replace("\r", "\n")
    return next((name for name, (sign, _) in FORMATS.items() if re.search(sign, text, re.MULTILINE)), None)


def refuse_profile(head: str, path: Path) -> None:
    if form := profile_format(head, path):
        raise InputError(
            f"{path} is {FORMATS[form][1]}, which can only be a query. Give it as the queries of 'gumbelkit align'."
        )
