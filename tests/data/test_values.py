from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.data.support import read, refusal, with_column

NAN = np.nan


def entries(values, **keys):
    return read(with_column("day", values), entry="day", **keys).sample.entry.tolist()


def measures(values, delimiter=";", **keys):
    return read(
        with_column("x", values, delimiter), "continuous", outcome="x", **keys
    ).sample.outcome


def events(values, name="e", **keys):
    return read(with_column(name, values), outcome=name, **keys).sample.outcome


@pytest.mark.parametrize(
    "text",
    [
        *("1989-07-15", "1989/7/15", "19890715", "1989年7月15日", "15JUL1989", "15-Jul-89"),
        *("15 July 1989", "Jul 15, 1989", "15/07/1989", "7/15/1989 11:59 PM", "15.07.1989"),
        *("1989-07-15T23:59:59-05:00", "15JUL1989:23:59:59", "1989-07-15T08"),
        "32704.99",  # Excel counts 15 July 1989 as day 32704
    ],
)
def test_each_way_to_write_a_date_gives_that_day(text):
    assert entries([text]) == [date(1989, 7, 15)]


@given(
    st.lists(st.dates(date(1970, 1, 2), date(2025, 1, 1)), min_size=1, max_size=4), st.booleans()
)
def test_day_and_month_are_never_guessed(days, day_first):
    texts = [f"{day:%d/%m/%Y}" if day_first else f"{day:%m/%d/%Y}" for day in days]
    if max(day.day for day in days) > 12:
        assert entries(texts) == days
    else:
        assert "data.date_format" in refusal(with_column("day", texts), entry="day")
    assert entries(texts, date_format="day-first" if day_first else "month-first") == days


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["13/01/2020", "01/13/2020"], "data.date_format"),
        (["21/01/20"], "data.date_format"),
        (["19725"], "data.date_format"),
        (["2020-03-01", "25/01/2020"], "swapped day and month"),
        (["2021-02-29"], "no such date"),
        (["1900-01-01"], "before 1940"),
        (["2025-06-02"], "after today"),
        (["soon"], "not a date"),
        ([""], "no date of entry"),
        *(
            ([text], "partial")
            for text in ("1991-01", "1991", "UNJAN1991", "Jan 1991", "1991---15")
        ),
    ],
)
def test_a_doubtful_date_is_refused_by_row(texts, expected):
    message = refusal(with_column("day", texts), entry="day")
    assert expected in message
    assert "row 2" in message


def test_sas_day_numbers_count_from_1960():
    assert entries(["19725"], date_format="sas") == [date(2014, 1, 2)]


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1,5", "1.234,5", "1.234", "1,234"], [1.5, 1234.5, 1234, 1.234]),
        (["1.5", "1,234.5", "1.234"], [1.5, 1234.5, 1.234]),
        (["0,123", "\u22122", "1 000"], [0.123, -2, 1000]),
        (["1e2", "\uff11\uff12", " +3 "], [100, 12, 3]),
        (["", "NA", ".", "n/a", "NaN", ".A", "NULL", "#N/A", "0"], [*[NAN] * 8, 0]),
    ],
)
def test_numbers_are_read_as_their_writer_meant(texts, values):
    np.testing.assert_equal(measures(texts), values)


@pytest.mark.parametrize("text", ["1.234", "1,234"])
def test_thousands_and_decimals_are_never_guessed(text):
    assert "data.decimal" in refusal(with_column("x", [text, 2], ";"), "continuous", outcome="x")
    assert measures([text], decimal=text[1]).tolist() == [1.234]


@pytest.mark.parametrize("text", ["inf", "1e200", "1_0", "<5", "5 mg", "12%", "1,5", "#DIV/0!"])
def test_what_is_no_number_is_refused_by_row(text):
    content = with_column("x", [1.5, 2.5, text])
    assert f"row 4: '{text}'" in refusal(content, "continuous", outcome="x")


def test_a_code_for_missing_is_not_a_measurement():
    np.testing.assert_equal(measures(["-99,0", "ND", "1,5"], missing=[-99, "nd"]), [NAN, NAN, 1.5])


def test_yes_and_no_are_read_in_any_spelling():
    values = events(["1", "1.0", " Yes", "y", "TRUE", "0", "no", "N", "False", "NA"])
    np.testing.assert_equal(values, [1, 1, 1, 1, 1, 0, 0, 0, 0, NAN])


