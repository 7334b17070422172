"""BLAST's reports in XML and JSON, turned into the lines of a table. Biopython parses the XML."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers.expat import ExpatError

from gumbelkit import limits
from gumbelkit.errors import InputError, quoted
from gumbelkit.inputs.files.text import encoding_of

_COLUMNS = "qseqid sseqid pident length mismatch gapopen qstart qend sstart send evalue bitscore score qlen slen"
# BLAST makes up such an id where it did not parse the name, which then starts the title.
_MADE_UP_ID = re.compile(r"(lcl\|)?(Query|Subject)_\d+|gnl\|BL_ORD_ID\|\d+")
_NUMBERED = re.compile(r"\d+(_0)?")
_XML_PARAMETERS = re.compile(r"<Parameters>(.*?)</Parameters>", re.DOTALL)
_XML_PARAMETER = re.compile(r"<(?:Parameters_)?([\w-]+)>([^<]*)<")
_GAP = re.compile("-+")
_HEAD_BYTES = 2**16
_REMEDY = "Check that the search finished, or run it with -outfmt '7 std score qlen slen'."


class _Record(NamedTuple):
    """A query or a subject."""

    identifier: str
    title: str
    length: int
    is_numbered: bool = False
    """Whether a bare number is a made-up id too, as in DIAMOND's reports."""

    @property
    def name(self) -> str:
        made_up = _MADE_UP_ID.fullmatch(self.identifier) or (self.is_numbered and _NUMBERED.fullmatch(self.identifier))
        return (self.title if made_up and self.title.strip() else self.identifier).split()[0]


class _Side(NamedTuple):
    """One sequence's part of an alignment."""

    start: int
    end: int
    frame: int
    letters: str

    @property
    def ends(self) -> tuple[int, int]:
        """They run backwards on the minus strand. A report shows that by the frame, if the DNA is translated."""
        return (self.end, self.start) if self.frame < 0 and self.start < self.end else (self.start, self.end)


def report_lines(stream: Any, path: Path) -> Iterator[str] | None:
    """None unless the stream holds XML or JSON."""
    head = stream.peek(4096)[:4096]
    encoding = encoding_of(head, path)
    start = head.decode(encoding, errors="ignore").lstrip()
    if re.match(r"<\?xml|<BlastOutput|<BlastXML2", start):
        if not re.search("<BlastOutput|<BlastXML2", start):
            raise InputError(f"{path} is XML, but not BLAST's. Give BLAST's -outfmt 5 or 16, or a table.")
        longer = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES].decode(encoding, errors="ignore")
        return _guarded(_xml_lines(io.TextIOWrapper(stream, encoding), longer), path, "XML")
    if re.match(r'\{\s*"', start):
        if not re.match(r'\{\s*"BlastOutput2"', start):
            raise InputError(f"{path} is JSON, but not a report of BLAST's. Give BLAST's -outfmt 15, or a table.")
        return _guarded(_json_lines(stream, path, encoding), path, "JSON")
    return None


def _guarded(lines: Iterator[str], path: Path, form: str) -> Iterator[str]:
    try:
        yield from lines
    except (InputError, UnicodeDecodeError):
        raise
    except (ExpatError, ValueError, LookupError, TypeError, AttributeError, AssertionError, RecursionError) as error:
        raise InputError(
            f"{path} is not a whole report in BLAST's {form}: {quoted(str(error), 100)}. {_REMEDY}"
        ) from None


def _heading(program: str, tool: str, scoring: dict[str, Any]) -> Iterator[str]:
    """`origin_in` reads this comment."""
    fields = {"program": program.lower(), "tool": tool, **scoring}
    stated = (f"{key}={''.join(str(value).split())}" for key, value in fields.items() if value not in (None, ""))
    yield f"# Report: {' '.join(stated)}\n"
    yield _COLUMNS.replace(" ", "\t") + "\n"


