import bz2
import gzip
import json
import lzma
import subprocess

import pytest
from helpers import COMMAND, SEQUENCES, cli

import gumbelkit

SCHEME = "matrix: m.txt\nfrequencies: f.txt\ngaps: none\n"


@pytest.fixture
def folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("m.txt", "  A C\nA 1 -2\nC -2 1\n")
    write("f.txt", "A 1\nC 1\n")
    write("s.yaml", SCHEME)
    write("e.yaml", "scheme: s.yaml\nmethods: [{}]\nbudget: {samples: 200}\n")
    write("w.yaml", "scheme: s.yaml\nvary: {frequencies: [f.txt, uniform]}\n")
    write("h.tsv", "score\tqlen\tslen\n30\t100\t100\n")
    write("q.fa", ">q\nACCA\n")
    (tmp_path / "link.svg").symlink_to("f.txt")
    (tmp_path / "hard").hardlink_to("m.txt")
    return tmp_path


@pytest.mark.parametrize(
    "line",
    [
        "estimate s.yaml --out s.yaml",
        "estimate s.yaml --out link.svg",
        "estimate s.yaml --out hard",
        "run e.yaml --out m.txt",
        "run e.yaml --out same.svg --plot same.svg",
        "check s.yaml --plot link.svg",
        "sweep w.yaml --out r.jsonl --table w.yaml",
        "sweep w.yaml --out r.jsonl --table f.txt",
        "sweep w.yaml --out r.jsonl --table r.jsonl",
        "annotate s.yaml h.tsv --out h.tsv",
        "align q.fa q.fa --out q.fa",
    ],
)
def test_no_output_replaces_a_file_of_the_run(folder, line):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    ran = cli(*line.split())
    assert (ran.status, "its own" in ran.err) == (2, True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_name_gets_compressed_content(folder, suffix, module):
    cli("estimate", "s.yaml", "--out", f"r.json.{suffix}")
    stored = json.loads(module.decompress((folder / f"r.json.{suffix}").read_bytes()))
    assert gumbelkit.load_result(f"r.json.{suffix}").to_dict() == stored
    cli("annotate", f"r.json.{suffix}", "h.tsv", "--out", f"h.tsv.{suffix}")
    assert b"gumbelkit_bits" in module.decompress((folder / f"h.tsv.{suffix}").read_bytes())
    assert "cannot resume" in cli("sweep", "w.yaml", "--out", f"r.jsonl.{suffix}").err


@pytest.mark.parametrize(
    ("line", "piped"),
    [
        ("export -", "r.json"),
        ("export -", "s.yaml"),
        ("export --matrix - --no-gaps --frequencies uniform", "m.txt"),
        ("export --matrix m.txt --no-gaps --frequencies -", "f.txt"),
        ("annotate r.json -", "h.tsv"),
        ("annotate - h.tsv", "r.json"),
        ("align - q.fa --scheme r.json --seed 1", "q.fa"),
    ],
)
def test_a_dash_is_standard_input(folder, line, piped):
    cli("estimate", "s.yaml", "--out", "r.json")
    expected = cli(*(piped if word == "-" else word for word in line.split()))
    ran = cli(*line.split(), stdin=gzip.compress((folder / piped).read_bytes()))
    assert (ran.status, ran.out) == (0, expected.out)


def test_a_result_from_a_real_pipe(folder):
    cli("estimate", "s.yaml", "--out", "r.json")
    piped = subprocess.run(
        [*COMMAND, "export", "/dev/stdin"], input=(folder / "r.json").read_bytes(), capture_output=True
    )
    assert piped.stdout.decode() == cli("export", "r.json").out


def test_one_pipe_cannot_be_two_files():
    assert "only once" in cli("align", "-", "-", stdin=(SEQUENCES / "dna-queries.fa").read_bytes()).err
