"""Describes the public surface as a set of facts, one a line. Run it to record a release's surface."""

import dataclasses
import enum
import inspect
import json
import tempfile
import typing
from functools import cached_property
from pathlib import Path

import pytest
import typer
from helpers import SCHEMES, SEQUENCES, cli
from pydantic import BaseModel

import gumbelkit
from gumbelkit.cli.main import app

_PLAIN = (type(None), bool, int, float, str, tuple)
_EXPERIMENT = "scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}\nseed: 1\nbudget: {samples: 2000}\nreplicates: 2\n"
_SWEEP = "scheme: {matrix: PAM30, gaps: {open: 9, extend: 1}}\nseed: 1\nvary: {gaps.extend: [0, 1]}\n"


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        fact = f"parameter {name}({parameter.name})"
        yield fact
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{fact} at {place}"
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            yield f"required {fact}"
        elif isinstance(parameter.default, _PLAIN) and parameter.default is not None:
            yield f"{fact} = {parameter.default!r}"
        else:
            yield f"{fact} optional"


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("gumbelkit")]
    yield from (f"base {name}: {base.__name__}" for base in kind.__mro__[1:] if base.__name__ in gumbelkit.__all__)
    if issubclass(kind, BaseModel):
        yield from (f"option {name}.{key} = {field.default!r}" for key, field in kind.model_fields.items())
    elif issubclass(kind, enum.Enum):
        yield from (f"member {name}.{member.name} = {member.value}" for member in kind)
    elif not issubclass(kind, Exception):
        yield from _parameters(name, kind)
    if dataclasses.is_dataclass(kind):
        yield from (f"attribute {name}.{field.name}" for field in dataclasses.fields(kind))
    for key, value in (item for base in own for item in vars(base).items()):
        if not key.startswith(("_", "model_")):
            yield f"attribute {name}.{key}"
            if inspect.isroutine(value) and not isinstance(value, cached_property):
                yield from _parameters(f"{name}.{key}", getattr(kind, key))


def _python():
    for name in gumbelkit.__all__:
        value = getattr(gumbelkit, name)
        yield f"name {name}"
        if inspect.isclass(value):
            yield from _members(name, value)
        elif inspect.isroutine(value):
            yield from _parameters(name, value)


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        hints = typing.get_type_hints(inspect.unwrap(command.callback))
        for each in command.params:
            kinds = typing.get_args(hints[each.name]) or [hints[each.name]]
            choices = [member.value for kind in kinds if isinstance(kind, enum.EnumType) for member in kind]
            for flag in [f"argument {arguments.index(each)}"] if each in arguments else each.opts:
                yield f"flag {name} {flag} takes {0 if getattr(each, 'is_flag', False) else each.nargs}"
                yield from (f"flag {name} {flag} {choice}" for choice in choices)
                if each.required:
                    yield f"required flag {name} {flag}"


def _plugins():
    for kind, hook in (("trial", "trials"), ("stopping", "stopping_times"), ("estimator", "estimators")):
        for entry in gumbelkit.installed_plugins().of_kind(kind).values():
            if entry.package == "gumbelkit":
                fact = f"hook gumbelkit_{hook} offers {entry.plugin.name}"
                yield fact
                yield from (
                    f"{fact} with {key} = {field.default!r}" for key, field in entry.plugin.model_fields.items()
                )


def _schema_keys(schema, path):
    for choice in [*schema.get("anyOf", []), *([schema["items"]] if schema.get("items") else [])]:
        yield from _schema_keys(choice, path)
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _schema_keys(inner, f"{path}.{key}")


def _yaml():
    yield from _schema_keys(gumbelkit.experiment_schema(), "key experiment")
    tried = {key: {key: None} for key in ("scheme", "seed", "budget", "parameters", "method", "vary", "cases")}
    tried |= {f"records.{key}": {"records": {key: None}} for key in ("fasta", "pseudocounts")}
    for key, fields in tried.items():
        with pytest.raises(gumbelkit.InputError) as refusal:
            gumbelkit.make_sweep(**fields)
        if "unknown key" not in str(refusal.value):
            yield f"key sweep.{key}"
    yield from (f"key sweep.vary.{key}" for key in inspect.getmodule(gumbelkit.make_sweep).FIELDS)


def _json_keys(data, path):
    if isinstance(data, list):
        for item in data:
            yield from _json_keys(item, path)
    elif isinstance(data, dict):
        for key, value in data.items():
            yield f"{path}.{key}"
            if key not in ("rows", "columns", "options", "plugins") or isinstance(value, list):
                yield from _json_keys(value, f"{path}.{key}")


def _outputs(folder):
    result, experiment, sweep, rows = (folder / name for name in ("r.json", "e.yaml", "s.yaml", "rows.jsonl"))
    experiment.write_text(_EXPERIMENT + "reference: 0.295\nmethods: [{}]\n")
    sweep.write_text(_SWEEP)
    pair = ["--lengths", 200, 200, "--seed", 1]
    for label, arguments in {
        "estimate": ["estimate", SCHEMES / "pam30-9-1.yaml", "--seed", 1, "--out", result],
        "evalue": ["evalue", result, "--score", 45, *pair],
        "evalue simulate": ["evalue", result, "--score", 45, *pair, "--method", "simulate", "--samples", 4000],
        "evalue threshold": ["evalue", result, "--evalue", 0.01, *pair],
        "check": ["check", result, "--pairs", 200, *pair],
        "export": ["export", result],
        "run": ["run", experiment],
        "compare": ["compare", experiment],
        "align": ["align", SEQUENCES / "protein-queries.fa", SEQUENCES / "protein-subjects.fa", "--seed", 1],
        "plugins": ["plugins"],
        "conformance": ["conformance", "ladder"],
    }.items():
        yield from _json_keys(json.loads(cli(*arguments, "--format", "json").out), f"field {label}")
        header = cli(*arguments, "--format", "tsv").out.partition("\n")[0]
        yield from (f"column {label} {place} {name}" for place, name in enumerate(header.split("\t")))
    cli("sweep", sweep, "--out", rows, "--table", folder / "t.tsv")
    yield from _json_keys(list(gumbelkit.read_sweep(rows)), "field sweep")
    header = (folder / "t.tsv").read_text().partition("\n")[0]
    yield from (f"column sweep {place} {name}" for place, name in enumerate(header.split("\t")))


def facts():
    with tempfile.TemporaryDirectory() as folder:
        return {*_python(), *_commands(), *_plugins(), *_yaml(), *_outputs(Path(folder))}


if __name__ == "__main__":
    print("\n".join(sorted(facts())))
