"""A JSON Schema of experiment files, for editors."""

from typing import Any

from gumbelkit.compute.scheduling.budget import Budget
from gumbelkit.core.aligners.catalogue import TOOLS
from gumbelkit.core.registry import KINDS, installed_plugins
from gumbelkit.core.scheme.modes import MODES
from gumbelkit.inputs.loaders.gap_specs import Piece, Sides
from gumbelkit.inputs.loaders.matrix_specs import InFile, Inline, MatchMismatch
from gumbelkit.inputs.loaders.schemes import SchemeSpec
from gumbelkit.inputs.loaders.translation_specs import Translated
from gumbelkit.studies.experiments.loader import ExperimentSpec, GridSpec, MethodSpec

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}
_NUMBER: Schema = {"type": "number"}


def experiment_schema() -> Schema:
    """The schema, with the options of every installed plugin."""
    definitions: Schema = {}

    def of(model: Any, **properties: Schema) -> Schema:
        prefix = f"{model.__module__}.{model.__name__}."
        schema = model.model_json_schema(ref_template=f"#/$defs/{prefix}{{model}}")
        definitions.update({prefix + name: value for name, value in schema.pop("$defs", {}).items()})
        return schema | {"properties": schema.get("properties", {}) | properties}

    for kind in KINDS:
        entries = installed_plugins().of_kind(kind)
        choices = [of(entry.plugin, type={"const": name}) for name, entry in entries.items()]
        for choice in choices:
            choice["required"] = ["type", *choice.get("required", [])]
        definitions[kind] = _either({"enum": list(entries)}, *choices)
    parts = {kind: {"$ref": f"#/$defs/{kind}"} for kind in KINDS}
    pieces = _one_or_more(of(Piece))
    scheme = of(
        SchemeSpec,
        matrix=_either(_TEXT, of(MatchMismatch), of(Inline), of(InFile)),
        like={"enum": list(TOOLS)},
        mode={"enum": list(MODES)},
        translated=_either({"type": "boolean"}, of(Translated)),
        frequencies={"type": ["string", "object", "array"]},
        gaps=_either({"const": "none"}, pieces, of(Sides, deletion=pieces, insertion=pieces)),
    )
    quantity = _either(_NUMBER, _keys({"value": _NUMBER, "stderr": _NUMBER}))
    experiment = of(
        ExperimentSpec,
        scheme=_one_or_more(_either(_TEXT, scheme)),
        budget=_one_or_more(of(Budget)),
        methods={"type": "array", "items": of(MethodSpec, **parts)},
        grid=of(GridSpec, **{kind: _one_or_more(part) for kind, part in parts.items()}),
        reference=_either(
            _one_or_more(_either(quantity, _keys({"lambda": quantity, "K": quantity}), _TEXT)), of(Budget)
        ),
    )
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "gumbelkit experiment"}
    return experiment | header | {"$defs": definitions}


def _keys(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def _one_or_more(item: Schema) -> Schema:
    return _either(item, {"type": "array", "items": item})
