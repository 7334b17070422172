"""Recognises profiles and motifs, which score each position differently. They are no scheme and no sequence."""

import re
from pathlib import Path

from gumbelkit.errors import InputError

_NUMBERS = r"(?:[ \t]*-?[0-9.]+(?:e-?[0-9]+)?(?=\s))"
_KINDS = {
    r"Last position-specific scoring matrix|\A\s*PssmWithParameters": "a position-specific matrix of PSI-BLAST's",
    r"\A\s*(?:HMMER[23]|HHsearch |INFERNAL)": "a profile HMM",
    r"^MEME version|^letter-probability matrix": "a motif in MEME's format",
    r"^P[O0][ \t]+A[ \t]+C[ \t]+G[ \t]+T": "a motif in TRANSFAC's format",
    rf"\A\s*>.*\n[ \t]*A[ \t]*\[{_NUMBERS}": "a motif in JASPAR's format",
    rf"\A\s*>.*\n(?:{_NUMBERS}{{4,}}[ \t]*\r?\n){{3}}": "a motif, or other numbers for each position",
}


def refuse_profile(head: str, path: Path) -> None:
    """`head` is the start of the file."""
    for pattern, kind in _KINDS.items():
        if re.search(pattern, head[:4096], re.MULTILINE):
            raise InputError(
                f"{path} is {kind}. gumbelkit scores every position by one substitution matrix, such as BLOSUM62. Use "
                "the profile's own tool (PSI-BLAST, HMMER or FIMO), or give its consensus as a FASTA query."
            )
