import jsonschema
import pytest
from helpers import SCHEMES
from hypothesis import given
from hypothesis import strategies as st

import gumbelkit
from gumbelkit import InputError, load_experiment, load_scheme
from gumbelkit.inputs.files.yaml_reader import read_yaml

SCHEME = "matrix: {match: 2, mismatch: -3}\ngaps:\n  open: 5\n  extend: 2\n"
EXPERIMENT = "scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}\nmethods:\n  - name: a\n"
BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{new}: &{new} [{','.join(['*' + old] * 9)}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    "content",
    [
        SCHEME.encode("utf-16"),
        SCHEME.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        ("# café\n" + SCHEME).encode("cp1252"),
        SCHEME.replace("-", "−").replace("  ", "\t"),
        SCHEME.replace("5", "0.5e1").replace("extend: 2", "<<: {extend: 2}"),
    ],
)
def test_one_scheme_however_it_was_saved(write, content):
    assert load_scheme(write("a.yaml", content)).to_dict() == load_scheme(write("b.yaml", SCHEME)).to_dict()


def test_numbers_and_words_mean_what_people_expect(write):
    assert read_yaml(write("a.yaml", "{NO: [1e-3, 1e5, 010, no, '7', 1_000]}"))[0] == {
        "NO": [0.001, 1e5, 10, "no", "7", 1000]
    }
    assert load_experiment(write("e.yaml", EXPERIMENT + "budget: {samples: 1e5}")).budgets[0].samples == 100_000


def test_paths_are_relative_to_the_file_that_names_them(write, tmp_path):
    (tmp_path / "in").mkdir()
    write("in/m.txt", "A B\nA 1 -2\nB -2 1")
    write("in/s.yaml", "matrix: m.txt\ngaps: none")
    assert load_experiment(write("e.yaml", "scheme: in/s.yaml\nmethods: [{}]")).schemes[0].alphabet == ("A", "B")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (EXPERIMENT + "seed: 1\nseed: 2", "line 5: duplicate key 'seed', first on line 4"),
        (
            EXPERIMENT + "    trial: {type: affine-hmm, temprature: 1}",
            r"line 4: methods\[0\].trial.temprature: .*'temperature'",
        ),
        (EXPERIMENT + "    trial: {type: afine-hmm}", "line 4: .*Did you mean 'affine-hmm'"),
        (EXPERIMENT + "    stopping: {type: ladder, at: [4, 3]}", "line 4: .*increasing"),
        (EXPERIMENT + "    stopping: {type: fixed, at: 1e9}", "max_length"),
        (EXPERIMENT + "  - name: a", "Two methods are named"),
        (EXPERIMENT + "budget: {seconds: 1e9}", "line 4: budget.seconds: .*86400"),
        (EXPERIMENT + "budget:\n  rel_error: 0,01", "line 5: .*'0,01' is not valid"),
        (EXPERIMENT + "replicate: 3", "Did you mean 'replicates'"),
        ("methods: []", "scheme: this key is required"),
        ("scheme: !!python/object/apply:os.getpid []", "tag .* is not allowed"),
        ("A title\nscheme: x", "line 2: this is not valid YAML"),
        ("scheme: &a [*a]", "no finished anchor"),
        ("scheme: " + "[" * 5000, "nesting"),
        (BOMB, "aliases expanded"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("", "empty"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults_give_the_file_and_line(write, content, message):
    with pytest.raises(InputError, match=rf"e\.yaml.*{message}"):
        load_experiment(write("e.yaml", content))


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-5, 12)
    | st.floats()
    | st.sampled_from(["none", "PAM30", "ACGT", "uniform", "", "."]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                [
                    "match",
                    "mismatch",
                    "alphabet",
                    "scores",
                    "open",
                    "extend",
                    "rows",
                    "columns",
                    "deletion",
                    "insertion",
                    "A",
                    "file",
                ]
            ),
            inner,
            max_size=3,
        )
    ),
    max_leaves=8,
)


@given(VALUES)
def test_any_value_gives_a_scheme_or_our_own_error(value):
    for field in ("matrix", "frequencies", "gaps"):
        try:
            assert gumbelkit.make_scheme(**{"matrix": "NUC.4.4", "gaps": "none", field: value}).alphabet
        except InputError as error:
            assert str(error)


@pytest.mark.parametrize("path", sorted((SCHEMES / "experiments").glob("*.yaml")), ids=lambda path: path.name)
def test_shipped_experiments_load_and_fit_the_schema(path):
    assert load_experiment(path).methods
    jsonschema.validate(read_yaml(path)[0], gumbelkit.experiment_schema())


def test_the_schema_knows_the_options_of_plugins():
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            {"scheme": "s.yaml", "methods": [{"trial": {"type": "target", "temperature": 1}}]},
            gumbelkit.experiment_schema(),
        )
