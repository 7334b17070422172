"""`gumbelkit schema`."""

import json

import gumbelkit


def schema() -> None:
    """Print the JSON Schema of experiment files, with the installed plugins' options."""
    print(json.dumps(gumbelkit.experiment_schema(), indent=2))
