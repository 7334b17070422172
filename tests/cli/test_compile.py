import subprocess

from helpers import COMMAND, SCHEMES, SEQUENCES

PROTEINS = SCHEMES / "tutorial" / "proteins.fa"
DNA = SEQUENCES / "dna-queries.fa", SEQUENCES / "dna-subjects.fa"
JOBS = [
    ("estimate", "--matrix", "PAM250", "--gap-open", 14, "--gap-extend", 2, "--rel-error", 0.01),
    ("evalue", "--like", "megablast", "--score", 15, "--lengths", 50, 80, "--method", "simulate"),
    ("align", PROTEINS, PROTEINS, "--max-evalue", 0.01),
    ("align", *DNA, "--like", "minimap2", "--hits-per-pair", "all"),
    ("align", SEQUENCES / "coding-queries.fa", PROTEINS, "--statistic", "sum"),
]


def test_after_compile_no_common_job_compiles():
    def messages(*arguments):
        return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=True).stderr

    assert "The kernels are in" in messages("compile")
    assert [job for job in JOBS if "Compiling" in messages(*job)] == []
