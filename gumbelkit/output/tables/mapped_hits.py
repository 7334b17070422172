"""Hits for the tools of genomics: SAM, PAF and BED. The subject is the reference."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from gumbelkit.display import for_files
from gumbelkit.errors import InputError, quoted
from gumbelkit.evalues.search.collection import Collection
from gumbelkit.evalues.search.exhaustive import Search, tasks_of
from gumbelkit.evalues.search.hits import Hit
from gumbelkit.inputs.dialects.hits.tagged import our_tags
from gumbelkit.version import __version__

# As in version 1.6 of SAM's specification.
_READ_NAME = re.compile(r"[!-?A-~]{1,254}")
_REFERENCE_NAME = re.compile(r"[0-9A-Za-z!#$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_UNMAPPED, _REVERSE, _SECONDARY, _NO_QUALITY, _MOST_BED_SCORE = 4, 16, 256, 255, 1000


def bed_lines(hits: Iterable[Hit]) -> Iterator[str]:
    """BED's six columns, with the bit score as the score, and then the tags."""
    for hit in _aligned(hits):
        score = min(max(round(hit.bits), 0), _MOST_BED_SCORE)
        yield _line(hit, [hit.sseqid, *_span(hit), hit.qseqid, score, _sign(hit)])


def paf_lines(search: Search, hits: Iterable[Hit]) -> Iterator[str]:
    _refuse_translation(search, "paf")
    for _, own in groupby(_aligned(hits), key=lambda hit: hit.query_index):
        for place, hit in enumerate(own):
            cells = [hit.qseqid, hit.qlen, hit.qstart - 1, hit.qend, _sign(hit), hit.sseqid, hit.slen, *_span(hit)]
            cells += [_matches(hit), hit.length, _NO_QUALITY, "tp:A:S" if place else "tp:A:P"]
            yield _line(hit, [*cells, *_score_tags(hit), f"cg:Z:{_cigar(hit)}"])


def sam_lines(search: Search, hits: Iterable[Hit]) -> Iterator[str]:
    """A query's first hit is its primary line. One with no hit is unmapped."""
    _refuse_translation(search, "sam")
    tasks = tasks_of(search, "--format sam")
    reads, references = _names(tasks.queries, _READ_NAME), _names(tasks.subjects, _REFERENCE_NAME)
    if len(set(references)) < len(references):
        raise InputError("SAM needs each subject's name to be used once. Rename them, or give --format paf.")
    yield "@HD\tVN:1.6\tSO:unsorted\tGO:query\n"
    yield "".join(f"@SQ\tSN:{name}\tLN:{size}\n" for name, size in zip(references, tasks.subjects.lengths, strict=True))
    yield f"@PG\tID:gumbelkit\tPN:gumbelkit\tVN:{__version__}\n"

    def unmapped(indices: range) -> Iterator[str]:
        return (
            f"{reads[each]}\t{_UNMAPPED}\t*\t0\t0\t*\t*\t0\t0\t{_read(search, each, False)}\t*\n" for each in indices
        )

    done = 0
    for index, own in groupby(_aligned(hits), key=lambda hit: hit.query_index):
        yield from unmapped(range(done, index))
        yield from (_sam_line(search, hit, place > 0) for place, hit in enumerate(own))
        done = index + 1
    yield from unmapped(range(done, len(reads)))


def _sam_line(search: Search, hit: Hit, is_secondary: bool) -> str:
    minus = hit.strand == "minus"
    clips = [f"{size}S" if size else "" for size in (hit.qstart - 1, hit.qlen - hit.qend)][:: -1 if minus else 1]
    cells = [hit.qseqid, _REVERSE * minus + _SECONDARY * is_secondary, hit.sseqid, _span(hit)[0] + 1, _NO_QUALITY]
    read = "*" if is_secondary else _read(search, hit.query_index, minus)
    return _line(hit, [*cells, _cigar(hit).join(clips), "*", 0, 0, read, "*", *_score_tags(hit)])


def _read(search: Search, index: int, minus: bool) -> str:
    """SAM holds only nucleotides."""
    tasks = tasks_of(search, "--format sam")
    letters = tasks.judge.aligner.letters
    if letters.kind != "nucleotide":
        return "*"
    codes = letters.without_masks(tasks.queries.codes(index))
    text = "".join(map(letters.symbols.__getitem__, (letters.reverse_complement(codes) if minus else codes).tolist()))
    return re.sub("[^ACGTRYKMSWBDHVN]", "N", text.upper().replace("U", "T"))


def _names(records: Collection, allowed: re.Pattern[str]) -> list[str]:
    names = [records.name(index) for index in range(len(records))]
    for name in names:
        if not allowed.fullmatch(name):
            raise InputError(f"SAM does not allow the name {quoted(name)}. Rename it, or give --format paf.")
    return names


def _refuse_translation(search: Search, form: str) -> None:
    if search.scheme.translation:
        raise InputError(f"--format {form} cannot hold translated alignments. Give --format bed or blast.")


def _aligned(hits: Iterable[Hit]) -> Iterator[Hit]:
    return (hit for hit in hits if hit.length)


def _line(hit: Hit, cells: Iterable[object]) -> str:
    return (
        "\t".join(for_files(str(cell)) for cell in cells) + our_tags(hit.log10_evalue * math.log(10), hit.bits) + "\n"
    )


def _span(hit: Hit) -> tuple[int, int]:
    """In the subject, counted from 0, without its end."""
    return min(hit.sstart, hit.send) - 1, max(hit.sstart, hit.send)


def _sign(hit: Hit) -> str:
    return "-" if hit.strand == "minus" else "+"


def _matches(hit: Hit) -> int:
    return round(hit.pident * hit.length / 100)


def _score_tags(hit: Hit) -> list[str]:
    """AS is a whole number."""
    score = f"AS:i:{hit.score:.0f}" if hit.score.is_integer() else f"ZS:f:{hit.score:.12g}"
    return [f"NM:i:{hit.length - _matches(hit)}", score]


def _cigar(hit: Hit) -> str:
    """Along the subject's plus strand."""
    width = len(hit.qseq) // hit.length
    columns = zip(hit.qseq[::width], hit.sseq[::width], strict=True)
    steps = ["D" if query == "-" else "I" if subject == "-" else "M" for query, subject in columns]
    return "".join(f"{len(list(run))}{step}" for step, run in groupby(steps[:: -1 if hit.strand == "minus" else 1]))
