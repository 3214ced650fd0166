"""Each subject's outcome as it stood at the cut-off. What happens on the cut-off day counts."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Protocol

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.dates import Dates, dates, flag_future
from monitor.data.labels import YES
from monitor.data.numbers import missing_marks, own_marks
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import Data, listed

ENTERED_LATER = "entered after the cut-off"
DEATH_FLAG = "DTHFL"
# A loss of fewer subjects than this may be all of one outcome by chance.
FEW = 5


@dataclass(frozen=True)
class Enrolled:
    """The rows of the subjects who had entered by the cut-off."""

    table: DataTable
    keys: Data
    entry: Dates | None
    cutoff: date | None
    today: date
    # Where only the month of entry is known, `entry` is its first day, and this its last.
    latest_entry: Dates | None = None


@dataclass(frozen=True, kw_only=True)
class Outcomes:
    """Outcomes, NaN when missing or hidden, with their dates where those are known."""

    value: Floats
    # Known, but dated after the cut-off.
    hidden: Flags
    time: Floats | None = None
    dated: Dates | None = None
    # Missing, though dated by the cut-off: the visit was made.
    unmeasured: Flags | None = None
    # Missing, and dated after the cut-off: the visit is to come.
    scheduled: Flags | None = None


class OutcomeReader(Protocol):
    """The part of an `EndpointType` that loading needs."""

    @property
    def numeric_columns(self) -> dict[str, str]: ...

    def read(self, enrolled: Enrolled) -> Outcomes: ...


@revised
def check_blanks(table: DataTable, name: str, event: Floats, followed: Flags) -> None:
    """A flag that is "Y" or missing would leave only the subjects with events.

    One program's empty cell is another's NA or dot, so it does not matter which stands there.
    """
    data = table.request.options
    assert isinstance(data, Data)
    unknown = np.isnan(event) & followed
    if not unknown.any():
        return
    column, is_survival = table[name], name == data.event
    unknown &= column.among(missing_marks(table))
    unlisted = unknown & ~column.among(own_marks(table))
    key, doubtful = "non_event_value", np.zeros(len(table), bool)
    if (event == 1).any() and not (event == 0).any():
        awaited = not is_survival and "" not in listed(data.non_event_value)
        doubtful = unlisted if awaited else unknown
    elif is_survival or not column.among([""]).any():
        if "" in listed(data.event_value):
            key, doubtful = "event_value", unlisted
        elif "" in listed(data.non_event_value):
            doubtful = unlisted
    if is_survival and not doubtful.any() and unknown.sum() >= FEW:
        # A gap stands for the box that was not ticked, which in a flag of censoring is the event.
        censoring = column.take(event == 0).among(YES).any()
        if unknown.sum() > (event == (1 if censoring else 0)).sum():
            key, doubtful = "event_value" if censoring else "non_event_value", unknown
    flag_gaps(table, name, event, doubtful, key)


def flag_gaps(table: DataTable, name: str, event: Floats, doubtful: Flags, key: str) -> None:
    """Refuse missing values that may mean the outcome which `key` lists."""
    data = table.request.options
    assert isinstance(data, Data)
    if not doubtful.any():
        return
    column, is_survival = table[name], name == data.event
    mark = min(column.take(doubtful).texts)
    written = sorted(set(column.take(event == (key == "event_value")).texts))
    given = [label for label in listed(getattr(data, key)) or written if label != mark]
    setting = f"data.{key} = {json.dumps([*given, mark] if given else mark)}"
    if data.event_value is None and key != "event_value":
        yes = min(column.take(event == 1).texts)
        setting = f"data.event_value = {json.dumps(yes)} and {setting}"
    otherwise = (
        "If it is not known, censor the subject when last known to be free of the event"
        if is_survival
        else f"If it means not yet known, list {json.dumps(mark)} in data.missing"
        if "" not in listed(data.non_event_value) or (event == 0).any()
        else f'If it means not yet known, list it in data.missing and take "" out of data.{key}'
    )
    table.flag(
        name,
        doubtful,
        "leaving these out as missing could leave only the subjects with one outcome. If "
        f"{mark or 'empty'} means {'an' if key == 'event_value' else 'no'} event, set {setting}. "
        f"{otherwise}.",
    )


def as_of_cutoff(enrolled: Enrolled, value: Floats, no_event: Flags | None = None) -> Outcomes:
    """One value for each subject, hidden if `data.outcome_date` is after the cut-off.

    A subject with `no_event` has nothing to date, and needs no date in a file that ends by the
    cut-off. In a later file, those whose event was still to come would be hidden and they not.
    """
    table, data, entry = enrolled.table, enrolled.keys, enrolled.entry
    cutoff, today = enrolled.cutoff, enrolled.today
    hidden = np.zeros(len(table), bool)
    if data.outcome_date is None:
        return Outcomes(value=value, hidden=hidden)
    name, known, never = data.outcome_date, ~np.isnan(value), np.datetime64("NaT", "D")
    dated, undated = dates(table, name, today, used=known)
    unmeasured = ~known & (dated <= np.datetime64(cutoff or today))
    scheduled = ~known & (dated > np.datetime64(cutoff or today))
    # A date without an outcome may be that of a visit still to come.
    dated = np.where(known, dated, never)
    flag_future(table, name, dated, today)
    if entry is not None:
        table.flag(name, dated < entry, f"before entry ('{data.entry}'). Correct one of them.")
    if cutoff is not None:
        hidden, undated = dated > np.datetime64(cutoff), undated & known
        remedy = "Fill it in."
        if no_event is not None and (undated & no_event).any():
            if hidden.any() or ENTERED_LATER in dict(table.flow):
                remedy = (
                    "The file goes on after the cut-off, so give the date of each subject's "
                    "assessment, or use an export that ends by the cut-off."
                )
            else:
                undated &= ~no_event
                table.warn(Notice("undated_non_events_counted", file=table.file, column=name))
        table.flag(name, undated, f"the cut-off needs this outcome's date. {remedy}")
    return Outcomes(
        value=np.where(hidden, np.nan, value),
        hidden=hidden,
        dated=np.where(hidden, never, dated),
        unmeasured=unmeasured,
        scheduled=scheduled,
    )
