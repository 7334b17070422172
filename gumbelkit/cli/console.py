"""Results go to standard output; progress and messages go to standard error."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gumbelkit.cli.options import Format
from gumbelkit.display import printable
from gumbelkit.inputs.files.atomic import writing

if TYPE_CHECKING:
    from gumbelkit.output.tables.layout import Table

_PATIENCE, _LOG_INTERVAL = 1.0, 10.0


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(warnings: Iterable[str], notes: Iterable[str] = ()) -> None:
    for note in dict.fromkeys(notes):
        say(note)
    for warning in dict.fromkeys(warnings):
        say(f"Warning: {warning}")


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """If the pipe closes, as after `| head`, the command goes on to give its warnings and write its files."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes what is left when it exits, and that must not fail again.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


@reader_may_leave()
def show(form: Format, data: dict[str, Any], tables: Callable[[bool], "Table | list[Table]"]) -> None:
    if form is Format.JSON:
        print(json.dumps(data, indent=2, allow_nan=False))
        return
    made = tables(form is Format.TSV)
    for place, table in enumerate(made if isinstance(made, list) else [made]):
        if form is Format.TSV:
            write(None, ["".join(table.tsv_lines())])
        else:
            print(end="\n" if place else "")
            table.print()


@contextmanager
def progress_bar(
    description: str, beside_output: bool = False, quiet: bool = False
) -> Iterator[Callable[[float], None]]:
    """A bar with the time remaining, once the work has proved long. A log file gets a line now and then.

    So does a terminal to which results stream `beside_output`, since a bar would overwrite them.
    """
    bar: Any = None
    started = spoke = 0.0

    def update(fraction: float) -> None:
        nonlocal bar, started, spoke
        if quiet:
            return
        now = time.monotonic()
        started = started or now
        if not sys.stderr.isatty() or (beside_output and sys.stdout.isatty()):
            if now - (spoke or started) > _LOG_INTERVAL and 0 < fraction < 1:
                spoke = now
                say(
                    f"{description}: {fraction:.0%}, about {(now - started) * max(1 / fraction - 1, 0):.0f} s remaining"
                )
        elif now - started > _PATIENCE:
            bar = bar or _start_bar(description)
            bar.update(bar.task_ids[0], completed=min(fraction, 1))

    try:
        yield update
    finally:
        if bar:
            bar.stop()


def _start_bar(description: str) -> Any:
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(description, total=1)
    bar.start()
    return bar


def write(out: Path | None, pieces: Iterable[str]) -> None:
    with writing(out) as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="surrogateescape"))
            if out is None:
                stream.flush()
