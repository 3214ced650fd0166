"""Units, rounding, ties, placeholders, and follow-up from several dates."""

import re
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Trial
from monitor.endpoints.analysis import analyse
from tests import corpus
from tests.data.support import as_csv, read, refusal, spec, with_column

MONTH = 365.25 / 12
START = date(2020, 1, 1)


def timed(header, *rows):
    body = [[i, "CT"[i % 2], 1, *row] for i, row in enumerate(rows)]
    return as_csv([["id", "arm", "event", *header], *body])


@pytest.mark.parametrize(
    ("header", "row", "days"),
    [
        (["AVAL", "AVALU"], [2, "MONTHS"], 2 * MONTH),
        (["AVAL", "PARAM"], [2, "Overall Survival (Years)"], 730.5),
        (["AVAL", "PARAM"], [2, "Death within 6 months"], 2),
        (["t", "t_unit"], [2, "wk"], 14),
        (["t", "unit"], [2, "ICU"], 2),
        (["t", "Time Unit"], [36, "hours"], 1.5),
        (["OS_MONTHS"], [2], 2 * MONTH),
        (["t"], ["107 days"], 107),
        (["t"], ["1 day, 12:00:00"], 1.5),
        (["t"], ["3 days 06:00:00"], 3.25),
        (["t"], ["0:00:00"], 0),
        (["t"], ["P1DT12H0M0S"], 1.5),
        (["t", "tU"], ["PT86400S", "months"], 1),
    ],
)
def test_a_time_is_read_in_the_unit_that_the_file_states(header, row, days):
    assert read(timed(header, row), "survival", time=header[0]).sample.time == pytest.approx([days])


@pytest.mark.parametrize(
    ("rows", "keys", "expected"),
    [
        ([[2, "DAYS"]], {"time_unit": "months"}, "data.time_unit"),
        ([[2, "DAYS"], [2, "WEEKS"], [2, ""]], {}, "several units"),
        ([["-1 days +23:00:00", ""]], {}, "negative"),
        ([["5 mg", ""]], {}, "not a finite number"),
    ],
)
def test_a_time_whose_unit_is_in_doubt_is_refused(rows, keys, expected):
    assert expected in refusal(timed(["AVAL", "AVALU"], *rows), "survival", time="AVAL", **keys)


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 2)), min_size=1, max_size=8),
    st.sampled_from([("weeks", 7), ("months", MONTH), ("years", 365.25)]),
    st.integers(0, 3),
    st.integers(0, 1),
)
def test_an_export_that_ends_at_the_cutoff_loses_no_event_to_rounding(rows, unit, places, first):
    cutoff = START + timedelta(500)
    cells = [
        [START + timedelta(entry), round((500 - entry - early + first) / unit[1], places)]
        for entry, early in rows
    ]
    keys = {"entry": "in", "time": "t", "time_unit": unit[0], "entry_day": first}
    content = timed(["in", "t"], *cells)
    cut, whole = (read(content, "survival", cutoff=c, **keys).sample for c in (cutoff, None))
    assert cut.outcome.all()
    assert cut.fingerprint() == whole.fingerprint()


def test_an_event_that_is_certainly_after_the_cutoff_is_censored():
    # Day 367 is 12.06 months. The least that rounds to 12.2 is day 370.
    content = timed(["in", "t"], [START, 12.1], [START, 12.2])
    keys = {"entry": "in", "time": "t", "time_unit": "months", "cutoff": START + timedelta(367)}
    loaded = read(content, "survival", **keys)
    assert (loaded.sample.outcome.tolist(), loaded.sample.time.tolist()) == ([1, 0], [367, 367])
    assert "1.5 days" in str(loaded.warnings[0])


@given(st.lists(st.floats(-1e-13, 1e-13), min_size=10, max_size=10))
def test_times_equal_but_for_arithmetic_are_ties(errors):
    times = np.array([0.3, 0.3, 0.9, 1.5, 2, 0.3, 0.3, 0.9, 1.7, 2]) + errors
    rows = zip(range(10), "CCCCCTTTTT", times.tolist(), "1111001010", strict=True)
    keys = {"time": "t", "time_unit": "years"}
    sample = read(as_csv([["id", "arm", "t", "event"], *rows]), "survival", **keys).sample
    # survdiff in R's survival 3.5.3
    assert analyse(spec("survival", **keys), sample).z == pytest.approx(1.02105494)


@pytest.mark.parametrize("key", ["entry", "outcome_date"])
@pytest.mark.parametrize(
    "text", ["01JAN1960", "1970-01-01", "1969-12-31T19:00", "1899-12-30", "9999-12-31"]
)
def test_a_placeholder_is_no_date(key, text):
    message = refusal(with_column("day", ["2021-01-04", text]), **{key: "day"})
    assert "data.missing" in message
    assert message.count("row 3") == 1


def test_a_trial_may_have_run_through_1970():
    assert read(with_column("day", ["1969-11-04", "1970-01-01"]), entry="day").sample.analysed.all()


def test_an_entry_years_before_the_rest_is_questioned():
    days = ["2000-01-01", *(f"2021-01-0{day}" for day in range(1, 5))]
    assert "2000-01-01" in str(read(with_column("day", days), entry="day").warnings[0])


DATES = {"event": None, "entry": "in", "event_date": ["pd", "death"], "last_contact": ["a", "b"]}


def dated(*rows):
    days = [[None if d is None else START + timedelta(d) for d in (0, *row)] for row in rows]
    return timed(["in", "pd", "death", "a", "b"], *days)


def test_the_first_event_counts_and_otherwise_the_last_contact():
    content = dated(
        (10, 20, 20, None), (None, 30, 25, None), (None, None, 15, 35), (50, None, 5, None)
    )
    sample = read(content, "survival", cutoff=START + timedelta(40), **DATES).sample
    assert (sample.time.tolist(), sample.outcome.tolist()) == ([10, 30, 35, 40], [1, 1, 0, 0])


