"""Runs or resumes a sweep."""

from pathlib import Path
from typing import Any

from gumbelkit.compute.scheduling.settings import Progress, choose_seed, choose_threads
from gumbelkit.core.law import GumbelLaw
from gumbelkit.errors import InputError, quoted
from gumbelkit.estimation.results.result import Result
from gumbelkit.studies.sweeps.backends import run_locally, run_on_dask
from gumbelkit.studies.sweeps.journal import open_journal, stored_rows
from gumbelkit.studies.sweeps.plan import Sweep


def sweep(
    plan: Sweep,
    out: str | Path,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, int]:
    """Appends the rows that `out` lacks. Returns how many rows it holds of each status."""
    threads = choose_threads(threads)
    with open_journal(Path(out), plan.fingerprint, plan.size, plan.seed) as journal:
        journal.seed = choose_seed(journal.seed)
        earlier = sum(journal.counts.values())

        def write(row: dict[str, Any]) -> None:
            journal.append(row)
            if progress:
                progress((sum(journal.counts.values()) - earlier) / (plan.size - earlier))

        rows = plan.rows(journal.done)
        if earlier < plan.size and scheduler:
            run_on_dask(plan.job, rows, journal.seed, scheduler, write)
        elif earlier < plan.size:
            run_locally(plan.job, rows, journal.seed, threads, write)
        return journal.counts


def record_laws(path: str | Path) -> dict[str, GumbelLaw | None]:
    """The law of each record in a sweep's output, or None where it has none. `annotate` takes this."""
    laws: dict[str, GumbelLaw | None] = {}
    for row in stored_rows(path):
        name = row["vary"].get("record")
        if name is None:
            raise InputError(f"{path} is not a sweep over FASTA records. Annotate with one result, or sweep 'records'.")
        if name in laws:
            raise InputError(
                f"{path} has several rows for {quoted(name)}. Give records distinct names, and vary nothing else."
            )
        laws[name] = Result.from_dict(row).law if row["status"] == "ok" else None
        if row["status"] == "ok" and laws[name] is None:
            raise InputError(f"{path} holds λ alone, and E-values need K too. Sweep again with parameters: all.")
    return laws