def test_each_reason_for_censoring_in_cnsr_is_no_event():
    assert events([0, 1, 2, 3], "CNSR", event_value=0).tolist() == [1, 0, 0, 0]


def test_a_third_value_is_not_taken_for_no_event():
    assert events(["Dead", "alive", "Alive"], event_value="dead").tolist() == [1, 0, 0]
    for values, event in ((["dead", "alive", "died"], "dead"), ([1, 0, 2], 1), ([1, 0, 2], None)):
        assert "row 4" in refusal(with_column("e", values), outcome="e", event_value=event)
    assert events([1, 0, 2], event_value=1, non_event_value=[0, 2]).tolist() == [1, 0, 0]


def test_a_flag_of_yes_or_empty_does_not_leave_only_events():
    assert "data.non_event_value" in refusal(with_column("e", ["Y", "", "Y"]), outcome="e")
    assert events(["Y", "", "Y"], event_value="Y", non_event_value="").tolist() == [1, 0, 1]


def test_subjects_keep_their_zeros_and_letter_case():
    ids = ["001", "1", "01", "a", "A", "7.0", "7.1", "7.10"]
    assert read("id,arm,y\n" + "".join(f"{i},C,0\n" for i in ids)).sample.id.tolist() == ids


def test_a_row_of_totals_is_not_a_subject():
    single = {"arm": None, "control": None, "treatment": None}
    assert "a summary" in refusal("id,y\n1,2\n2,3\nTotal,5\n", "continuous", **single)


def test_a_region_called_na_is_not_dropped_as_missing():
    content = with_column("region", ["EU", "NA", "eu "])
    assert "data.missing" in refusal(content, strata=["region"])
    assert read(content, strata=["region"], missing=[]).sample.stratum.tolist() == [0, 1, 0]
    left_out = read(content, strata=["region"], missing=["NA"])
    assert left_out.sample.analysed.tolist() == [True, False, True]
    assert ("stratum or covariate missing", 1) in left_out.flow


def test_strata_are_combinations():
    content = "id,arm,y,a,b\n1,C,1,x,1\n2,T,0,x,2\n3,C,1,y,1\n4,T,0,x,01\n"
    assert read(content, strata=["a", "b"]).sample.stratum.tolist() == [0, 1, 2, 0]


def test_covariates_are_numbers_or_factors_and_never_a_mixture():
    def matrix(values, **keys):
        return read(
            with_column("x", values), "continuous", covariates=["x"], **keys
        ).sample.covariates

    assert matrix([3, 1, 2]).tolist() == [[3], [1], [2]]
    assert matrix([3, 1, 2], factors=["x"]).tolist() == [[0, 1], [0, 0], [1, 0]]
    assert matrix(["m", "F", "M"]).tolist() == [[1], [0], [1]]
    assert "row 4" in refusal(with_column("x", [3, 1, "2 kg"]), "continuous", covariates=["x"])


def test_a_level_seen_only_without_an_outcome_adds_no_empty_column():
    content = "id,arm,y,x\n1,C,1,a\n2,T,2,b\n3,T,,c\n"
    assert read(content, "continuous", covariates=["x"]).sample.covariates.shape == (3, 1)


def test_all_problems_are_reported_at_once():
    content = (
        "id,arm,day,time,event\n1,C,2020-01-01,-3,1\n1,T,2020-01-01,5,0\n"
        "3,Active,2020-13-01,5,maybe\n4,T,2020-01-01,9999,0\n5,T,2020-01-01,,1\n"
    )
    message = refusal(content, "survival", entry="day", time="time")
    for part in ("row 2: '-3'", "'1': rows 2, 3", "row 4: 'Active'", "row 4: '2020-13-01'"):
        assert part in message
    for part in ("row 4: 'maybe'", "row 5: '9999'", "an event has no time"):
        assert part in message


def test_a_problem_in_every_row_is_counted_and_not_listed():
    message = refusal(with_column("e", ["\x1b[2J" + "x" * 500] * 300), outcome="e")
    assert "(300 rows)" in message
    assert "and 290 more rows" in message
    assert len(message) < 1500
    assert "\x1b" not in message


def test_a_filter_that_matches_nothing_shows_what_is_there():
    assert "'PFS'" in refusal(with_column("PARAMCD", ["PFS"]), where={"PARAMCD": "OS"})


def test_a_flag_filters_in_any_spelling_of_yes():
    assert len(read(with_column("fl", ["Y", "yes", "", "N"]), where={"fl": "Y"}).sample.id) == 2
