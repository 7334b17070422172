"""Runs ten aligners, gives each one's own output to `annotate`, and sets their scores against ours.

Debian's packages are ncbi-blast+, diamond-aligner, mmseqs2, last-align, lastz, fasta3, emboss, minimap2 and bwa.
With --keep FOLDER, the outputs are saved there; `tests/evalues/outputs/` holds them.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from common import ROOT, judge, require, row

import gumbelkit
from gumbelkit.evalues.annotation.stated import completed
from gumbelkit.inputs.dialects.hits.detection import hit_file, open_lines
from gumbelkit.inputs.dialects.hits.entries import SCORE
from gumbelkit.inputs.loaders.schemes import Draft

SEQUENCES = ROOT / "schemes" / "sequences"
FILES = {
    "protein": ("protein-queries.fa", "protein-subjects.fa"),
    "dna": ("dna-queries.fa", "dna-subjects.fa"),
    "translated": ("coding-queries.fa", "protein-subjects.fa"),
    "tblastn": ("protein-subjects.fa", "coding-queries.fa"),
}
# Neither the scores nor the gap costs are symmetric, so a tool's choice of rows shows.
SKEWED = "   A  C  G  T\nA  5 -6 -1 -7\nC -4  6 -7 -5\nG -6 -8  5 -3\nT -8 -2 -6  4\n"
SET_UP = """
makeblastdb -in protein-subjects.fa -dbtype prot -out protein; makeblastdb -in dna-subjects.fa -dbtype nucl -out dna
diamond makedb --in protein-subjects.fa -d diamond
lastdb -p last-protein protein-subjects.fa; lastdb last-dna dna-subjects.fa
bwa index dna-subjects.fa
"""


class Case(NamedTuple):
    """In `command`, Q and S are the files. `slack` is how far the tool's own rounding can move a score."""

    output: str
    kind: str
    scheme: dict[str, Any]
    command: str
    slack: float = 0.0


def like(tool: str, **more: Any) -> dict[str, Any]:
    return {"like": tool, **more}


