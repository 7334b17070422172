"""Real sequences for the benchmarks. SCOP40c is named on the command line; the rest come from Debian's packages."""

import subprocess
import sys
import tarfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from Bio import SeqIO

from gumbelkit.inputs.dialects.sequences import read_records

UNIPROT = Path("/usr/share/doc/mmseqs2/example-data/DB.fasta.gz")
HUMAN = Path("/usr/share/EMBOSS/test/embl/hum1.dat")
NANOPORE = Path("/usr/share/doc/seqkit-examples/tests/pcs109_5k.fq.gz")
MYCOBACTERIA = Path("/usr/share/doc/kmer-examples/test_data.tar.gz")
STAPHYLOCOCCUS = Path("/usr/share/doc/sibelia/examples/C-Sibelia/Staphylococcus_aureus/NCTC8325.fasta.gz")
RIBOSOMAL = Path("/usr/share/ncbi/data/Combined16SrRNA.nsq")
PIECE = 500

Named = tuple[str, str]


def _installed(path: Path, package: str) -> Path:
    if not path.exists():
        sys.exit(f"This benchmark reads {path}. Debian's package is {package}.")
    return path


def records(path: Path) -> list[Named]:
    return [(record.name, b"".join([record.text, *record.more]).decode().upper()) for record in read_records(path)]


def uniprot() -> list[str]:
    """The distinct proteins of 60 to 700 standard letters."""
    proteins = dict.fromkeys(letters for _, letters in records(_installed(UNIPROT, "mmseqs2-examples")))
    return [each for each in proteins if 60 <= len(each) <= 700 and set(each) <= set("ACDEFGHIKLMNPQRSTVWY")]


def nanopore_reads() -> list[str]:
    """5,000 reads of cDNA."""
    return [letters for _, letters in records(_installed(NANOPORE, "seqkit-examples"))]


def mycobacterium(species: str) -> str:
    """The genome of "tuberculosis", with 66% G+C, or of "leprae"."""
    accession = {"tuberculosis": "GCF_000195955", "leprae": "GCF_000195855"}[species]
    with tarfile.open(_installed(MYCOBACTERIA, "kmer-examples")) as archive:
        stream = archive.extractfile(next(name for name in archive.getnames() if accession in name))
        assert stream
        return b"".join(stream.read().splitlines()[1:]).decode().upper()


def staphylococcus() -> str:
    """The genome of S. aureus, with 33% G+C."""
    return records(_installed(STAPHYLOCOCCUS, "sibelia-examples"))[0][1]


def ribosomal_rna() -> list[str]:
    """Every hundredth of NCBI's 16S sequences."""
    database = _installed(RIBOSOMAL, "ncbi-rrna-data").with_suffix("")
    command = ["blastdbcmd", "-db", str(database), "-entry", "all", "-outfmt", "%s"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[99::100]


def _human_entries() -> list[Any]:
    return [entry for entry in SeqIO.parse(_installed(HUMAN, "emboss-test"), "embl") if entry.seq.defined]


def pieces(sequences: Iterable[Any], size: int) -> list[str]:
    """Those that are distinct and have no unknown base."""
    texts = (str(sequence).upper() for sequence in sequences)
    cut = (dna[first : first + size] for dna in texts for first in range(0, len(dna) - size + 1, size))
    return [piece for piece in dict.fromkeys(cut) if set(piece) <= set("ACGT")]


def contig() -> str:
    """BA000025, of 2.2 million letters."""
    return next(str(entry.seq).upper() for entry in _human_entries() if entry.id.startswith("BA000025"))


def human_dna() -> list[str]:
    return pieces((entry.seq for entry in _human_entries()), PIECE)


def coding_dna() -> list[str]:
    """Pieces of the spliced coding sequences that the human entries annotate."""
    genes = (
        feature.extract(entry.seq)
        for entry in _human_entries()
        for feature in entry.features
        if feature.type == "CDS" and not any(part.ref for part in feature.location.parts)
    )
    return pieces(genes, PIECE)


def against_reversed(
    queries: Sequence[str], subjects: Sequence[str], sizes: tuple[int, int], seed: int
) -> tuple[list[Named], list[Named]]:
    """Some sequences, and others reversed, so that every hit is false."""
    first, second = (np.random.default_rng(seed).permutation(len(each)) for each in (queries, subjects))
    return (
        [(f"q{index}", queries[index]) for index in first[: sizes[0]]],
        [(f"s{index}", subjects[index][::-1]) for index in second[sizes[0] :][: sizes[1]]],
    )


def write_fasta(path: Path, named: Sequence[Named]) -> Path:
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in named))
    return path
