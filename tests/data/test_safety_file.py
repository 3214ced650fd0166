from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.data.findings import Findings
from monitor.data.roster import Roster
from monitor.data.safety import load_safety
from monitor.errors import DataError
from tests.data.support import source, spec

ADAE = """USUBJID,AEDECOD,AEBODSYS,AESER,AESEV,ASTDT,AEOUT,TRTEMFL
02,Nausea,Gut,N,MILD,2020-01-31,NOT RECOVERED/NOT RESOLVED,Y
02,NAUSEA,Gut,,moderate,,RECOVERED/RESOLVED,Y
01,Nausea,Gut,Y,Grade 3,2020-01-02,,
01,,,N,,2020-01-05,FATAL,Y
01,Rash,Skin,N,1,2020-02-01,,Y
99,Rash,Skin,N,1,2020-01-01,,Y
"""
ARM = np.array([0, 1])
ROSTER = Roster(
    id=np.array(["01", "02"], object),
    arms=["C", "T"],
    compared=True,
    planned=ARM,
    actual=ARM,
    to_come=np.zeros(2, bool),
)


def events_of(content, findings=None, cutoff=date(2020, 1, 31), **keys):
    options = {"cutoff": cutoff, "findings": findings or Findings(), "reading": {}}
    return load_safety(spec(safety=keys), source(content), ROSTER, **options)


def warnings_of(content, **keys):
    findings = Findings()
    events_of(content, findings, **keys)
    return " ".join(map(str, findings.warnings))


def test_adae_is_read_without_any_key():
    loaded = events_of(ADAE)
    assert loaded.events.subject.tolist() == [1, 1, 0, 0, 2]
    assert loaded.events.term.tolist() == ["Nausea", "Nausea", "Nausea", "Not coded", "Rash"]
    assert loaded.events.serious.tolist() == [False, False, True, True, False]
    assert loaded.events.fatal.tolist() == [False, False, False, True, False]
    np.testing.assert_equal(loaded.events.grade, [1, 2, 3, np.nan, 1])
    assert loaded.file.flow == [
        ("rows read", 6),
        ("events after the cut-off", 1),
        ("events of unknown subjects, counted in no arm", 1),
        ("adverse events counted", 5),
    ]
    assert len(events_of(ADAE, where={"TRTEMFL": "Y"}).events.term) == 4


def test_every_column_is_heard_on_every_row():
    events = events_of(
        """id,AEDECOD,AESER,AESHOSP,AETOXGR,AESEV,AESDTH,AEOUT
01,a,N,N,NA,SEVERE,N,FATAL
01,b,N,Y,2,SEVERE,NA,NOT FATAL
01,c,NA,N,5,MILD,NA,NA
01,d,N,N,1,NA,Y,UNKNOWN
01,Sudden death,N,N,NA,NA,N,NA
01,f,N,N,NA,NA,N,1
"""
    ).events
    assert events.fatal.tolist() == [True, False, True, True, True, False]
    assert events.serious.tolist() == [True] * 5 + [False]
    np.testing.assert_equal(events.grade, [3, 3, 5, 1, np.nan, np.nan])


def test_a_named_column_hides_no_death_and_leads_the_grades():
    content = "id,AEDECOD,died,AEOUT,g,AESEV\n01,a,N,FATAL,1,SEVERE\n02,b,Y,,,SEVERE\n"
    events = events_of(content, fatal="died", grade="g").events
    assert (events.fatal.tolist(), events.grade.tolist()) == ([True, True], [1, 3])


def test_no_serious_events_is_not_implied_by_an_absent_or_empty_column():
    content, keys = "id,what,g\n01,Stroke,5\n", {"term": "what", "grade": "g"}
    assert events_of(content, **keys).events.serious.tolist() == [True]
    assert "safety.serious" in warnings_of(content, **keys)
    assert "'AESER' is empty" in warnings_of("id,AEDECOD,AESER\n01,Stroke,NA\n")


def test_spelling_is_blamed_only_where_it_is_at_fault():
    with pytest.raises(DataError, match="leading zeros"):
        events_of("id,AEDECOD\n1,Rash\n")
    assert "leading zeros" in warnings_of("id,AEDECOD\n01,Rash\n2,Rash\n")
    said = warnings_of("id,AEDECOD\n07,Rash\n,Rash\n")
    assert "2 events" in said and "leading zeros" not in said
    with pytest.raises(DataError, match="of one trial"):
        events_of("id,AEDECOD\n" + "".join(f"X{n},Rash\n" for n in range(5)))


def test_a_trial_may_have_no_adverse_events_yet():
    assert len(events_of(ADAE.splitlines()[0], where={"TRTEMFL": "Y"}).events.term) == 0


FORMS = {"%Y-%m": "month", "%Y-%m-UN": "month", "UN%b%Y": "month", "%m/%Y": "month"}
FORMS |= {"--/%m/%Y": "month", "%Y": "year", "%Y---%d": "year", "UNUNK%Y": "year", "%F": "day"}


@pytest.mark.parametrize("form", FORMS)
@given(st.dates(date(2019, 1, 1), date(2021, 12, 31)))
def test_an_event_counts_from_the_first_day_that_its_onset_allows(form, day):
    first = {"day": day, "month": day.replace(day=1), "year": date(day.year, 1, 1)}[FORMS[form]]
    content = f"id,AEDECOD,ASTDT,AESTDTC\n01,Rash,,{day.strftime(form)}\n"
    for cutoff, counted in ((first, 1), (first - timedelta(1), 0)):
        assert len(events_of(content, cutoff=cutoff).events.term) == counted


@pytest.mark.parametrize("onset", ["9999-12-31", "1900-01-01", "UNKNOWN", "NA"])
def test_an_event_of_unknown_onset_counts(onset):
    content = f"id,AEDECOD,ASTDT\n01,Rash,{onset}\n"
    assert len(events_of(content).events.term) == 1
    assert "undated" in warnings_of(content)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("MILD", "7", "row 2: '7'"),
        ("Gut,Y", "Gut,perhaps", "row 4: 'perhaps'"),
        ("2020-01-05", "01/05/2020", "safety.date_format"),
        ("AEDECOD", "what", "safety.term"),
    ],
)
def test_wrong_events_are_refused(old, new, expected):
    with pytest.raises(DataError, match=expected):
        events_of(ADAE.replace(old, new))