BLAST = "-evalue 1e-5 -query Q -outfmt"
DIAMOND = "--masking 0 --header verbose --outfmt 6 qseqid sseqid score qlen slen"
MMSEQS = "mmseqs easy-search Q S /dev/stdout tmp -v 0 --threads 1 --comp-bias-corr 0"
RAW = "--format-mode 4 --format-output query,target,raw,qlen,tlen"
UNADJUSTED = "-comp_based_stats 0 -seg no"
OTHER_DIAMOND = "-q Q -d diamond --quiet --masking 0 --comp-based-stats 0"
SIDES = {"deletion": {"open": 9, "extend": 3}, "insertion": {"open": 14, "extend": 2}}
CASES = [
    Case("blastp-6.tsv", "protein", like("blastp"), f"blastp -db protein {BLAST} 6"),
    Case(
        "blastp-6-more.tsv",
        "protein",
        like("blastp"),
        f"blastp -db protein -comp_based_stats 0 {BLAST} '6 std qlen slen score'",
    ),
    Case(
        "blastp-7.tsv",
        "protein",
        like("blastp", matrix="PAM70"),
        f"blastp -db protein -matrix PAM70 -comp_based_stats 0 {BLAST} '7 std score qlen slen'",
    ),
    Case("blastn-7.tsv", "dna", like("blastn"), f"blastn -task blastn -db dna {BLAST} '7 std score qlen slen'"),
    Case(
        "megablast-6.tsv",
        "dna",
        like("megablast"),
        f"blastn -db dna -xdrop_gap 60 {BLAST} '6 qseqid sseqid score qlen slen'",
        0.5,
    ),
    Case(
        "blastx-6.tsv",
        "translated",
        like("blastx"),
        f"blastx -db protein -comp_based_stats 0 -seg no {BLAST} '6 std score qlen slen'",
    ),
    Case(
        "tblastn-6.tsv",
        "tblastn",
        like("tblastn"),
        f"tblastn -subject S -comp_based_stats 0 -seg no {BLAST} '6 std score qlen slen'",
    ),
    Case(
        "blastn-short-6.tsv",
        "dna",
        like("blastn-short"),
        f"blastn -task blastn-short -db dna {BLAST} '6 std score qlen slen'",
    ),
    Case("diamond.tsv", "protein", like("diamond"), "diamond blastp -q Q -d diamond --quiet"),
    Case(
        "diamond-header.tsv",
        "protein",
        like("diamond"),
        f"diamond blastp -q Q -d diamond --quiet --comp-based-stats 0 {DIAMOND}",
    ),
    Case(
        "diamond-blastx.tsv",
        "translated",
        like("diamond", translated={"frameshift": 15}),
        f"diamond blastx -q Q -d diamond --quiet -F 15 {DIAMOND}",
    ),
    Case("mmseqs2.m8", "protein", like("mmseqs2"), MMSEQS),
    Case("mmseqs2-raw.tsv", "protein", like("mmseqs2"), f"{MMSEQS} {RAW}", 2),
    Case("mmseqs2-dna.tsv", "dna", like("mmseqs2"), f"{MMSEQS} --search-type 3 {RAW}", 1),
    Case("last.tab", "protein", like("last"), "lastal -fTAB last-protein Q"),
    Case("last.maf", "dna", like("last"), "lastal last-dna Q"),
    Case("last-blasttab.tsv", "protein", like("last"), "lastal -fBlastTab last-protein Q"),
    Case(
        "last-blasttab-plus.tsv",
        "dna",
        like("last", matrix="skewed.mat", gaps=SIDES),
        "lastal -fBlastTab+ -p skewed.mat -a9 -b3 -A14 -B2 last-dna Q",
    ),
    Case(
        "last-frameshift.tab",
        "translated",
        like("last", translated={"frameshift": 15}),
        "lastal -F15 -fTAB last-protein Q",
    ),
    Case("lastz.tsv", "dna", like("lastz"), "lastz 'S[multiple]' Q --format=general"),
    Case(
        "lastz-skewed.tsv",
        "dna",
        like("lastz", matrix="skewed.mat", gaps=SIDES["deletion"]),
        "lastz 'S[multiple]' Q --format=general- --scores=skewed.mat --gap=9,3 --hspthresh=150 --ydrop=400",
    ),
    Case("ssearch36-8.tsv", "protein", like("ssearch36"), "ssearch36 -q -E 1e-5 -m 8 Q S"),
    Case("ssearch36-8C.tsv", "protein", like("ssearch36", matrix="VT160"), "ssearch36 -q -E 1e-5 -s VT160 -m 8C Q S"),
    Case("ssearch36-dna.tsv", "dna", like("ssearch36"), "ssearch36 -q -E 1e-5 -m 8 Q S"),
    Case("water.txt", "protein", like("water"), "water Q S -auto -stdout"),
    Case(
        "water-skewed.txt",
        "dna",
        like("water", matrix="skewed.mat", gaps={"open": 12, "extend": 3}),
        "water Q S -auto -stdout -datafile skewed.mat -gapopen 12 -gapextend 3",
    ),
    Case("minimap2.paf", "dna", like("minimap2"), "minimap2 -c S Q"),
    Case("minimap2.sam", "dna", like("minimap2"), "minimap2 -a S Q"),
    Case("bwa.sam", "dna", like("bwa"), "bwa mem S Q"),
    # Each of these has another scheme than the tool's default. Where no keys are given, the file must state it.
    Case("blastp.xml", "protein", like("blastp"), f"blastp -db protein -matrix PAM70 {UNADJUSTED} {BLAST} 5"),
    Case("blastx-2.xml", "translated", like("blastx"), f"blastx -db protein -matrix BLOSUM45 {UNADJUSTED} {BLAST} 16"),
    Case("tblastn.json", "tblastn", like("tblastn"), f"tblastn -subject S -matrix BLOSUM80 {UNADJUSTED} {BLAST} 15"),
    Case("blastn.json", "dna", like("blastn"), f"blastn -task blastn -db dna -reward 1 -penalty -2 {BLAST} 15"),
    Case("diamond.sam", "protein", like("diamond"), f"diamond blastp {OTHER_DIAMOND} --matrix BLOSUM45 --outfmt 101"),
    Case("diamond-blastx.sam", "translated", like("diamond"), f"diamond blastx {OTHER_DIAMOND} --gapopen 12 -f 101"),
    Case(
        "mmseqs2-gaps.tsv",
        "protein",
        like("mmseqs2", gaps={"open": 13, "extend": 2}),
        f"{MMSEQS} --gap-open 13 --gap-extend 2 {RAW}",
        2,
    ),
    Case("last-pam30.maf", "protein", like("last"), "lastal -p PAM30 last-protein Q"),
    Case("ssearch36-gaps.tsv", "protein", like("ssearch36"), "ssearch36 -q -E 1e-5 -s BP62 -f -13 -m 8C Q S"),
    Case("ssearch36-scores.tsv", "dna", like("ssearch36"), "ssearch36 -q -E 1e-5 -r +2/-3 -f -5 -g -2 -m 8C Q S"),
    Case("minimap2-hifi.sam", "dna", like("minimap2"), "minimap2 -ax map-hifi S Q"),
    Case(
        "minimap2-hifi.paf",
        "dna",
        like(
            "minimap2", matrix={"match": 1, "mismatch": -4}, gaps=[{"open": 6, "extend": 2}, {"open": 26, "extend": 1}]
        ),
        "minimap2 -cx map-hifi S Q",
    ),
    Case("bwa-scores.sam", "dna", like("bwa"), "bwa mem -A 2 -B 5 S Q"),
]
# What each recipe of the manual leaves out: the kind of sequences, the files, and the flags that its remark asks for.
RECIPES = {
    "blastp": ("protein", "-db protein -query Q", ""),
    **dict.fromkeys(("blastn", "blastn-short", "megablast"), ("dna", "-db dna -query Q", "")),
    "blastx": ("translated", "-db protein -query Q", ""),
    "tblastn": ("tblastn", "-subject S -query Q", ""),
    "diamond": ("protein", "-q Q -d diamond", ""),
    "mmseqs2": ("protein", "Q S /dev/stdout tmp -v 0", "--matrix BLOSUM62"),
    "last": ("protein", "last-protein Q", ""),
    "lastz": ("dna", "'S[multiple]' Q", ""),
    "minimap2": ("dna", "S Q", ""),
    "bwa": ("dna", "S Q", ""),
}


