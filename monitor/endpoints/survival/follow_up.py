"""Each subject's time to event, censored at the cut-off. An event on the cut-off day counts."""

from datetime import date

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.dates import Dates, dates, flag_future
from monitor.data.labels import indicator
from monitor.data.numbers import numbers
from monitor.data.outcomes import Enrolled, Outcomes, check_blanks
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.spec.data import Data, spelling

_DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def _days_until(day: date | Dates, entry: Dates) -> Floats:
    return (np.asarray(day, "datetime64[D]") - entry) / np.timedelta64(1, "D")


def follow_up(enrolled: Enrolled) -> Outcomes:
    table, data, entry, cutoff = enrolled.table, enrolled.keys, enrolled.entry, enrolled.cutoff
    assert data.event
    event = indicator(table, data.event, data.event_value, data.non_event_value)
    time, no_time = _times(table, data, entry, enrolled.today)
    _check_pairs(table, data, event, no_time)
    if cutoff is not None and entry is not None:
        window = _days_until(cutoff, entry)
        later = time > window + _slack(data)
        # Whatever ended a longer follow-up, the subject was free of the event at the cut-off.
        event, time = np.where(later, 0.0, event), np.minimum(time, window)
        if spelling(data.time or "") == "aval" and "entry_day" not in data.model_fields_set:
            table.warn(Notice("aval_read_as_days_after_entry"))
    unknown = np.isnan(event) | np.isnan(time)
    event, time = np.where(unknown, np.nan, event), np.where(unknown, np.nan, time)
    return Outcomes(value=event, time=time, hidden=np.zeros(len(table), bool))


def _slack(data: Data) -> float:
    """Weeks, months and years are rounded figures, so they count for the nearest day."""
    return 0.0 if data.time_unit == "days" else 0.5


def _times(table: DataTable, data: Data, entry: Dates | None, today: date) -> tuple[Floats, Flags]:
    """Days after entry, and the rows that leave them out."""
    if data.end and entry is not None:
        end, absent = dates(table, data.end, today)
        flag_future(table, data.end, end, today)
        table.flag(data.end, end < entry, f"before entry ('{data.entry}'). Correct one of them.")
        return _days_until(end, entry), absent
    assert data.time
    given, absent = numbers(table, data.time)
    time = given * _DAYS[data.time_unit] - data.entry_day
    problem = "before entry, which is day 1" if data.entry_day else "a negative time"
    table.flag(data.time, (given < 0) | (time < -_slack(data)), f"{problem}. Correct it.")
    if entry is not None:
        table.flag(
            data.time,
            (time >= _days_until(today, entry) + 1) & (entry <= np.datetime64(today)),
            f"so many {data.time_unit} from entry end after today, {today}. Correct it, or if it "
            "stands for a missing value, list it in data.missing.",
        )
    return np.maximum(time, 0), absent


def _check_pairs(table: DataTable, data: Data, event: Floats, no_time: Flags) -> None:
    """Leaving out an event, or everyone who has none, would bias the result."""
    name = data.time or data.end
    assert name
    table.flag(name, no_time & (event == 1), "an event has no time. Fill it in.")
    if not (~no_time & (event == 0)).any():
        table.flag(
            name,
            no_time & (event == 0),
            "no subject without an event has a time. Give the last time each was seen.",
        )
    assert data.event
    check_blanks(table, data.event, event, ~no_time)
