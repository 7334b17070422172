"""The tables of each kind of result. A `flat` table has one row a result and one number a cell, for TSV."""

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from gumbelkit.core.law import Quantity
from gumbelkit.core.registry import Registry
from gumbelkit.display import flattened
from gumbelkit.estimation.results.report import Outcome, Report
from gumbelkit.estimation.results.result import Result
from gumbelkit.output.tables.layout import Digits, Table

if TYPE_CHECKING:
    from gumbelkit.evalues.significance.brute_force import TailCheck
    from gumbelkit.evalues.significance.scores import Significance
    from gumbelkit.evalues.thresholds.queries import Thresholds


def records_table(records: list[dict[str, Any]], flat: bool, title: str = "", notes: Iterable[str] = ()) -> Table:
    if flat:
        records = [flattened(record) for record in records]
    columns = list(dict.fromkeys(name for record in records for name in record))
    return Table(columns, [[record.get(name) for name in columns] for record in records], title, list(notes))


def _one_record(record: dict[str, Any], flat: bool, title: str, notes: Iterable[str] = ()) -> Table:
    if flat:
        return records_table([record], flat)
    return Table(("quantity", "value ± standard error"), list(record.items()), title, list(notes))


def result_table(result: Result, flat: bool, finite_size: bool = False) -> Table:
    scheme, sources, ungapped = result.scheme, result.scheme.sources, result.scheme.ungapped
    main: dict[str, Any] = {"lambda": result.lambda_} | ({"K": result.K} if result.K else {})
    terms = {"C": result.C, **result.finite_size} if result.finite_size else {}
    exact = {"ungapped lambda": ungapped.lambda_, "ungapped K": ungapped.K, "ungapped H": ungapped.H}
    run: dict[str, Any] = {name: Digits(f"{value:.6g}") for name, value in exact.items()}
    run |= {"samples": result.samples, "seconds": result.seconds, "seed": Digits(result.seed)}
    described = scheme.described()
    if flat:
        return records_table([main | terms | run | described], flat)
    notes = [*(f"{name}: {text}" for name, text in described.items()), *sources.notes]
    notes.append(f"without gaps: lambda {run['ungapped lambda']}, K {run['ungapped K']}, H {run['ungapped H']}")
    notes.append(f"{result.samples:,} samples in {result.seconds:.2g} s; seed {result.seed}")
    if terms and not finite_size:
        notes.append("--finite-size shows the other terms.")
    return _one_record(main | (terms if finite_size else {}), flat, str(scheme), notes)


def numbers_table(numbers: dict[str, float], flat: bool) -> Table:
    cells = [Digits(f"{value:.10g}") for value in numbers.values()]
    return Table(list(numbers), [cells]) if flat else Table(("name", "value"), list(zip(numbers, cells, strict=True)))


def names_tables(matrices: list[str], aligners: dict[str, str], flat: bool) -> list[Table]:
    if flat:
        rows = [("matrix", name, None) for name in matrices] + [("aligner", *each) for each in aligners.items()]
        return [Table(("kind", "name", "default_scheme"), rows)]
    families = [list(names) for _, names in groupby(matrices, lambda name: re.split(r"\d", name)[0])]
    lines = [line for names in families for line in textwrap.wrap(" ".join(names), 78, subsequent_indent="  ")]
    return [
        Table(("--matrix",), [(line,) for line in lines]),
        Table(("--like", "default scheme"), list(aligners.items())),
    ]


def report_tables(report: Report, flat: bool) -> list[Table]:
    """A table for each scheme and budget, with a second for any details; or one flat table for all."""
    if flat:
        return [records_table([each.summary(True) | each.setting() | each.details() for each in report.outcomes], flat)]
    groups: dict[tuple[int, str], list[Outcome]] = {}
    for outcome in report.outcomes:
        groups.setdefault((id(outcome.result.scheme), outcome.setting()["budget"]), []).append(outcome)
    tables = []
    for (_, budget), outcomes in groups.items():
        first, records = outcomes[0], [outcome.summary(False) for outcome in outcomes]
        scheme, count = first.result.scheme, max(len(outcome.replicates) for outcome in outcomes)
        notes = [f"frequencies: {scheme.sources.frequencies}; {budget} × {count} replicates; seed {first.result.seed}"]
        if first.standing:
            notes += _references(outcomes, first.standing.reference)
        tables.append(replace(records_table(records, flat, str(scheme), notes), width=80))
        if any(outcome.details() for outcome in outcomes):
            details = [{"name": outcome.result.method["name"]} | outcome.details() for outcome in outcomes]
            tables.append(replace(records_table(details, flat), width=80))
    return tables


def _references(outcomes: list[Outcome], rate: Quantity) -> list[str]:
    judged = [outcome.accuracy_of_k for outcome in outcomes if outcome.accuracy_of_k]
    known = {"lambda": rate} | ({"K": judged[0].reference} if judged else {})
    notes = [f"reference {name}: {value:.6g} ± {stderr:.2g}" for name, (value, stderr) in known.items()]
    if not judged and any(outcome.result.K for outcome in outcomes):
        notes.append("K is not judged; for that, the reference must have one.")
    return notes


def significance_table(found: "Significance", flat: bool) -> Table:
    from gumbelkit.display import scientific

    record: dict[str, Any] = {"score": Digits(f"{found.score:g}")}
    for name, (log, error) in (("evalue", found.log_evalue), ("pvalue", found.log_pvalue)):
        value, stderr = scientific(log), scientific(log + math.log(error) if error else -math.inf)
        record |= {name: Digits(value), f"{name}_stderr": Digits(stderr)} if flat else {name: f"{value} ± {stderr}"}
    record |= {"bits": Quantity(*map(float, found.bits)), "method": found.method}
    record |= {
        name: Digits(value) if name == "seed" else value for name, value in found.provenance.items() if name != "notes"
    }
    return _one_record(record, flat, "")


def threshold_table(data: dict[str, Any], flat: bool) -> Table:
    record = {"evalue": data["evalue"], "score": Quantity(**data["score"]), "seed": Digits(data["seed"])}
    return _one_record(record | {"samples": data["samples"], "method": data["method"]}, flat, "")


def thresholds_table(found: "Thresholds", flat: bool) -> Table:
    records = [dict(vars(each), score=Digits(f"{each.score:.12g}"), seed=Digits(each.seed)) for each in found]
    for record in records:
        if flat:
            record["extrapolated"] = Digits(str(record["extrapolated"]).lower())
        else:
            mark = "~" if record.pop("extrapolated") else ""
            record["pvalue"] = f"{mark}{record['pvalue']:.2g} ± {record.pop('pvalue_stderr'):.1g}"
    return records_table(records, flat)


def check_table(check: "TailCheck", flat: bool) -> Table:
    records = [
        level
        | {"score": Digits(f"{level['score']:g}")}
        | {name: Quantity(**level[name]) for name in ("observed", "predicted")}
        for level in check.levels
    ]
    rows, columns = check.lengths
    return records_table(
        records, flat, check.scheme, [f"{check.pairs:,} pairs of {rows} × {columns}; seed {check.seed}"]
    )


def plugins_table(registry: Registry, flat: bool) -> Table:
    records = [entry.to_dict() for entry in registry.entries]
    for record in records:
        options = record["options"].items()
        record["options"] = ", ".join(
            f"{name}={'(required)' if about['required'] else about['default']}" for name, about in options
        )
    broken = [
        {"kind": "BROKEN", "package": problem["package"], "version": problem["version"], "summary": problem["cause"]}
        for problem in registry.problems
    ]
    return records_table(records + broken, flat)
