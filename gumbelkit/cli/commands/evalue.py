"""`gumbelkit evalue`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gumbelkit
from gumbelkit.cli import options
from gumbelkit.cli.console import progress_bar, show, warn
from gumbelkit.cli.options import Format
from gumbelkit.cli.scheme_flags import SchemeFlags, with_scheme_flags
from gumbelkit.cli.sources import result_or_scheme
from gumbelkit.errors import InputError


class How(StrEnum):
    AUTO = "auto"
    FORMULA = "formula"
    SIMULATE = "simulate"


def strands_of(given: int | None, source: "gumbelkit.Result | gumbelkit.Scheme | None") -> int:
    scheme = source.scheme if isinstance(source, gumbelkit.Result) else source
    if given is None and scheme and scheme.sources.like and scheme.searched_strands == 2:
        warn((), [f"E counts both strands, as {scheme.sources.like} searches both. For one, give --strands 1."])
        return 2
    return 1 if given is None else given


@with_scheme_flags
def evalue(
    flags: SchemeFlags,
    source: options.Source = None,
    lengths: Annotated[tuple[float, float] | None, options.LENGTHS] = None,
    query: Annotated[
        Path | None, Option(help="In place of --lengths: this very sequence or profile, against random letters.")
    ] = None,
    subject_length: Annotated[float | None, Option(help="With --query: the number of random letters.")] = None,
    degenerate: options.Degenerate = False,
    statistic: options.StatisticOption = None,
    alignment: options.Alignment = False,
    score: Annotated[float | None, Option(help="An alignment's raw score.")] = None,
    target: Annotated[float | None, Option("--evalue", help="Instead, find the score that this E-value needs.")] = None,
    sequences: Annotated[float, Option(help="For a database: its number of sequences. N is their total length.")] = 1,
    strands: Annotated[
        int | None, Option(metavar="1|2", help="Two double E. By default 1, or those of --like.")
    ] = None,
    method: Annotated[How, Option(help="auto is the formula where it holds, and else simulation.")] = How.AUTO,
    samples: options.Samples = None,
    seconds: options.Seconds = None,
    rel_error: options.RelError = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """The E-value, p-value and bit score of a score; or the score that an E-value needs."""
    from gumbelkit.output.tables.summaries import significance_table, threshold_table

    if (score is None) == (target is None):
        raise InputError("Give either --score or --evalue.")
    if lengths is None and query is None:
        raise InputError("Missing option '--lengths'. For one given sequence, give --query and --subject-length.")
    if (lengths and query) or (query is None) != (subject_length is None):
        raise InputError("Give either --lengths, or both --query and --subject-length.")
    if query and (target is not None or method is How.FORMULA):
        raise InputError("--query simulates a --score. For the score that a query needs, use 'gumbelkit threshold'.")
    for flag, is_given in {"--degenerate": degenerate, "--statistic": statistic, "--alignment": alignment}.items():
        if is_given and not query:
            raise InputError(f"{flag} is for the letters of --query. Leave it out.")
    run: dict[str, Any] = {"samples": samples, "seconds": seconds, "rel_error": rel_error, "seed": seed}
    with progress_bar("Sampling") as progress:
        run |= {"threads": threads, "progress": progress}
        if lengths:
            given = result_or_scheme(flags, source)
            assess, value = (gumbelkit.assess, score) if target is None else (gumbelkit.assess_evalue, target)
            assert value is not None
            found = assess(
                given, value, *lengths, sequences, method=method.value, strands=strands_of(strands, given), **run
            )
        else:
            assert query and score is not None and subject_length is not None
            is_named = source or flags.keys.keys() & {"matrix", "like"}
            scheme = result_or_scheme(flags, source) if is_named else None
            run |= {"sequences": sequences, "degenerate": degenerate, "strands": strands_of(strands, scheme)}
            run |= {"alignment": alignment} | ({"statistic": statistic.value} if statistic else {})
            found = gumbelkit.assess_query(query, score, subject_length, scheme or flags.draft(None, False), **run)
    if target is None:
        show(form, found.to_dict(), lambda flat: significance_table(found, flat))
    else:
        data = _as_threshold(found, target)
        show(form, data, lambda flat: threshold_table(data, flat))
    warn(found.warnings, found.provenance.get("notes", ()))


def _as_threshold(found: "gumbelkit.Significance", target: float) -> dict[str, Any]:
    data = found.to_dict()
    needed = {
        "format_version": data["format_version"],
        "evalue": target,
        "score": {"value": float(found.score), "stderr": found.provenance["score_stderr"]},
    }
    return (
        needed
        | {"evalue_at_score": data["evalue"]}
        | {key: data[key] for key in ("method", "seed", "samples", "warnings")}
    )
