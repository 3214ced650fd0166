"""Results as a statistician reads them in a terminal."""

from collections.abc import Sequence

from monitor.cli.output import answer, draw, say
from monitor.reports import results, tables
from monitor.trial.results import LogEntry, Progress, Stamp, Status, Verification


def receipt(stamp: Stamp) -> None:  # ALIAS
    draw(results.receipt(stamp))


def progress(found: Progress) -> None:  # ALIAS
    answer(found, as_json=False)


def status(found: Status) -> None:  # ALIAS
    answer(found, as_json=False)


def log(entries: Sequence[LogEntry]) -> None:  # ALIAS
    draw([tables.trail_table(entries)])


def verification(found: Verification) -> None:
    say(tables.verdict(found), "bold green" if found.ok else "bold red")
    for line in (found.problem, found.detail, *found.notes):
        if line:
            say(line)
