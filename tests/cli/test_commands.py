import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from helpers import COMMAND, SCHEMES, assert_agree, cli, heed_ctrl_c

import gumbelkit

PAM30 = SCHEMES / "pam30-9-1.yaml"
GRID = """
scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}
seed: 1
budget: [{samples: 1000}, {samples: 3000}]
replicates: 3
reference: 0.2951
methods: [{name: "=1+1 [red]$x^$ \\e[2J"}]
grid: {stopping: [{type: ladder, at: [1, 2]}, {type: fixed, at: [10, 20]}]}
"""


def as_json(*arguments):
    ran = cli(*arguments, "--format", "json")
    assert ran.status == 0, ran.err
    return json.loads(ran.out, parse_constant=pytest.fail)


def test_help_and_version_do_not_import_numba():
    for flag, expected in (("--help", "estimate"), ("--version", gumbelkit.__version__)):
        ran = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], flag], capture_output=True, text=True)
        assert expected in ran.stdout
        assert "numba" not in ran.stderr


def test_estimate_prints_what_the_library_returns():
    flags = as_json("estimate", "--matrix", "PAM30", "--gap-open", 9, "--gap-extend", 1, "--seed", 3)
    library = gumbelkit.estimate(gumbelkit.load_scheme(PAM30), seed=3).to_dict()
    assert [flags[name] for name in ("lambda", "K", "finite_size")] == [
        library[name] for name in ("lambda", "K", "finite_size")
    ]
    assert {
        "format_version",
        "ungapped",
        "samples",
        "seconds",
        "seed",
        "warnings",
        "scheme",
        "method",
        "versions",
    } < flags.keys()
    assert "K" not in as_json("estimate", PAM30, "--parameters", "lambda")
    header, row = (line.split("\t") for line in cli("estimate", PAM30, "--seed", 3, "--format", "tsv").out.splitlines())
    assert float(row[header.index("K_stderr")]) == pytest.approx(library["K"]["stderr"])


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ([PAM30, "--gap-open", 11, "--gap-extend", 1, "--gap-convention", "first-included"], "gap of length g: 10+g"),
        (["--match", 2, "--mismatch", -4, "--gap-open", "4,24", "--gap-extend", "2,1"], "min(4+2g, 24+g)"),
        (["--matrix", "BLOSUM62", "--no-gaps"], "frequencies: robinson (default)"),
    ],
)
def test_the_table_says_what_was_used(flags, shown):
    assert shown in cli("estimate", *flags).out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["estimate"], 2, "--matrix"),
        (["estimate", "missing.yaml"], 2, "Cannot read missing.yaml"),
        (["estimate", PAM30, "--gap-open", 9], 2, "both"),
        (["estimate", PAM30, "--gap-open", "9,5", "--gap-extend", 1], 2, "decimals with a point"),
        (["estimate", PAM30, "--out", "no/such/r.json"], 2, "does not exist"),
        (["estimate", "--match", 5, "--mismatch", -1, "--no-gaps"], 3, "non-negative"),
        (["estimate", SCHEMES / "dna-figure-1.yaml"], 3, "linear phase"),
        (["evalue", PAM30, "--score", 50, "--lengths", 0, 100], 2, "must be positive"),
        (["evalue", PAM30, "--score", 50, "--lengths", 10**6, 10**4, "--method", "simulate"], 2, "limits"),
        (["check", PAM30, "--plot", "x.bmp"], 2, ".png"),
    ],
)
def test_failures_have_a_status_and_a_message_and_print_no_result(arguments, status, message):
    ran = cli(*arguments)
    assert (ran.status, ran.out) == (status, "")
    assert message in ran.err


@pytest.mark.parametrize("command", ["run", "compare"])
def test_experiments_print_no_lambda_for_a_linear_scheme(write, command):
    ran = cli(command, write("e.yaml", "scheme: {matrix: BLOSUM62, gaps: {open: 6, extend: 1}}\nmethods: [{}]"))
    assert (ran.status, ran.out) == (3, "")


def test_a_failing_method_is_reported_beside_the_others(write):
    bad = "{name: bad, estimator: {type: storey-siegmund, gap_constant: 99}}"
    text = f"scheme: {PAM30}\nbudget: {{samples: 500}}\nmethods: [{{}}, {bad}]"
    ran = cli("run", write("e.yaml", text), "--format", "json")
    report = json.loads(ran.out)
    assert (ran.status, len(report["methods"]), report["failures"][0]["name"]) == (1, 1, "bad")


