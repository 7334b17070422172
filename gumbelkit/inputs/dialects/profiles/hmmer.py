"""HMMER's profiles, which pyhmmer reads, and those that it builds from alignments."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.dialects.profiles.stated import Block, Line, Stated, groups

# Chances in the file have five decimals in their logarithms.
_SUM_ERROR = 0.01
_BUILT = "The profile is built from the alignment as hmmbuild does, with HMMER's weights and priors."


def of_hmm(hmm: Any, notes: tuple[str, ...] = ()) -> Stated:
    from pyhmmer.plan7 import Background

    alphabet, name = hmm.alphabet.symbols[: hmm.alphabet.K], hmm.name
    chances, transitions = np.array(hmm.match_emissions, float)[1:], np.array(hmm.transition_probabilities, float)
    background = np.array(Background(hmm.alphabet).residue_frequencies, float)
    return Stated(
        name.decode() if isinstance(name, bytes) else name, "hmm", alphabet, chances, background, transitions, notes
    )


def _named(lines: list[Line], path: Path) -> Block:
    name = next((line.split()[1] for _, line in lines if re.match(r"NAME\s+\S", line)), "a model")
    return Block(path, name, lines)


def _nodes(block: Block) -> list[Line]:
    """Three lines for each position."""
    first = next((place for place, (_, line) in enumerate(block.lines) if line.split()[0] == "1"), len(block.lines))
    return block.lines[first:-1]


def _fault(block: Block, complaint: str) -> InputError:
    """pyhmmer does not say where a file is wrong, and takes some words for numbers."""
    nodes, width = _nodes(block), next((len(line.split()) - 1 for _, line in block.lines if line[:4] == "HMM "), 0)
    for place, (line_number, line) in enumerate(nodes if width else ()):
        cells = line.replace("*", "0").split()
        if place % 3 == 0 and cells[0] != str(place // 3 + 1):
            return block.error(line_number, f"lacks position {place // 3 + 1} here")
        block.numbers(line_number, cells[1 : width + 1] if place % 3 == 0 else cells, 7 if place % 3 == 2 else width)
    return block.error(block.lines[0][0], f"is not a valid profile: {quoted(complaint, 100)}")


def _read(block: Block) -> Stated:
    from pyhmmer.plan7 import HMMFile

    if block.lines[-1][1] != "//":
        raise block.error(block.lines[-1][0], "is cut short: its last line is not //")
    try:
        with HMMFile(io.BytesIO("".join(f"{line}\n" for _, line in block.lines).encode())) as file:
            stated = of_hmm(next(file))
    except (ValueError, EOFError, StopIteration, RuntimeError) as error:
        raise _fault(block, str(error)) from None
    assert stated.transitions is not None
    after = stated.transitions[1:]
    sums = np.array([stated.values.sum(axis=1), *(after[:, each].sum(axis=1) for each in ([0, 1, 2], [3, 4], [5, 6]))])
    if len(wrong := np.argwhere(~(np.abs(sums.T - 1) < _SUM_ERROR))):
        position, part = wrong[0]
        line = _nodes(block)[3 * position + 2 * bool(part)][0]
        raise block.error(line, f"has chances that add up to {sums[part, position]:.3g} at position {position + 1}")
    return stated


def read_hmms(lines: Iterable[Line], path: Path) -> Iterator[Stated]:
    return (_read(_named(each, path)) for each in groups(lines, "HMMER3") if each)


def _fasta_rows(lines: Iterable[Line], path: Path) -> tuple[list[Block], list[str]]:
    """In A3M, lower case is an insertion that the other rows have no gaps for. It is left out."""
    blocks = [Block(path, each[0][1][1:].strip(), each) for each in groups(lines, ">") if each]
    blocks = [each for each in blocks if each.lines[0][1][0] == ">" and not each.name.startswith(("ss_", "sa_"))]
    rows = ["".join("".join(line.split()) for _, line in each.lines[1:]).replace("\0", "") for each in blocks]
    return blocks, [re.sub("[a-z.]", "", row) for row in rows] if len(set(map(len, rows))) > 1 else rows


def _clustal_rows(lines: Iterable[Line], path: Path) -> tuple[list[Block], list[str]]:
    """Easel demands the line of marks under each block, which is blank where no column is conserved."""
    named: dict[str, list[Line]] = {}
    for line_number, line in [each for each in lines if each[1][:1].strip()][1:]:
        name, letters, *_ = *line.split(), ""
        named.setdefault(name, []).append((line_number, letters))
    return [Block(path, *each) for each in named.items()], ["".join(row for _, row in own) for own in named.values()]


def _as_aligned_fasta(blocks: list[Block], rows: list[str]) -> str:
    for block, row in zip(blocks, rows, strict=True):
        if len(row) != len(rows[0]):
            cause = f"has {len(row):,} columns and the first row has {len(rows[0]):,}, so this is no alignment"
            raise block.error(block.lines[0][0], cause)
    return "".join(f">{place}\n{row}\n" for place, row in enumerate(rows))


def _is_dna(rows: str) -> bool:
    """Easel's own guess gives up on a small alignment."""
    letters = re.sub("[^A-Z]", "", rows.upper())
    return not re.search("[EFILPQ]", letters) and len(re.findall("[ACGTUN]", letters)) >= 0.9 * len(letters)


def read_alignments(lines: Iterable[Line], path: Path, form: str) -> Iterator[Stated]:
    """`form` is stockholm, clustal or fasta. An alignment with no name gets that of its file."""
    from pyhmmer.easel import Alphabet, MSAFile
    from pyhmmer.plan7 import Background, Builder

    rows_of = {"fasta": _fasta_rows, "clustal": _clustal_rows}.get(form)
    text = _as_aligned_fasta(*rows_of(lines, path)) if rows_of else "".join(line for _, line in lines)
    stem, count = "query" if str(path) == "-" else path.name.partition(".")[0], 0
    try:
        with MSAFile(io.BytesIO(text.encode()), "afa" if rows_of else "stockholm") as file:
            for count, alignment in enumerate(file, 1):
                alignment.name = alignment.name or (stem if count == 1 else f"{stem}-{count}")
                alphabet = Alphabet.dna() if _is_dna("".join(alignment.alignment)) else Alphabet.amino()
                hmm = Builder(alphabet, seed=1).build_msa(alignment.digitize(alphabet), Background(alphabet))[0]
                yield of_hmm(hmm, (_BUILT,))
    except (ValueError, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path}: no profile can be built from alignment {count + 1}: {quoted(str(error), 150)}. Correct the file."
        ) from None
