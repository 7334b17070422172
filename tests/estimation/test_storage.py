import json
from pathlib import Path

import pytest
from helpers import dna

import gumbelkit
from gumbelkit import GumbelkitError, InputError, load_result, save_result
from gumbelkit.inputs.files.atomic import writing

STORED = Path(__file__).parents[1] / "stored"


def test_a_result_opens_whole(blosum62, tmp_path):
    save_result(blosum62, tmp_path / "r.json")
    assert load_result(tmp_path / "r.json").to_dict() == blosum62.to_dict()


def test_files_of_format_1_still_open():
    result = load_result(STORED / "result-1.json")
    assert json.loads((STORED / "result-1.json").read_text())["K"] == result.K.to_dict()
    assert gumbelkit.evalue(result, 30, 400, 400).pvalue.value == pytest.approx(4.3e-4, rel=0.1)
    assert [row["status"] for row in gumbelkit.read_sweep(STORED / "sweep-1.jsonl")] == ["ok", "linear"]


def test_a_sweep_of_format_1_still_resumes(write):
    path = write("rows.jsonl", (STORED / "sweep-1.jsonl").read_text().splitlines(True)[0])
    assert gumbelkit.sweep(gumbelkit.load_sweep(STORED / "sweep-1.yaml"), path) == {"ok": 1, "linear": 1, "error": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade gumbelkit"),
        ({"format_version": None}, "not a gumbelkit result"),
        ({"lambda": {"value": "x", "stderr": 0}}, "damaged"),
        ({"K": {"value": -1, "stderr": 0}}, "damaged"),
        ({"K": {"value": float("nan"), "stderr": 0}}, "damaged"),
        ({"finite_size": {}}, "damaged: the field 'a_rows' is missing"),
        ({"covariance": {"matrix": [[1]]}}, "damaged"),
        ({"scheme": []}, "damaged"),
        ({"span": -1}, "damaged: its span cannot be -1"),
        ({"samples": -5}, "damaged"),
        ({"K": {"value": 0.04, "stderr": -1}}, "damaged"),
    ],
)
def test_damaged_results_are_named(blosum62, write, change, message):
    with pytest.raises(InputError, match=rf"r\.json: .*{message}"):
        load_result(write("r.json", json.dumps(blosum62.to_dict() | change)))


def test_a_cut_file_and_a_lambda_only_result(blosum62, write):
    with pytest.raises(InputError, match="not valid JSON"):
        load_result(write("r.json", json.dumps(blosum62.to_dict())[:500]))
    with pytest.raises(InputError, match="--parameters all"):
        gumbelkit.evalue(gumbelkit.estimate(dna(2, -3, 5, 2), parameters="lambda"), 30, 100, 100)


def test_a_failed_write_leaves_the_earlier_file(write, tmp_path):
    path = write("r.json", "earlier")
    with pytest.raises(GumbelkitError, match="No space"), writing(path) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("r.json", "earlier")]
