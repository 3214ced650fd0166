"""Each subject's time to event, censored at the cut-off. An event on the cut-off day counts."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.dates import Dates, dates, flag_future
from monitor.data.durations import DAYS, Times, read_times
from monitor.data.labels import YES, indicator
from monitor.data.outcomes import DEATH_FLAG, FEW, Enrolled, Outcomes, check_blanks
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import named, spelling

# In days. Far above the error of arithmetic, and far below a second.
_ARITHMETIC = 1e-7
# Rounding up to this many days, as of 0.1 month, is too fine to bring in many later events.
_FINE = 2.0
_DEATH = re.compile(r"dth|death|died|dead|^dod$")


def _days_until(day: date | Dates, entry: Dates) -> Floats:
    return (np.asarray(day, "datetime64[D]") - entry) / np.timedelta64(1, "D")


def follow_up(enrolled: Enrolled) -> Outcomes:
    table, data, entry, cutoff = enrolled.table, enrolled.keys, enrolled.entry, enrolled.cutoff
    if data.event_date:
        event, times = _from_dates(enrolled)
    else:
        assert data.event
        event = indicator(table, data.event, data.event_value, data.non_event_value)
        times = _until_end(enrolled) if data.end else _given_times(enrolled)
        _check_pairs(enrolled, data.time or data.end or "", event, times.absent)
        check_blanks(table, data.event, event, ~times.absent)
    time = times.days
    if times.hinted:
        table.warn(Notice("unit_hinted", file=table.file, column=data.time, hint=times.hinted))
    if cutoff is not None and entry is not None:
        window = _days_until(cutoff, entry)
        _warn_of_doubt(enrolled, times, window)
        if times.hinted:
            flag_hinted_unit(enrolled, times, window)
        if enrolled.latest_entry is not None:
            table.flag(
                data.entry or "",
                time > _days_until(cutoff, enrolled.latest_entry) + _slack(times),
                "follow-up may pass the cut-off, and cannot be cut there without the day of "
                "entry. Give the day, or look without a cut-off at a file that ends by it.",
            )
        later, time = cut(times, window)
        # Whatever ended a longer follow-up, the subject was free of the event at the cut-off.
        event = np.where(later, 0.0, event)
    unknown = np.isnan(event) | np.isnan(time)
    event, time = np.where(unknown, np.nan, event), np.where(unknown, np.nan, time)
    return Outcomes(value=event, time=time, hidden=np.zeros(len(table), bool))


def _slack(times: Times) -> float:
    """Weeks, months and years count for the nearest day, or for any that rounds to them."""
    least = 0.5 if times.unit in ("weeks", "months", "years") else 0.0
    return max(least, times.rounding) + _ARITHMETIC


@revised
def cut(times: Times, window: Floats) -> tuple[Flags, Floats]:
    """The follow-up that ends after the cut-off, and the times as they stood then.

    A file in which no time is certainly later was cut by its writer, and is left as it is. In
    any other, a coarse figure counts for the nearest day, as it is as often too short as too long.
    """
    slack = _slack(times)
    later = times.days > window + slack
    if not later.any():
        return later, times.days
    if times.rounding > _FINE:
        later = times.days > window + 0.5
    return later, np.minimum(times.days, window)


@revised
def flag_hinted_unit(enrolled: Enrolled, times: Times, window: Floats) -> None:
    """Ranks are the same in any unit, so it matters to the test only if follow-up is cut."""
    table, data = enrolled.table, enrolled.keys
    assert data.time and times.hinted
    if (times.days * max(DAYS[times.hinted], 1) > window + 0.5).any():
        table.request.findings.add(
            table.place(data.time),
            f"the file suggests {times.hinted}, the spec states no unit, and the cut-off depends "
            "on it. Set data.time_unit, even if it is days. If a look has fixed that, give the "
            f"unit in a column '{data.time}_unit'.",
        )


def _warn_of_doubt(enrolled: Enrolled, times: Times, window: Floats) -> None:
    table, data, over = enrolled.table, enrolled.keys, times.days - window
    if times.rounding > 1 and (np.abs(over) <= times.rounding).any():
        table.warn(Notice("rounded_times_at_cutoff", column=data.time, days=times.rounding))
    # A locked spec has this key set, so there only a time of one day too many gives cause.
    unstated = "entry_day" not in data.model_fields_set
    one_over = not data.entry_day and (over == 1).any() and not (over > 1).any()
    if spelling(data.time or "") == "aval" and (unstated or one_over):
        table.warn(Notice("aval_read_as_days_after_entry"))


def _days_after_entry(
    enrolled: Enrolled, name: str, may_precede: bool = False
) -> tuple[Floats, Flags]:
    """From a column of dates, with the rows that have none."""
    table, entry = enrolled.table, enrolled.entry
    assert entry is not None
    day, absent = dates(table, name, enrolled.today)
    flag_future(table, name, day, enrolled.today)
    if not may_precede:
        problem = f"before entry ('{enrolled.keys.entry}'). Correct one of them."
        table.flag(name, day < entry, problem)
    return _days_until(day, entry), absent


def _until_end(enrolled: Enrolled) -> Times:
    assert enrolled.keys.end
    return Times(*_days_after_entry(enrolled, enrolled.keys.end), "days", 0.0)


def _from_dates(enrolled: Enrolled) -> tuple[Floats, Times]:
    """The first of the events' dates, or without one, censoring at the last contact."""
    table, data = enrolled.table, enrolled.keys
    events, contacts = named(data.event_date), named(data.last_contact)
    each = {name: _days_after_entry(enrolled, name)[0] for name in events}
    first: Floats = np.fmin.reduce(list(each.values()))
    last: Floats = np.fmax.reduce(
        [_days_after_entry(enrolled, name, may_precede=True)[0] for name in contacts]
    )
    dated: Flags = ~np.isnan(first)
    if data.event:
        flag = indicator(table, data.event, data.event_value, data.non_event_value)
        table.flag(events[0], (flag == 1) & ~dated, "an event has no date. Fill it in.")
        if len(events) == 1:
            problem = f"a date, though '{data.event}' says no event. Correct one of them."
            table.flag(events[0], (flag == 0) & dated, problem)
    elif DEATH_FLAG in table.columns:
        _check_undated_deaths(enrolled, each, ~dated, last)
    event = dated.astype(float)
    # Whatever was last recorded, a subject was free of the event on the day of entry.
    if rows := table.rows[~dated & (last < 0)].tolist():
        table.warn(Notice("censored_at_entry", count=len(rows), row=rows[0]))
    days = np.where(dated, first, np.maximum(last, 0))
    _check_pairs(enrolled, contacts[0], event, np.isnan(days))
    return event, Times(days, np.isnan(days), "days", 0.0)


