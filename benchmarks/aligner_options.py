"""Runs each aligner with each of its scoring options, one at a time, and gives the output to `annotate`.

A run must either get the tool's own scores, or be told why not. A run with the defaults must get no warning.
The sequences are real, and Debian's packages are those of `aligners.py`, bowtie2, vsearch, mmseqs2-examples and
kmer-examples.
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement
from common import judge, require, row
from real_data import mycobacterium, uniprot, write_fasta

import gumbelkit
from gumbelkit.evalues.annotation import annotator
from gumbelkit.evalues.annotation.consistency import Evidence
from gumbelkit.inputs.dialects.hits.entries import SCORE
from gumbelkit.inputs.loaders.schemes import Draft

FILES = {
    "protein": ("pq.fa", "ps.fa"),
    "dna": ("dq.fa", "ds.fa"),
    "coding": ("cq.fa", "ps.fa"),
    "genes": ("ps.fa", "cq.fa"),
    "ciliate": ("xq.fa", "ps.fa"),
    "ciliate genes": ("ps.fa", "xq.fa"),
}
SET_UP = """
diamond makedb --in ps.fa -d diamond; lastdb -p last-protein ps.fa; lastdb last-dna ds.fa; bwa index ds.fa
bowtie2-build ds.fa bowtie; seqret -auto dq.fa d1.fa -firstonly; seqret -auto pq.fa p1.fa -firstonly
cp /usr/share/EMBOSS/data/EPAM120 own.mat
"""
SKEWED = "   A  C  G  T\nA  5 -6 -1 -7\nC -4  6 -7 -5\nG -6 -8  5 -3\nT -8 -2 -6  4\n"


class Runs(NamedTuple):
    """As in aligner_options.yaml, for one aligner and one form of output."""

    like: str
    kind: str
    command: str
    options: list[str]
    slack: float = 0.0


def all_runs() -> list[Runs]:
    found = []
    for entry in yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text()):
        for like, form in product(entry["like"].split(), entry.pop("forms", [""])):
            command = entry["command"].replace("TOOL", like).replace("FORM", form)
            found.append(Runs(**entry | {"like": like, "command": command}))
    return found


def write_sequences(folder: Path) -> None:
    """Reads of M. tuberculosis with errors, and proteins with changes, some as genes on either strand."""
    random, genome, proteins = np.random.default_rng(1), mycobacterium("tuberculosis"), uniprot()

    def changed(letters: str, share: float, alphabet: str) -> str:
        text = "".join(random.choice(list(alphabet)) if random.random() < share else each for each in letters)
        cut, put = len(text) // 3, 2 * len(text) // 3
        return text[:cut] + text[cut + 3 : put] + text[:2] + text[put:]

    def turned(sequences: list[str]) -> list[str]:
        return [reverse_complement(each) if index % 2 else each for index, each in enumerate(sequences)]

    contigs = [genome[start : start + 700] for start in range(100_000, 900_000, 100_000)]
    subjects = [each for each in proteins if 150 < len(each) < 300][:800:100]
    relatives = [changed(each[10:-10], 0.3, "ACDEFGHIKLMNPQRSTVWY") for each in subjects]
    codons = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}
    genes, ciliate = (
        [genome[:40] + "".join(map(code.get, protein, protein)) for protein in relatives]
        for code in (codons, codons | {"Q": "TAA"})
    )
    reads = turned([changed(each[200:500], 0.03, "ACGT") for each in contigs])
    for name, sequences in {
        "ds": contigs,
        "dq": reads,
        "ps": subjects,
        "pq": relatives,
        "cq": turned(genes),
        "xq": turned(ciliate),
    }.items():
        write_fasta(folder / f"{name}.fa", [(f"{name}{index}", each) for index, each in enumerate(sequences)])
    (folder / "skewed.mat").write_text(SKEWED)


def shell(command: str, kind: str, folder: Path) -> str:
    filled = re.sub(r"(?<![-\w])[QS]\b", lambda match: FILES[kind][match[0] == "S"], command)
    return subprocess.run(filled, shell=True, cwd=folder, capture_output=True, text=True).stdout


def unwritten_scores(runs: Runs, command: str, folder: Path) -> list[float] | None:
    """The tables of the FASTA package and vsearch's SAM hold no raw score, so the tool is run again for it."""
    if runs.like == "vsearch":
        text = shell(command.replace("--samheader --samout", "--userfields raw --userout"), runs.kind, folder)
        return list(map(float, text.split()))
    if runs.like.endswith("36"):
        report = shell(command.replace(" -m 8C", ""), runs.kind, folder)
        return [float(each) for each in re.findall(r"(?:Waterman|Eggert|global/local|N-W\)) score: (-?\d+)", report)]
    return None


def outcome(runs: Runs, option: str, folder: Path) -> tuple[str, str]:
    """One word, and what was said or found."""
    command, samples = runs.command.replace("{}", option), list[Any]()
    # Only genes of a ciliate show another genetic code.
    if re.search(r"gencode|-G6|-t 6", option):
        runs = runs._replace(kind="ciliate" if runs.kind == "coding" else "ciliate genes")
    (folder / "hits").write_text(shell(command, runs.kind, folder))
    queries, subjects = (folder / name for name in FILES[runs.kind])
    said: dict[str, Any] = {"warnings": [], "notes": []}

    def watched(hits: Any, rows: Any, *rest: Any) -> Evidence:
        samples.extend(rows)
        return Evidence(hits, rows, *rest)

    annotator.Evidence = watched  # type: ignore[assignment, misc]
    try:
        source = Draft.of(None, {"like": runs.like})
        "".join(gumbelkit.annotate(source, folder / "hits", queries=queries, subjects=subjects, **said))
    except gumbelkit.GumbelkitError as error:
        return "refused", str(error)
    if not samples:
        return "no hits", ""
    # That a scheme has no Gumbel law is true of water's default, and is no word on the file.
    if warnings := [each for each in said["warnings"] if "hits" in each]:
        return "warned", warnings[0]
    if runs.slack == np.inf:
        return "adjusted", ""
    theirs = unwritten_scores(runs, command, folder) or [float(each.entry.values.get(SCORE, "nan")) for each in samples]
    ours = [each.realigned for each in samples]
    # An aligner's heuristics may stop short of the best alignment in a weak hit, so the eight best are compared.
    theirs, ours = (sorted(each, reverse=True)[:8] for each in (theirs, ours))
    if len(theirs) == len(ours) and np.abs(np.subtract(theirs, ours)).max() <= runs.slack:
        return "reproduced", ""
    if notes := [each for each in said["notes"] if "is not the best" in each]:
        return "noted", notes[0]
    return "WRONG", f"{theirs} there, {ours} here"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", help="names of aligners")
    only, counts, alarms = parser.parse_args().only, Counter[str](), 0
    require(*sorted({runs.command.split()[0] for runs in all_runs()}))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_sequences(folder)
        subprocess.run(SET_UP, shell=True, cwd=folder, check=True, capture_output=True)
        for runs in (each for each in all_runs() if not only or each.like in only):
            for option in ["", *runs.options]:
                word, detail = outcome(runs, option, folder)
                counts[word] += 1
                alarms += not option and word not in ("reproduced", "adjusted")
                row(runs.command.replace("{}", f"**{option}**"), word, detail.replace(f"{name}/", "")[:200])
    print(dict(counts))
    judge([("runs that are silently wrong", counts["WRONG"], 0, 0), ("default runs that are not clean", alarms, 0, 0)])


if __name__ == "__main__":
    main()