def _row(query: _Record, subject: _Record, sides: tuple[_Side, _Side], numbers: tuple[Any, Any, Any]) -> str:
    """`numbers` are the E-value, the bit score and the raw score."""
    pairs = list(zip(sides[0].letters.upper(), sides[1].letters.upper(), strict=True))
    identical = sum(first == second for first, second in pairs)
    mismatches = sum("-" not in pair for pair in pairs) - identical
    gaps = sum(len(_GAP.findall(side.letters)) for side in sides)
    cells = [query.name, subject.name, f"{100 * identical / max(len(pairs), 1):.3f}", len(pairs), mismatches, gaps]
    cells += [
        *sides[0].ends,
        *sides[1].ends,
        *(f"{float(each):.12g}" for each in numbers),
        query.length,
        subject.length,
    ]
    return "\t".join(map(str, cells)) + "\n"


def _xml_lines(text: io.TextIOWrapper, head: str) -> Iterator[str]:
    """Biopython passes over some parameters, such as the genetic code, so those in the `head` are added."""
    from Bio.Blast import NCBIXML

    for number, search in enumerate(NCBIXML.parse(text)):
        if not number:
            scoring = {"matrix": search.matrix, "sc_match": search.sc_match, "sc_mismatch": search.sc_mismatch}
            scoring["gap_open"], scoring["gap_extend"] = search.gap_penalties
            # The newer formats leave out cbs where it is 0, and the first never has it.
            scoring["cbs"] = 0 if "<BlastXML2" in head else None
            stated = _XML_PARAMETER.findall("".join(_XML_PARAMETERS.findall(head)[:1]))
            scoring |= {name.replace("-", "_"): value for name, value in stated}
            tool = "diamond" if "DIAMOND" in search.reference else "blast"
            yield from _heading(search.application, tool, scoring)
        query = _Record(search.query_id, search.query, search.query_length, tool == "diamond")
        for hit, description in zip(search.alignments, search.descriptions, strict=True):
            subject = _Record(hit.hit_id, hit.hit_def, hit.length, tool == "diamond")
            # The second version of the format lists each name of an identical sequence.
            if items := getattr(description, "items", None):
                subject = _Record(items[0].id, items[0].title or "", hit.length)
            for hsp in hit.hsps:
                frames = (*hsp.frame, 0, 0)
                # Where only one frame is given, it is that of the DNA.
                if len(hsp.frame) == 1 and search.application.upper() == "TBLASTN":
                    frames = (0, hsp.frame[0])
                sides = (
                    _Side(hsp.query_start, hsp.query_end, frames[0], hsp.query),
                    _Side(hsp.sbjct_start, hsp.sbjct_end, frames[1], hsp.sbjct),
                )
                yield _row(query, subject, sides, (hsp.expect, hsp.bits, hsp.score))


def _json_lines(stream: Any, path: Path, encoding: str) -> Iterator[str]:
    data = stream.read(limits.JSON_BYTES + 1)
    if len(data) > limits.JSON_BYTES:
        raise InputError(f"{path} is larger than the limit of {limits.JSON_BYTES // 2**20} MiB. Give XML or a table.")
    reports = json.loads(data.decode(encoding))["BlastOutput2"]
    for number, each in enumerate(reports if isinstance(reports, list) else [reports]):
        report = each["report"]
        if not number:
            yield from _heading(report["program"], "blast", {"cbs": 0} | report["params"])
        results = report["results"]
        rounds = [iteration["search"] for iteration in results.get("iterations", [])]
        for search in rounds or results.get("bl2seq") or [results["search"]]:
            yield from _json_rows(search)


def _json_rows(search: dict[str, Any]) -> Iterator[str]:
    query = _Record(search["query_id"], search.get("query_title", ""), search["query_len"])
    for hit in search.get("hits", []):
        first = hit["description"][0]
        subject = _Record(first["id"], first.get("title", ""), hit["len"])
        for hsp in hit["hsps"]:
            sides = (
                _Side(hsp["query_from"], hsp["query_to"], hsp.get("query_frame", 0), hsp["qseq"]),
                _Side(hsp["hit_from"], hsp["hit_to"], hsp.get("hit_frame", 0), hsp["hseq"]),
            )
            yield _row(query, subject, sides, (hsp["evalue"], hsp["bit_score"], hsp["score"]))
