"""The examples in the docs run, and the package works outside the checkout."""

import json
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from itertools import pairwise

import pytest
from helpers import COMMAND, ROOT, SCHEMES, assert_agree, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_QUICK_COMMANDS = ("align", "aligners", "files", "method", "modes", "profiles", "significance", "translated")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def install(source, target):
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True, capture_output=True)
    return os.environ | {"PYTHONPATH": str(target)}


@pytest.fixture
def beside_the_schemes(tmp_path, monkeypatch):
    (tmp_path / "schemes").symlink_to(SCHEMES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "code", [pytest.param(code, id=page.stem) for page in PAGES for code in blocks(page, "python")]
)
def test_python_examples(beside_the_schemes, code):
    names = {"__name__": "example"}
    exec(code, names)
    assert "gumbelkit" in names


@pytest.mark.parametrize("name", ["README.md", *(f"docs/{name}.md" for name in WITH_QUICK_COMMANDS)])
def test_shell_examples(beside_the_schemes, name):
    lines = [line for block in blocks(ROOT / name, "sh") for line in block.splitlines()]
    for line in lines:
        if line.startswith("printf"):
            subprocess.run(line, shell=True, check=True)
        elif line.startswith("gumbelkit"):
            ran = cli(*shlex.split(line, comments=True)[1:])
            assert ran.status == 0, (line, ran.err)


def reads_as(shown, printed):
    """Spacing and times may differ, and so may the last digit of a decimal."""
    decimal = r"(\d+\.\d+(?:e[-+]\d+)?|\d+e[-+]\d+)"
    ours, theirs = (re.split(decimal, " ".join(re.sub(r"in \S+ s;", "", text).split())) for text in (shown, printed))
    return ours[::2] == theirs[::2] and all(
        abs(Decimal(first) - Decimal(second)) <= Decimal(10) ** Decimal(first).as_tuple().exponent
        for first, second in zip(ours[1::2], theirs[1::2], strict=True)
    )


@pytest.mark.parametrize(("name", "outputs"), [("docs/tutorial.md", 11), ("README.md", 1)])
def test_the_output_shown_is_that_of_the_command_before_it(beside_the_schemes, name, outputs):
    found = re.findall(r"^```(sh|text)\n(.*?)^```", (ROOT / name).read_text(), re.MULTILINE | re.DOTALL)
    assert [language for language, _ in found].count("text") == outputs
    for (_, before), (language, shown) in pairwise(found):
        if before.startswith("gumbelkit") and language == "text":
            ran = cli(*shlex.split(before)[1:])
        if language == "text":
            assert reads_as(shown, ran.out) or reads_as(shown, ran.err), (shown, ran.out, ran.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r'(?:\]\(|src=")([^)#"]*)#?([^)"]*)', page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_tutorial_builds_a_working_plugin(tmp_path):
    page, package = ROOT / "docs" / "plugins.md", tmp_path / "gumbelkit-pausing"
    package.mkdir()
    for name, language in (("pyproject.toml", "toml"), ("gumbelkit_pausing.py", "python"), ("e.yaml", "yaml")):
        (package / name).write_text(blocks(page, language)[0])
    environment = install(package, tmp_path / "site")
    subprocess.run([*COMMAND, "conformance", "gumbelkit-pausing"], env=environment, check=True, capture_output=True)
    output = subprocess.check_output([*COMMAND, "run", package / "e.yaml", "--format", "json"], env=environment)
    built_in, pausing = json.loads(output)["methods"]
    assert_agree(tuple(built_in["lambda"].values()), tuple(pausing["lambda"].values()))
    origins = {name: origin["package"] for name, origin in pausing["versions"]["plugins"].items()}
    assert origins == dict.fromkeys(["pausing", "record-after", "balance"], "gumbelkit-pausing")
    assert not pausing["warnings"]


def test_the_notebook_runs_and_its_trial_agrees(beside_the_schemes):
    names = {"__name__": "notebook"}
    for cell in json.loads((ROOT / "docs" / "own-trial.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert len(names["ranking"].outcomes) == 3
    assert_agree(names["own"].lambda_, names["usual"].lambda_)


def test_an_installed_wheel_compiles_once_and_says_so(tmp_path):
    environment = install(ROOT, tmp_path / "site")
    command = [*COMMAND, "estimate", "--matrix", "BLOSUM80", "--gap-open", "10", "--gap-extend", "1"]
    environment |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = (
        subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True) for _ in "12"
    )
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert "0.29" in second.stdout or "0.30" in second.stdout
