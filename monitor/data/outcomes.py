"""Each subject's outcome as it stood at the cut-off. What happens on the cut-off day counts."""

from dataclasses import dataclass
from datetime import date
from typing import Protocol

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.dates import Dates, dates, flag_future
from monitor.data.table import DataTable
from monitor.spec.data import Data


@dataclass(frozen=True)
class Enrolled:
    """The rows of the subjects who had entered by the cut-off."""

    table: DataTable
    keys: Data
    entry: Dates | None
    cutoff: date | None
    today: date


@dataclass(frozen=True, kw_only=True)
class Outcomes:
    """Outcomes, NaN when missing or hidden, with their dates where those are known."""

    value: Floats
    # Known, but dated after the cut-off.
    hidden: Flags
    time: Floats | None = None
    dated: Dates | None = None


class OutcomeReader(Protocol):
    """The part of an `EndpointType` that loading needs."""

    @property
    def numeric_columns(self) -> dict[str, str]: ...

    def read(self, enrolled: Enrolled) -> Outcomes: ...


def check_blanks(table: DataTable, name: str, event: Floats, followed: Flags) -> None:
    """A flag that is "Y" or empty would leave only the subjects with events."""
    if (event == 1).any() and not (event == 0).any():
        table.flag(
            name,
            table[name].among([""]) & np.isnan(event) & followed,
            "every value is an event or empty. If empty means no event, set "
            'data.non_event_value = "". If it means not yet known, write NA.',
        )


def as_of_cutoff(enrolled: Enrolled, value: Floats) -> Outcomes:
    """One value for each subject, hidden if `data.outcome_date` is after the cut-off."""
    table, data, entry = enrolled.table, enrolled.keys, enrolled.entry
    cutoff, today = enrolled.cutoff, enrolled.today
    hidden = np.zeros(len(table), bool)
    if data.outcome_date is None:
        return Outcomes(value=value, hidden=hidden)
    name, known, never = data.outcome_date, ~np.isnan(value), np.datetime64("NaT", "D")
    dated, undated = dates(table, name, today)
    # A date without an outcome may be that of a visit still to come.
    dated = np.where(known, dated, never)
    flag_future(table, name, dated, today)
    if entry is not None:
        table.flag(name, dated < entry, f"before entry ('{data.entry}'). Correct one of them.")
    if cutoff is not None:
        table.flag(name, known & undated, "the cut-off needs this outcome's date. Fill it in.")
        hidden = dated > np.datetime64(cutoff)
    return Outcomes(
        value=np.where(hidden, np.nan, value), hidden=hidden, dated=np.where(hidden, never, dated)
    )
