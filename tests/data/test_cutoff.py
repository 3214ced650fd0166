from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.data.support import as_csv, read, read_cgd, refusal

START = date(2020, 1, 1)
CUTOFF = date(2020, 1, 31)


@pytest.mark.parametrize(
    ("cutoff", "events"), [(date(1989, 4, 15), 17), (date(1989, 7, 15), 27), (None, 44)]
)
def test_cgd_has_the_events_that_r_survival_counts(cutoff, events):
    sample = read_cgd(cutoff=cutoff).sample
    assert (sample.analysed.sum(), sample.outcome.sum()) == (128, events)
    by_date = read_cgd(cutoff=cutoff, time=None, end="end_date").sample
    assert by_date.fingerprint() == sample.fingerprint()


@given(st.lists(st.tuples(st.integers(27, 32), st.integers(0, 5), st.booleans()), max_size=12))
def test_the_cut_is_what_a_walk_through_the_calendar_sees(subjects):
    subjects = [(0, 30, True), (0, 31, True), *subjects]
    seen = []
    for entry, time, event in subjects:
        days = [day for day in range(entry, entry + time + 1) if START + timedelta(day) <= CUTOFF]
        if days:
            seen.append((len(days) - 1, float(event and entry + time in days)))
    for unit, length, first in (("days", 1, 0), ("days", 1, 1), ("months", 30.4375, 1)):
        rows = [
            [i, "CT"[i % 2], START + timedelta(entry), round((time + first) / length, 4), event]
            for i, (entry, time, event) in enumerate(subjects)
        ]
        content = as_csv([["id", "arm", "day", "t", "event"], *rows])
        keys = {"entry": "day", "time": "t", "time_unit": unit, "entry_day": first}
        sample = read(content, "survival", cutoff=CUTOFF, **keys).sample
        np.testing.assert_allclose(np.c_[sample.time, sample.outcome], seen, atol=0.002)


def test_later_outcomes_are_hidden_and_later_entries_dropped():
    content = (
        "id,arm,in,y,out\n1,C,2020-01-01,1,2020-01-31\n2,T,2020-01-01,0,2020-02-01\n"
        "3,T,2020-01-31,,2026-01-01\n4,C,2020-02-01,1,2020-03-01\n"
    )
    loaded = read(content, cutoff=CUTOFF, entry="in", outcome_date="out")
    np.testing.assert_equal(loaded.sample.outcome, [1, np.nan, np.nan])
    assert loaded.sample.outcome_date.tolist() == [CUTOFF, None, None]
    assert loaded.sample.last_date() == CUTOFF
    assert loaded.flow[1:] == [
        ("entered after the cut-off", 1),
        ("subjects enrolled", 3),
        ("outcome after the cut-off", 1),
        ("outcome missing", 1),
        ("subjects analysed", 1),
    ]


@pytest.mark.parametrize(("out", "expected"), [("", "needs this"), ("2019-12-31", "before entry")])
def test_an_outcome_that_cannot_be_placed_in_time_is_refused(out, expected):
    content = f"id,arm,in,y,out\n1,C,2020-01-01,1,{out}\n"
    assert expected in refusal(content, cutoff=CUTOFF, entry="in", outcome_date="out")


@pytest.mark.parametrize(
    ("end", "event", "expected"),
    [
        ("2019-12-31", 1, "before entry"),
        ("", 0, "last time each"),
        ("2020-01-09", "", "empty means"),
    ],
)
def test_follow_up_that_would_bias_the_test_is_refused(end, event, expected):
    content = f"id,arm,in,end,event\n1,C,2020-01-01,2020-01-05,1\n2,T,2020-01-01,{end},{event}\n"
    assert expected in refusal(content, "survival", entry="in", end="end")


def test_a_cutoff_in_the_future_or_before_every_entry_is_refused():
    content = "id,arm,in,y\n1,C,2020-02-01,1\n"
    assert "in the future" in refusal(content, cutoff=date(2025, 6, 2))
    assert "first entry, 2020-02-01" in refusal(content, cutoff=CUTOFF, entry="in")


def test_data_that_end_long_before_the_cutoff_draw_a_warning():
    assert not read_cgd().warnings
    assert "days before the cut-off" in str(read_cgd(cutoff=date(1990, 12, 31)).warnings[0])


def test_a_cutoff_that_could_not_be_applied_says_so():
    content = "id,arm,in,y\n1,C,2020-01-30,1\n"
    assert "removed nothing" in str(read(content, cutoff=CUTOFF).warnings[0])
    assert "could not hide" in str(read(content, cutoff=CUTOFF, entry="in").warnings[0])


def test_aval_is_not_cut_a_day_early_without_a_word():
    content = "id,arm,in,AVAL,event\n1,C,2020-01-01,31,1\n"
    keys = {"cutoff": CUTOFF, "entry": "in", "time": "AVAL"}
    assert "data.entry_day" in str(read(content, "survival", **keys).warnings[0])
    assert read(content, "survival", entry_day=1, **keys).sample.outcome.tolist() == [1]