def test_a_flagged_event_without_a_date_is_not_censored():
    keys = DATES | {"event": "event"}
    assert "an event has no date" in refusal(dated((None, None, 5, 5)), "survival", **keys)


@pytest.mark.parametrize(
    ("name", "fault", "field", "corrected"),
    [
        ("flag-y-or-na", "event flag", "refused", None),
        ("entry-at-the-epoch", "placeholder", "refused", None),
        ("months-read-as-days", "spec's unit", "events", 3),  # counted from the rows
        ("rounded-months-lose-event", "rounding", "events", 3),
        ("near-tied-times", "floating-point", "z", 1.02105494),
    ],
)
def test_a_trial_that_was_misread_verifies_with_its_erratum(
    name, fault, field, corrected, tmp_path
):
    found = Trial(corpus.unpack(f"format-1/awkward-{name}", tmp_path)).verify()
    (erratum,) = (one for one in found.errata if fault in one.fault)
    values = {value.field: value.corrected for value in erratum.values}
    assert found.ok
    assert values[field] == pytest.approx(corrected) if corrected else values[field]


def test_a_last_contact_before_entry_censors_at_entry():
    loaded = read(dated((None, None, -3, None), (5, None, 5, 5)), "survival", **DATES)
    assert loaded.sample.time.tolist() == [0, 5]
    assert "censored at entry" in str(loaded.warnings[0])


EVENTS = ["1,C,01-01,03-01,1", "1,C,01-01,01-11,1", "1,C,01-01,04-01,0"]
EVENTS += ["2,T,01-01,01-05,0", "2,T,01-01,01-21,0"]
FIRST = {"entry": "in", "end": "end", "first_event": True}


def episodes(rows):
    return "id,arm,in,end,event\n" + "\n".join(re.sub(r"\d\d-", r"2020-\g<0>", x) for x in rows)


@given(st.permutations(EVENTS))
def test_of_a_row_for_each_event_the_first_counts_in_any_order(rows):
    sample = read(episodes(rows), "survival", **FIRST).sample
    found = zip(sample.id, sample.time, sample.outcome, strict=True)
    assert sorted(found) == [("1", 10, 1), ("2", 20, 0)]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("1,T,01-01,05-01,1", "not the same"),
        ("1,C,01-01,,1", "no time"),
        ("1,C,01-01,01-02,", "may be"),
    ],
)
def test_a_row_that_is_not_kept_is_still_checked(row, expected):
    assert expected in refusal(episodes([*EVENTS, row]), "survival", **FIRST)


YEAR_ON = {"entry": "in", "cutoff": START + timedelta(366)}


@pytest.mark.parametrize(
    ("header", "more"),
    [
        *((["AVAL", "AVALU"], [word]) for word in ("M", "Monate", "cycles")),
        (["AVAL", "PARAM"], ["OS (mo)"]),
        *(([name], []) for name in ("OSMONTHS", "survmonths", "os_mo", "osMonths", "time_m")),
    ],
)
def test_a_unit_in_doubt_is_refused_until_the_spec_states_one(header, more):
    content = timed(["in", *header], [START, 6, *more], [START, 18, *more])
    keys = {"time": header[0], **YEAR_ON}
    assert "data.time_unit" in refusal(content, "survival", **keys)
    assert read(content, "survival", time_unit="months", **keys).sample.outcome.tolist() == [1, 0]
    assert read(content, "survival", time_unit="days", **keys).sample.time.tolist() == [6, 18]


def test_a_hint_that_cannot_change_the_cut_is_a_warning():
    loaded = read(timed(["in", "os_mo"], [START, 12]), "survival", time="os_mo", **YEAR_ON)
    assert "suggests months" in str(loaded.warnings[0])


@pytest.mark.parametrize("name", ["time.y", "os6mo", "fu_12_months", "days_to_month_end", "memo"])
def test_an_ordinary_name_hints_at_nothing(name):
    loaded = read(timed(["in", name], [START, 360]), "survival", time=name, **YEAR_ON)
    assert not loaded.warnings


def test_a_death_without_its_date_is_not_censored_in_silence():
    keys = {"event": None, "entry": "in", "last_contact": "seen"}
    dead = [[START, "2020-03-01", "2020-03-01", "Y"]]
    undated = [START, "", "2020-02-01", "Y"]
    for name, rows in (("DTHDT", dead), ("dd", dead * 5)):
        content = timed(["in", name, "seen", "DTHFL"], *rows, undated)
        assert "records a death" in refusal(content, "survival", event_date=name, **keys)
    content = timed(["in", "relapse", "seen", "DTHFL"], *dead, undated)
    assert "1 subject" in str(read(content, "survival", event_date="relapse", **keys).warnings[0])


@pytest.mark.parametrize(
    "days", [["2020-01", "2020-02", "2020-03"], ["1/2020", "Feb 2020", "MAR2020"]]
)
def test_months_of_entry_can_be_cut_off_at_a_months_end(days):
    content = with_column("in", days)
    assert read(content, entry="in", cutoff=date(2020, 2, 29)).sample.id.tolist() == ["0", "1"]
    assert "either side" in refusal(content, entry="in", cutoff=date(2020, 2, 28))


def test_follow_up_is_not_cut_from_a_month_of_entry():
    keys = {"entry": "in", "time": "t", "cutoff": date(2020, 2, 29)}
    sure, unsure = (timed(["in", "t"], ["2020-01", t], ["2020-03", 5]) for t in (29, 30))
    assert read(sure, "survival", **keys).sample.time.tolist() == [29]
    assert "without the day" in refusal(unsure, "survival", **keys)
