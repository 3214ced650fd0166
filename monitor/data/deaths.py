"""Deaths, from every column that tells of one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from monitor.arrays import Flags
from monitor.data.dates import Dates
from monitor.data.labels import NO, YES
from monitor.data.partial_dates import NEVER, earliest_days, horizon_of
from monitor.data.roles import blank
from monitor.data.table import DataTable
from monitor.notice import Notice

FLAGS = ("DTHFL",)
DATES = ("DTHDT", "DTHDTC")
UNKNOWN = frozenset({"u", "unk", "unknown"})

_DEATH = re.compile(r"(?<!non-)(?<!non )(?<!not )\b(fatal|death|died|dead|deceased)\b")


def says_death(table: DataTable, name: str) -> Flags:
    """In words, as an event's outcome or a reason for leaving does."""
    column = table[name]
    return column.spread([bool(_DEATH.search(key)) for key in column.keys], bool)


@dataclass(frozen=True)
class Deaths:
    """By row: whether the subject is recorded as dead, and the first day on which that can be."""

    recorded: Flags
    day: Dates


def read_deaths(
    table: DataTable, flags: Sequence[str], days: Sequence[str], cutoff: date | None
) -> Deaths:
    """A date of death is a death, whatever the flag says."""
    recorded = np.zeros(len(table), bool)
    day: Dates = np.full(len(table), NEVER)
    for name in flags:
        dead = table[name].among(YES) | says_death(table, name)
        known = dead | table[name].among({*NO, *UNKNOWN, "alive"}) | blank(table, name)
        warn_of_values(table, name, ~known)
        recorded |= dead
    if cutoff is not None:
        day = earliest_days(table, days, horizon_of(cutoff))[0]
    for name in days:
        recorded |= ~(blank(table, name) | table[name].among({*NO, "none"}) | _filler(table, name))
    return Deaths(recorded, day)


def _filler(table: DataTable, name: str) -> Flags:
    """What a system writes where there is no date."""
    starts = ("9999", "0000", "2099", "1899", "1900-01-01", "1960-01-01", "1970-01-01")
    return table[name].spread([text.startswith(starts) for text in table[name].texts], bool)


def warn_of_values(table: DataTable, name: str, unknown: Flags) -> None:
    if unknown.any():
        findings = table.request.findings
        values = sorted(set(table[name].take(unknown).texts))
        shown = [value for value in values if not findings.withholds(value)][:5]
        file, count = table.file, int(unknown.sum())
        table.warn(Notice("values_not_read", file=file, column=name, count=count, values=shown))