def shell(command: str, kind: str, folder: Path) -> str:
    filled = re.sub(r"(?<![-\w])[QS]\b", lambda match: FILES[kind][match[0] == "S"], command)
    if "/dev/stdout" in filled:
        filled = filled.replace("/dev/stdout", "out") + "; cat out"
    return subprocess.run(filled, shell=True, cwd=folder, check=True, capture_output=True, text=True).stdout


def own_scores(case: Case, path: Path) -> list[float]:
    """Empty if the format has none. ssearch36 gives them only in its report."""
    if case.command.startswith("ssearch36"):
        report = shell(re.sub(r" -m 8C?", "", case.command), case.kind, path.parent)
        return [float(score) for score in re.findall(r"Smith-Waterman score: (\d+)", report)]
    try:
        with open_lines(path) as lines:
            return [float(each.values[SCORE]) for each in hit_file(lines, (SCORE,), {}, 0.3) if SCORE in each.values]
    except gumbelkit.InputError:
        return []


def our_scores(case: Case, path: Path) -> list[float]:
    """Tags hold no score, so for PAF and SAM it is found from the bits."""
    matrix = {"matrix": path.with_name("skewed.mat")} if case.scheme.get("matrix") == "skewed.mat" else {}
    queries, subjects = (path.with_name(name) for name in FILES[case.kind])
    source: Any = Draft.of(None, case.scheme | matrix)
    if path.suffix in (".paf", ".sam"):
        with open_lines(path) as lines:
            source = gumbelkit.estimate(completed(source, lines)[0].build(lines.origin.search), seed=1)
    text = "".join(gumbelkit.annotate(source, path, queries=queries, subjects=subjects, seed=1))
    if bits := re.findall(r"\tZB:f:(\S+)", text):
        zero, one = gumbelkit.evalue(source, [0, 1], 1000, 1000).bits.value
        return [round((float(each) - zero) / (one - zero)) for each in bits]
    named = re.findall(r"gumbelkit_score(?:=|: )(\S+)", text)
    rows = [
        line.split("\t") for line in text.splitlines() if "\t" in line and line[0] != "#" and "gumbelkit" not in line
    ]
    return list(map(float, named or [cells[-3] for cells in rows]))


def recipe_faults(folder: Path) -> int:
    """Runs each command of the manual's table as written, and then `annotate` without the sequences."""
    manual, faults = (ROOT / "docs" / "aligners.md").read_text(), 0
    row("recipe", "warnings and errors")
    for tool, command in re.findall(r"^\| `([\w-]+)` \|[^|]*\| `([^`]+)`", manual, re.MULTILINE):
        kind, files, flags = RECIPES[tool]
        (folder / "hits").write_text(shell(f"{command} {files}", kind, folder))
        arguments = [sys.executable, "-m", "gumbelkit", "annotate", "--like", tool, "hits", *flags.split()]
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True)
        messages = [line for line in done.stderr.splitlines() if line.startswith(("Warning", "Error"))]
        # A table does not show whether the scores were adjusted, and chance hits may be too short for the formula.
        messages = [line for line in messages if "Unless it is run with" not in line and "so short" not in line]
        faults += bool(messages or done.returncode)
        row(command, " ".join(messages))
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path)
    keep, failures = parser.parse_args().keep, 0
    require(*sorted({case.command.split()[0] for case in CASES}))
    row("output", "the tool's scores", "ours", "")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(SEQUENCES, Path(name) / "work"))
        (folder / "skewed.mat").write_text(SKEWED)
        shell(SET_UP, "dna", folder)
        for case in CASES:
            (path := folder / case.output).write_text(shell(case.command, case.kind, folder))
            theirs, ours = own_scores(case, path), our_scores(case, path)
            agree = bool(ours) and (
                not theirs or all(abs(a - b) <= case.slack for a, b in zip(theirs, ours, strict=True))
            )
            failures += not agree
            row(
                case.output,
                *(" ".join(f"{score:g}" for score in each) for each in (theirs, ours)),
                "" if agree else "DIFFER",
            )
            if keep:
                shutil.copy(path, keep)
        faults = recipe_faults(folder)
    judge([("outputs whose scores are not ours", failures, 0, 0), ("recipes that fail or warn", faults, 0, 0)])


if __name__ == "__main__":
    main()
