import subprocess

import numpy as np
from helpers import COMMAND, SCHEMES, SEQUENCES, drawn, grid

PROTEINS = SCHEMES / "tutorial" / "proteins.fa"
DNA = SEQUENCES / "dna-queries.fa", SEQUENCES / "dna-subjects.fa"
JOBS = [
    ("estimate", "--matrix", "PAM250", "--gap-open", 14, "--gap-extend", 2, "--rel-error", 0.01),
    ("evalue", "--like", "megablast", "--score", 15, "--lengths", 50, 80, "--method", "simulate"),
    ("threshold", DNA[0], "--like", "edlib", "--mode", "glocal", "--pvalue", 0.001, "--subject-length", 300),
    ("align", SCHEMES / "tutorial" / "flavodoxins.sto", PROTEINS),
    ("align", PROTEINS, PROTEINS, "--max-evalue", 0.01),
    ("align", *DNA, "--like", "minimap2", "--hits-per-pair", "all"),
    ("align", SEQUENCES / "coding-queries.fa", PROTEINS, "--statistic", "sum"),
]


def test_after_compile_no_common_job_compiles(write):
    def messages(*arguments):
        return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=True).stderr

    assert "The kernels are in" in messages("compile")
    letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghij"
    matrix = write("mu.mat", grid(letters, 8 * np.eye(36) - 1 - np.add.outer(range(36), range(36)) % 3))
    chains = write(
        "mu.fa", "".join(f">{k}\n{each}\n" for k, each in enumerate(drawn(np.random.default_rng(1), letters, 9, 90)))
    )
    mu = "align", chains, chains, "--matrix", matrix, "--frequencies", "uniform", "--gap-open", 6, "--gap-extend", 1
    assert [job for job in [*JOBS, mu] if "Compiling" in messages(*job)] == []