def test_from_a_saved_result_to_e_values(tmp_path, write):
    saved = tmp_path / "r.json"
    cli("estimate", PAM30, "--seed", 1, "--out", saved)
    found = as_json("evalue", saved, "--score", 56, "--lengths", 400, 400)
    assert found == as_json("evalue", PAM30, "--score", 56, "--lengths", 400, 400, "--seed", 1)
    simulating = "--method", "simulate", "--seed", 1, "--samples", 16_384
    simulated = as_json("evalue", saved, "--score", 56, "--lengths", 400, 400, *simulating)
    assert_agree(*(tuple(each["pvalue"].values()) for each in (simulated, found)))
    assert (
        as_json("evalue", saved, "--evalue", found["evalue"]["value"] * 1.01, "--lengths", 400, 400)["score"]["value"]
        == 56
    )
    assert "e-1" in cli("evalue", saved, "--score", 9000, "--lengths", 10**5, 10**5).out
    exported = gumbelkit.GumbelLaw.from_numbers(list(as_json("export", saved).values()))
    assert gumbelkit.evalue(exported, 56, 400, 400).evalue.value == found["evalue"]["value"]
    assert (
        f"\t{found['evalue']['value']:.3g}\t"
        in cli("annotate", saved, write("h", "score\tqlen\tslen\n56\t400\t400")).out
    )


@pytest.mark.parametrize(
    ("picture", "suffix", "start"),
    [("estimates", "png", b"\x89PNG"), ("convergence", "pdf", b"%PDF"), ("time", "svg", b"<?xml")],
)
def test_compare_draws_and_keeps_names_as_text(write, tmp_path, picture, suffix, start):
    ran = cli("compare", write("e.yaml", GRID), "--plot", tmp_path / f"p.{suffix}", "--picture", picture)
    assert (tmp_path / f"p.{suffix}").read_bytes().startswith(start)
    assert r"=1+1 [red]$x^$ \x1b[2J" in ran.out
    assert "\t'=1+1" in cli("compare", tmp_path / "e.yaml", "--format", "tsv").out


def test_the_other_pictures(tmp_path):
    assert "predicted" in cli("check", PAM30, "--pairs", 500, "--lengths", 80, 90, "--plot", tmp_path / "c.png").out
    cli("square", SCHEMES / "dna-figure-1.yaml", "--sequences", "TACTAGCGCA", "ACGGTAGAT", "--plot", tmp_path / "s.svg")
    assert (tmp_path / "c.png").stat().st_size > 10_000
    assert [f"β({k})" in (tmp_path / "s.svg").read_text() for k in (3, 4)] == [True, False]


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_the_run():
    terminal, child_end = os.openpty()
    command = [*COMMAND, "estimate", PAM30, "--seconds", "3000"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=child_end, env=os.environ | {"TERM": "xterm"}, preexec_fn=heed_ctrl_c
    ) as child:
        try:
            os.close(child_end)
            seen = b""
            while b"Sampling" not in seen:
                seen += os.read(terminal, 4096)
            child.send_signal(signal.SIGINT)
            assert (child.wait(60), child.stdout.read()) == (130, b"")
            with suppress(OSError):  # A terminal with no writer left signals its end by an error.
                while more := os.read(terminal, 4096):
                    seen += more
            assert b"Traceback" not in seen
        finally:
            child.kill()
            os.close(terminal)


def test_help_is_plain_and_names_can_be_listed():
    for command in ([], ["estimate"], ["align"]):
        ran = cli(*command, "-h")
        assert (ran.status, "Usage" in ran.out, "<bool>" in ran.out) == (0, True, False)
    assert {"BLOSUM62", "VT160", "minimap2"} <= set(cli("matrices").out.split())


def test_the_estimate_table_is_brief_unless_asked():
    brief, full = (cli("estimate", PAM30, *flags).out for flags in ([], ["--finite-size"]))
    assert [line.split()[0] for line in brief.splitlines()[2:4]] == ["lambda", "K"]
    assert ("a_rows" in brief, "a_rows" in full) == (False, True)


def test_evalue_takes_scheme_flags_and_chooses_its_method():
    def found(score, *lengths):
        return as_json("evalue", "--like", "blastp", "--score", score, "--lengths", *lengths, "--seed", 1)

    assert found(60, 400, 400)["method"] == "formula"
    short, impossible = found(124, 33, 30), found(400, 33, 30)
    assert (short["method"], short["warnings"]) == ("simulate", [])
    assert short["pvalue"]["value"] == pytest.approx(6e-23, rel=0.25, abs=0)
    assert impossible["pvalue"] == {"value": 0, "stderr": 0}


def test_compare_fits_80_columns(write):
    assert max(map(len, cli("compare", write("e.yaml", GRID)).out.splitlines())) <= 80


@pytest.mark.parametrize("arguments", [["align"], ["evalue", "--like", "blastp", "--score", 30]])
def test_a_missing_argument_is_named(arguments):
    ran = cli(*arguments)
    assert (ran.status, "Missing" in ran.err) == (2, True)
