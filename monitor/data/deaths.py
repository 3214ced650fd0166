"""Deaths, from every column that tells of one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data.column import Column
from monitor.data.dates import Dates, dates, placeholders, settle_dates
from monitor.data.labels import NO, YES
from monitor.data.partial_dates import NEVER, earliest_days, horizon_of
from monitor.data.roles import Choices, blank, quietly
from monitor.data.table import DataTable
from monitor.notice import Notice

# By role. They are sought in every file that safety reads.
COLUMNS = {
    "death": ("DTHFL",),
    "death_date": ("DTHDT", "DTHDTC", "DTHDTM"),
    "death_cause": ("DTHCAUS", "DTHCGR1"),
    "death_words": ("EOSSTT", "EOTSTT", "DCSREAS", "DCDECOD", "DCREASCD", "DCTREAS", "DSDECOD"),
}
# ADaM's columns that make an endpoint's own event a death.
TIME_TO_EVENT = ("CNSR", "EVNTDESC", "PARAMCD", "ADT")
UNKNOWN = frozenset({"u", "unk", "unknown"})

_SUICIDE = r"(completed|assisted) suicide|suicide,? \(?(completed|accomplished)\)?"
DEATH = re.compile(
    r"(?<!non-)(?<!non )(?<!not )(?<!no )"
    rf"\b(fatal|deaths?|died|dead|deceased|{_SUICIDE})\b"
    r"(?! (of|in) (a |the )?(relative|spouse|partner|family|caregiver))"
)
# Whole terms, since "Fear of death", "Foetal death" and "Death of relative" are not the subject's.
_FATAL_TERM = re.compile(
    r"((sudden|cardiac|cardiovascular|brain|accidental|natural|unexplained|unexpected|unwitnessed"
    r"|maternal|neonatal|infant) )*death"
    r"(\W+(nos|neonatal|in epilepsy|syndrome|not otherwise specified|cause unknown"
    r"|(of )?unknown cause|(due to|from) .+)\)?)?"
    rf"|{_SUICIDE}|euthanasia|found dead|((patient|subject) )?(died|deceased)"
)
_NOTHING = re.compile(
    r"[\W_]*|-\d+|9+|0|no?|false|none|nil|missing|(still )?(alive|living)|ongoing|censored"
    r"|not? (applicable|dead|died|death)|n\W?a\W?|00:00(:00)?"
)
# Years that `dates` refuses outright, and so never offers to `placeholders`.
_NO_YEAR = re.compile(r"(?<!\d)(9999|000[01]|1[5-8]\d\d|19[0-3]\d)(\d{4})?(?!\d)")
_DAY_NUMBER = re.compile(r"[1-4]\d{4}([.,]\d+)?")
_YEAR = re.compile(r"(19|20)\d\d")
# Only to give a year of two digits its century.
_ANY_HORIZON = date(2050, 1, 1)
# A date of death that so many of the living share is what their system writes for them.
_MANY_LIVING = 3


def says_death(table: DataTable, name: str) -> Flags:
    """In words, as an event's outcome or a reason for leaving does."""
    return table[name].spread([bool(DEATH.search(key)) for key in table[name].keys], bool)


def is_fatal_term(table: DataTable, name: str) -> Flags:
    """An event that is a death by definition."""
    return _whole(table[name], _FATAL_TERM)


@dataclass(frozen=True)
class Deaths:
    """By row: whether the subject is recorded as dead, and the first day on which that can be."""

    recorded: Flags
    day: Dates


def can_tell(columns: Choices) -> bool:
    """Whether a file that records no death says that there is none."""
    return any(columns[role] for role in ("death", "death_date", "death_cause"))


