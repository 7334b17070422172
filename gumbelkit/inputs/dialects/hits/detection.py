"""Tells the format of a file of hits from its first lines."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gumbelkit.errors import InputError
from gumbelkit.inputs.dialects.hits.blocks import EmbossReport, Maf, is_emboss, is_maf
from gumbelkit.inputs.dialects.hits.entries import HitFile, Lines, is_sam_header
from gumbelkit.inputs.dialects.hits.hmmer import is_hmmer_table
from gumbelkit.inputs.dialects.hits.tables import HitTable
from gumbelkit.inputs.dialects.hits.tagged import Paf, Sam, is_paf, is_sam
from gumbelkit.inputs.dialects.profiles.detection import refuse_profile
from gumbelkit.inputs.files.text import open_bytes


@contextmanager
def open_lines(path: Path) -> Iterator[Lines]:
    with open_bytes(path, once=True) as stream:
        yield Lines(stream, path)


def hit_file(lines: Lines, needed: tuple[str, ...], columns: Mapping[str, str], rate: float | None) -> HitFile:
    """Columns that the user chose make it a table, whatever else it looks like."""
    rows = [line.rstrip("\r\n").split("\t") for _, line in lines.rows]
    refuse_profile("".join(line for _, line in lines.head[:100]), lines.path)
    if is_hmmer_table(lines):
        raise InputError(
            f"{lines.path} is a table of HMMER's, whose scores are bits under a profile. Give the profiles as "
            "--queries, and the sequences as --subjects."
        )
    if not columns:
        if any(map(is_paf, rows)):
            return Paf(lines, needed)
        if (rows and is_sam(rows[0])) or any(is_sam_header(line) for _, line in lines.head):
            return Sam(lines, needed)
        if is_maf(lines):
            return Maf(lines, needed)
        if is_emboss(lines):
            return EmbossReport(lines, needed)
    if rows and rows[0][0].startswith((">", "BLAST", "TBLAST")) and len(rows[0]) == 1 and "," not in rows[0][0]:
        found = "holds sequences" if rows[0][0][0] == ">" else "is a report"
        raise InputError(f"{lines.path} {found}, and a table of hits is needed, such as BLAST writes with -outfmt 7.")
    return HitTable(lines, needed, columns, rate)
