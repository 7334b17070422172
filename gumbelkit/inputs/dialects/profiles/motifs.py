"""Motifs as counts of letters.

Biopython's parsers pass over a motif that is cut short, name no line, and round MEME's chances to whole counts. So
the rows are read here. Its `Motif` objects are taken as they are.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.arrays import Floats
from gumbelkit.errors import quoted
from gumbelkit.inputs.dialects.profiles.stated import Block, Line, Stated, groups

BASES = "ACGT"
# The sites that chances are taken to come from: MEME's own default, and for formats that have none.
_MEME_SITES, _OTHER_SITES = 20, 100
# Chances that were rounded may add up to 1 only within this.
_SUM_ERROR = 0.05
_MEME_ALPHABETS = {"DNA": BASES, "RNA": "ACGU", "PROTEIN": "ACDEFGHIKLMNPQRSTVWY"}


def _of_counts(name: str, alphabet: str, counts: Floats) -> Stated:
    if np.abs(counts.sum(axis=1) - 1).max() > _SUM_ERROR or (counts % 1 == 0).all():
        return Stated(name, "motif", alphabet, counts)
    note = f"Motifs that have chances and no counts are taken to come from {_OTHER_SITES} sites."
    return Stated(name, "motif", alphabet, counts * _OTHER_SITES, notes=(note,))


def of_motif(motif: Any) -> Stated:
    """Of Biopython's."""
    alphabet, name = "".join(sorted(motif.alphabet)), getattr(motif, "matrix_id", None) or motif.name or "motif"
    return _of_counts(name, alphabet, np.array([motif.counts[letter] for letter in alphabet], float).T)


def _chances(block: Block, lines: list[Line], width: int) -> Floats:
    rows = [block.numbers(line_number, line.split(), width) for line_number, line in lines]
    for (line_number, _), row in zip(lines, rows, strict=True):
        if abs(sum(row) - 1) > _SUM_ERROR:
            raise block.error(line_number, f"has chances that add up to {sum(row):.3g}")
    if not rows:
        raise block.error(block.lines[-1][0], "is cut short: it has no positions")
    return np.array(rows)


def _titled(lines: Iterable[Line], path: Path, word: int) -> Iterator[Block]:
    """Each motif starts with a line as in FASTA, whose words or cells hold its name."""
    _, *found = groups(lines, ">")
    for each in found:
        words = each[0][1][1:].split("\t" if word else None)
        yield Block(path, words[word].strip() if len(words) > word else "a motif", each)


def read_homer(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    for block in _titled(lines, path, 1):
        chances, consensus = _chances(block, block.lines[1:], len(BASES)), block.lines[0][1][1:].partition("\t")[0]
        if len(chances) < len(consensus):
            raise block.error(block.lines[-1][0], f"is cut short: it has {len(chances)} of {len(consensus)} positions")
        yield _of_counts(block.name, BASES, chances)


def read_jaspar(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    """Or with a row of four counts for each position, as HOCOMOCO writes them."""
    for block in _titled(lines, path, 0):
        cells = [(line_number, line.split()) for line_number, line in block.lines[1:]]
        if len(cells) > len(BASES) and len(cells[0][1]) == len(BASES):
            yield _of_counts(block.name, BASES, np.array([block.numbers(*each, len(BASES)) for each in cells]))
            continue
        rows: dict[str, list[float]] = {}
        for line_number, line in block.lines[1:]:
            letter, text = line[0].upper() if line[0].isalpha() else BASES[len(rows) % 4], line.lstrip("ACGTacgt")
            if line.count("[") != line.count("]") or letter in rows:
                raise block.error(line_number, "needs one whole row for each of A, C, G and T")
            width = len(next(iter(rows.values()))) if rows else None
            rows[letter] = block.numbers(line_number, re.sub(r"[\[\]|:]", " ", text).split(), width)
        if rows.keys() != set(BASES) or not rows["A"]:
            raise block.error(block.lines[-1][0], "is cut short: it needs a row for each of A, C, G and T")
        yield _of_counts(block.name, BASES, np.array([rows[letter] for letter in BASES]).T)


def read_transfac(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    """A motif is named by its accession, or else by its identifier."""
    entries = list(groups(lines, "//"))
    for entry in entries:
        fields = {line[:2]: line[2:].strip() for _, line in reversed(entry)}
        block = Block(path, (fields.get("AC") or fields.get("ID") or fields.get("DE") or "motif").split()[0], entry)
        rows = [(line_number, line.split()) for line_number, line in entry if line.split()[0].isdecimal()]
        if not rows and not fields.keys() & {"P0", "PO", "AC", "ID"}:
            continue
        if not rows or entry is entries[-1]:
            raise block.error(entry[-1][0], "is cut short: it needs its positions, and then the line //")
        for place, (line_number, cells) in enumerate(rows):
            if cells[0].lstrip("0") != str(place + bool(rows[0][1][0].strip("0"))).lstrip("0"):
                raise block.error(line_number, f"lacks position {place + 1} here")
        counts = [block.numbers(line_number, cells[1:5], len(BASES)) for line_number, cells in rows]
        yield _of_counts(block.name, BASES, np.array(counts))


def _meme_letters(head: Block) -> tuple[str, Floats | None]:
    """The alphabet, and the background if the file has one."""
    text, alphabet = "\n".join(line for _, line in head.lines), BASES
    if stated := re.search(r"^ALPHABET\s*=\s*(\S+)|^ALPHABET .*?(DNA|RNA|PROTEIN)", text, re.MULTILINE | re.IGNORECASE):
        alphabet = stated[1].upper() if stated[1] else _MEME_ALPHABETS[stated[2].upper()]
    starts = [place for place, (_, line) in enumerate(head.lines) if line.startswith("Background letter frequencies")]
    shares: dict[str, float] = {}
    for line_number, line in head.lines[starts[0] + 1 :] if starts else ():
        cells = line.split()
        if len(cells[0]) > 1 or len(shares) >= len(alphabet):
            break
        shares |= zip(cells[::2], head.numbers(line_number, cells[1::2], len(cells[::2])), strict=True)
    if starts and shares.keys() != set(alphabet):
        raise head.error(head.lines[starts[0]][0], f"needs a frequency for each of {quoted(alphabet)}")
    return alphabet, np.array([shares[letter] for letter in alphabet]) if shares else None


def read_meme(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    """In the minimal format, or in MEME's own report."""
    head, *motifs = groups(lines, "MOTIF")
    alphabet, background = _meme_letters(Block(path, "the background", head))
    for each in motifs:
        block = Block(path, [*each[0][1].split(), "a motif"][1], each)
        place = next((place for place, (_, line) in enumerate(each) if line.startswith("letter-probability")), None)
        if place is None:
            raise block.error(each[-1][0], "is cut short: it has no letter-probability matrix")
        stated = dict(re.findall(r"(w|nsites)\s*=\s*(\S+)", each[place][1]))
        numbers = dict(zip(stated, block.numbers(each[place][0], list(stated.values()), None), strict=True))
        rows = each[place + 1 :]
        rows = rows[: next((at for at, (_, line) in enumerate(rows) if re.match(r"URL|log-odds|[-*]{3}", line)), None)]
        chances = _chances(block, rows, len(alphabet))
        if len(chances) != numbers.get("w", len(chances)):
            raise block.error(rows[-1][0], f"has {len(chances)} positions, and states {numbers['w']:g}")
        yield Stated(block.name, "motif", alphabet, chances * (numbers.get("nsites") or _MEME_SITES), background)