def read_deaths(table: DataTable, columns: Choices, subject: Ints, cutoff: date | None) -> Deaths:
    """A real date of death is a death, whatever the flag says. `subject` numbers each row's."""
    recorded, living = np.zeros(len(table), bool), np.zeros(len(table), bool)
    for name in columns["death"]:
        dead = table[name].among(YES) | says_death(table, name)
        alive = table[name].among({*NO, "alive"})
        warn_of_values(
            table, name, ~(dead | alive | table[name].among(UNKNOWN) | _none(table, name))
        )
        recorded, living = recorded | dead, living | alive
    for name in columns["death_words"]:
        recorded |= says_death(table, name)
    living &= ~recorded
    told = replace(table, columns=dict(table.columns))
    for name in (*columns["death_date"], *columns["death_cause"]):
        column = table[name]
        if name in columns["death_date"]:
            real, none = kinds_of_date(table, name)
            real &= ~_shared(column, subject, living)
        else:
            none = _none(table, name)
            real = ~none & ~living & ~column.among(UNKNOWN)
        # "Unknown" is a death only where the living are written in some other way.
        dead = real | (~none & ~living & none.any())
        warn_of_values(table, name, ~(dead | none | recorded))
        if count := len(np.unique(subject[dead & living])):
            table.warn(
                Notice("dead_though_flagged_alive", file=table.file, column=name, count=count)
            )
        recorded |= dead
        codes = np.where(dead, column.codes, len(column.cells))
        told.columns[name] = Column([*column.cells, ""], codes).take(np.arange(len(table)))
    day: Dates = np.full(len(table), NEVER)
    if cutoff is not None:
        day = earliest_days(told, columns["death_date"], horizon_of(cutoff))[0]
    ended = _endpoint_deaths(table, columns.get("time_to_event", ()), cutoff)
    return Deaths(recorded | ended.recorded, np.where(np.isnat(day), ended.day, day))


def _endpoint_deaths(table: DataTable, names: Sequence[str], cutoff: date | None) -> Deaths:
    """Uncensored rows of overall survival, or whose event is described as death."""
    dead, day = np.zeros(len(table), bool), np.full(len(table), NEVER)
    if "CNSR" not in names:
        return Deaths(dead, day)
    if "EVNTDESC" in names:
        dead |= is_fatal_term(table, "EVNTDESC")
    if "PARAMCD" in names:
        dead |= table["PARAMCD"].among(["OS"])
    dead &= table["CNSR"].among(["0"])
    if cutoff is not None and "ADT" in names and dead.any():
        day[dead] = earliest_days(quietly(table), ["ADT"], horizon_of(cutoff))[0][dead]
    return Deaths(dead, day)


def kinds_of_date(table: DataTable, name: str) -> tuple[Flags, Flags]:
    """The rows with a whole or partial date, and those with what stands for there being none.

    Neither depends on the order of day and month, so the file need not prove it.
    """
    column, days = table[name], np.full(len(table), NEVER)
    for order in ("day-first", "month-first"):
        copy = quietly(table)
        copy.request = replace(copy.request, reading={"date_order": order, "date_origin": None})
        settle_dates(copy, [name], _ANY_HORIZON)
        days = np.where(np.isnat(days), dates(copy, name, _ANY_HORIZON)[0], days)
    no_year, year = (
        column.spread([bool(form.search(text)) for text in column.texts], bool)
        for form in (_NO_YEAR, _YEAR)
    )
    counted = _whole(column, _DAY_NUMBER)
    none = _none(table, name) | placeholders(days) | (no_year & ~counted & np.isnat(days))
    return ~none & (~np.isnat(days) | counted | year), none


def _whole(column: Column, form: re.Pattern[str]) -> Flags:
    return column.spread([bool(form.fullmatch(key)) for key in column.keys], bool)


def _none(table: DataTable, name: str) -> Flags:
    return blank(table, name) | _whole(table[name], _NOTHING)


def _shared(column: Column, subject: Ints, living: Flags) -> Flags:
    """The rows of the living whose value many of the living have."""
    codes = Column.of(column.texts).codes[column.codes]
    pairs = np.unique(np.stack([codes[living], subject[living]]), axis=1)
    return living & (np.bincount(pairs[0], minlength=len(column.cells))[codes] >= _MANY_LIVING)


def warn_of_values(table: DataTable, name: str, unknown: Flags) -> None:
    if unknown.any():
        findings = table.request.findings
        values = sorted(set(table[name].take(unknown).texts))
        shown = [value for value in values if not findings.withholds(value)][:5]
        file, count = table.file, int(unknown.sum())
        table.warn(Notice("values_not_read", file=file, column=name, count=count, values=shown))
