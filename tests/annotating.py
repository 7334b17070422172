"""For the tests of `annotate`. The outputs are the aligners' own, on the files in schemes/sequences."""

from helpers import ROOT, SEQUENCES, cli

OUTPUTS = ROOT / "tests" / "evalues" / "outputs"
PROTEIN = "--queries", SEQUENCES / "protein-queries.fa", "--subjects", SEQUENCES / "protein-subjects.fa"
DNA = "--queries", SEQUENCES / "dna-queries.fa", "--subjects", SEQUENCES / "dna-subjects.fa"


def annotate(*arguments):
    ran = cli("annotate", *arguments, "--seed", 1)
    assert ran.status == 0, ran.err
    return ran


def evalues(text):
    return [float(line.split("\t")[-2]) for line in text.splitlines() if line[:1] != "#" and line.count("\t") > 2]
