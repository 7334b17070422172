import os
import subprocess

import pytest
from helpers import COMMAND, SCHEMES

PAM30 = SCHEMES / "pam30-9-1.yaml"


@pytest.fixture
def unread(write, tmp_path):
    """Runs a command whose standard output has lost its reader, as after `| head`."""
    write("e.yaml", f"scheme: {PAM30}\nseed: 1\nmethods: [{{}}]\nbudget: {{samples: 1000}}\n")
    write("q.fa", ">q\nMKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRFKDLGEENFKALVLIAFAQYLQQ\n")

    def run(*words, unbuffered):
        reader, writer = os.pipe()
        os.close(reader)
        with os.fdopen(writer, "wb") as pipe:
            return subprocess.run(
                [*COMMAND, *map(str, words)],
                cwd=tmp_path,
                env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
                stdout=pipe,
                stderr=subprocess.PIPE,
                text=True,
            )

    return run


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    "words",
    [
        ("estimate", PAM30, "--seed", 1, "--out", "r.json"),
        ("run", "e.yaml", "--format", "json", "--out", "r.json"),
        ("check", PAM30, "--seed", 1, "--pairs", 500, "--lengths", 80, 90, "--format", "tsv", "--plot", "p.svg"),
        ("align", "q.fa", "q.fa", "--seed", 1, "--null", "scheme", "--plot", "p.svg"),
    ],
    ids=lambda words: words[0],
)
def test_files_are_written_though_the_reader_has_left(unread, tmp_path, words, unbuffered):
    ran = unread(*words, unbuffered=unbuffered)
    assert (tmp_path / words[-1]).stat().st_size > 0
    assert ran.returncode == 0
    assert "Broken" not in ran.stderr