def _check_undated_deaths(
    enrolled: Enrolled, events: dict[str, Floats], censored: Flags, last: Floats
) -> None:
    """Death is an event if a column is named for it, or dates only the dead. If not, it censors."""
    table = enrolled.table
    dead = table[DEATH_FLAG].among(YES)
    lost = dead & censored
    if enrolled.cutoff is not None and enrolled.entry is not None:
        lost &= ~(last > _days_until(enrolled.cutoff, enrolled.entry))
    for name, days in events.items():
        dated = ~np.isnan(days)
        if _DEATH.search(spelling(name)) or (dated.sum() >= FEW and dead[dated].all()):
            table.flag(name, lost, f"no date, though '{DEATH_FLAG}' records a death. Fill it in.")
            return
    if rows := table.rows[lost].tolist():
        table.warn(Notice("deaths_censored", column=DEATH_FLAG, count=len(rows), row=rows[0]))


def _given_times(enrolled: Enrolled) -> Times:
    table, data, entry, today = enrolled.table, enrolled.keys, enrolled.entry, enrolled.today
    assert data.time
    times = read_times(table, data)
    time = times.days - data.entry_day
    problem = "before entry, which is day 1" if data.entry_day else "a negative time"
    table.flag(data.time, (times.days < 0) | (time < -_slack(times)), f"{problem}. Correct it.")
    if entry is not None:
        table.flag(
            data.time,
            (time - times.rounding >= _days_until(today, entry) + 1)
            & (entry <= np.datetime64(today)),
            f"so many {times.unit} from entry end after today, {today}. Correct it, or if it "
            "stands for a missing value, list it in data.missing.",
        )
    return replace(times, days=np.maximum(time, 0))


def _check_pairs(enrolled: Enrolled, name: str, event: Floats, no_time: Flags) -> None:
    """Leaving out an event, or those who have none, would bias the result."""
    enrolled.table.flag(name, no_time & (event == 1), "an event has no time. Fill it in.")
    flag_untimed(enrolled.table, name, event, no_time)


@revised
def flag_untimed(table: DataTable, name: str, event: Floats, no_time: Flags) -> None:
    """A few may have had no visit yet. If most have no time, the column is the event's alone."""
    untimed = no_time & (event != 1)
    if untimed.sum() > (~no_time & (event != 1)).sum():
        table.flag(
            name,
            untimed,
            "most subjects without an event have no time. Give the last time each was seen, "
            "which is entry for one not seen since.",
        )
