"""No subject leaves an analysis unseen."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.data.support import as_csv, read, refusal, with_column

FLAG = {"event_value": "Y", "non_event_value": ""}


def said(loaded):
    return {notice.code: dict(notice.values) for notice in loaded.warnings}


def flags(values):
    rows = [[i, "CT"[i % 2], 10 + i, value] for i, value in enumerate(values)]
    return as_csv([["id", "arm", "t", "event"], *rows])


@pytest.mark.parametrize("mark", ["NA", ".", "NaN", "NULL", "<NA>"])
@pytest.mark.parametrize("keys", [{}, FLAG, FLAG | {"missing": ["NA"]}])
@pytest.mark.parametrize(("kind", "more"), [("survival", {"time": "t"}), ("binary", {})])
def test_a_flag_of_yes_or_missing_is_refused_with_a_remedy_that_works(mark, keys, kind, more):
    content, more = flags(["Y", mark, "Y", mark]), more or {"outcome": "event"}
    message = refusal(content, kind, **keys, **more)
    assert f"If {mark} means no event" in message
    mended = keys | {"event_value": "Y", "non_event_value": ["", mark]}
    assert read(content, kind, **mended, **more).sample.outcome.tolist() == [1, 0, 1, 0]


def test_outcomes_still_to_come_can_be_declared_beside_events_alone():
    loaded = read(flags(["Y", "NA"]), outcome="event", missing=["NA"])
    assert loaded.sample.analysed.tolist() == [True, False]


def test_a_censoring_flag_of_yes_or_na_does_not_lose_the_events():
    keys = {"time": "t", "event_value": "", "non_event_value": "Y"}
    assert "If NA means an event" in refusal(flags(["Y", "NA"]), "survival", **keys)


def test_na_among_empty_cells_does_not_drop_the_censored():
    assert "row 4: 'NA'" in refusal(flags(["Y", "", "NA"]), "survival", time="t", **FLAG)


def test_censored_subjects_without_a_time_are_counted_if_few_and_refused_if_most():
    content = "id,arm,t,event\n1,C,5,1\n2,T,6,0\n3,C,,0\n"
    found = said(read(content, "survival", time="t"))
    assert found == {"left_out_without_follow_up": {"count": 1, "enrolled": 3, "row": 4}}
    assert "most subjects without" in refusal(content + "4,T,,0\n", "survival", time="t")


def test_a_stratum_known_only_after_an_event_is_refused():
    content = with_column("cause", ["", "a", "", "b"] * 3)
    assert "one of the two outcomes" in refusal(content, strata=["cause"])


def test_a_word_that_the_manual_does_not_list_is_quoted():
    content = with_column("x", [1, "None", "NA", "None", "n.a."])
    words = said(read(content, "continuous", outcome="x"))["words_taken_as_missing"]
    assert (words["words"], words["count"]) == (["None", "n.a."], 3)
    declared = read(content, "continuous", outcome="x", missing=["none", "n.a."])
    assert said(declared) == {"left_out_without_outcome": {"count": 4, "enrolled": 5, "row": 3}}


VISITS = "id,arm,in,y,out\n1,C,2020-03-01,0,2020-06-01\n2,T,2020-03-02,1,2020-06-02\n"
DATED = {"entry": "in", "outcome_date": "out", "cutoff": date(2020, 6, 30)}


@pytest.mark.parametrize(
    ("row", "due"),
    [
        ("2020-05-01,,", False),
        ("2020-05-01,,2020-08-01", False),
        ("2020-05-01,1,2020-08-01", False),
        ("2020-05-01,pending,", False),
        ("2020-05-01,withdrew,", True),
        ("2020-01-01,,", True),
        ("2020-03-20,,2020-06-20", True),
    ],
)
def test_only_a_subject_who_is_waiting_is_left_out_in_silence(row, due):
    found = said(read(f"{VISITS}3,C,{row}\n", missing=["pending", "withdrew"], **DATED))
    assert found == ({"left_out_though_due": {"count": 1, "enrolled": 3, "row": 4}} if due else {})


def test_subjects_with_no_row_at_the_visit_are_counted():
    content = "id,arm,visit,y\n1,C,1,0\n1,C,2,1\n2,T,1,0\n3,X,1,0\n4,T,2,0\n"
    found = said(read(content, where={"visit": 2}, ignore_arms=["X"]))
    assert found["subjects_filtered_out"]["count"] == 1


def test_a_non_responder_needs_no_date_unless_the_file_goes_on_after_the_cutoff():
    content = f"{VISITS}3,C,2020-03-03,0,\n"
    np.testing.assert_equal(read(content, **DATED).sample.outcome, [0, 1, 0])
    for later in ("4,T,2020-03-04,1,2020-07-01\n", "4,T,2020-07-01,0,\n"):
        assert "goes on after the cut-off" in refusal(content + later, **DATED)


def entered(values, step=3):
    days = (date(2021, 1, 1) + timedelta(step * i) for i in range(len(values)))
    rows = [[i, "CT"[i % 2], day, y] for i, (day, y) in enumerate(zip(days, values, strict=True))]
    return as_csv([["id", "arm", "in", "y"], *rows])


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("mark", ["NA", ""])
@pytest.mark.parametrize("place", [0, 30, 59])
def test_a_stray_no_does_not_hide_a_flag_of_yes_or_missing(blind, mark, place):
    values = ["Y", mark, "Y"] * 20
    values[place] = "N"
    mended = {"event_value": "Y", "non_event_value": ["N", mark]}
    for content, kind, keys in (
        (entered(values), "binary", {"entry": "in"}),
        (flags(values), "binary", {"outcome": "event"}),
        (flags(values), "survival", {"time": "t"}),
    ):
        assert f'non_event_value = ["N", "{mark}"]' in refusal(content, kind, blind=blind, **keys)
        assert read(content, kind, **keys, **mended).sample.analysed.all()


def test_a_stray_zero_does_not_hide_a_censoring_flag_of_one_or_missing():
    content = flags([0, *[1, ""] * 6])
    assert "means an event" in refusal(content, "survival", time="t", event_value=0)
    assert read(content, "survival", time="t", event_value=[0, ""]).sample.outcome.sum() == 7


def test_rare_events_beside_overdue_gaps_are_refused():
    assert "means no event" in refusal(entered(["Y", *["NA"] * 40, "N"]), entry="in")


def test_a_young_trial_with_many_responders_is_neither_refused_nor_warned_of():
    loaded = read(entered([0, *[1] * 19, *[""] * 40]), entry="in", cutoff=date(2021, 7, 1))
    assert loaded.sample.analysed.sum() == 20
    assert said(loaded).keys() == {"cutoff_without_outcome_dates"}


@pytest.mark.parametrize(
    ("values", "step", "count"), [([0, 1, 0, ""] * 15, 0, 15), ([0, 1, 0, ""], 3, 1)]
)
def test_those_not_shown_to_be_waiting_are_counted(values, step, count):
    found = said(read(entered(values, step), entry="in", cutoff=date(2024, 6, 1)))
    assert found["left_out_perhaps_due"]["count"] == count


def test_a_stratum_missing_for_nearly_all_events_is_refused_and_for_both_outcomes_is_not():
    nearly = with_column("s", ["a", "a", *["a", ""] * 20])
    assert "one of the two outcomes" in refusal(nearly, strata=["s"])
    even = read(with_column("s", ["a", "a", "", "", "", ""] * 5), strata=["s"])
    assert said(even)["incomplete_subjects_left_out"]["count"] == 20
