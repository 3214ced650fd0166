from datetime import date

import numpy as np
import pytest

from monitor.data import load_safety
from monitor.errors import DataError
from tests.data.support import read, source, spec

ADAE = """USUBJID,AEDECOD,AEBODSYS,AESER,AESEV,ASTDT,AEOUT,TRTEMFL
02,Nausea,Gut,N,MILD,2020-01-31,NOT RECOVERED/NOT RESOLVED,Y
02,NAUSEA,Gut,,moderate,,RECOVERED/RESOLVED,Y
01,Nausea,Gut,Y,Grade 3,2020-01-02,,
01,,,N,,2020-01-05,FATAL,Y
01,Rash,Skin,N,1,2020-02-01,,Y
99,Rash,Skin,N,1,2020-01-01,,Y
"""


def events_of(content, reading=None, **keys):
    subjects = read("id,y\n01,1\n02,0\n", blind=True).sample
    return load_safety(
        spec(safety=keys), source(content), subjects, cutoff=date(2020, 1, 31), reading=reading
    )


def test_adae_is_read_without_any_key_and_without_arms():
    loaded = events_of(ADAE)
    assert loaded.events.subject.tolist() == [1, 1, 0, 0]
    assert loaded.events.term.tolist() == ["Nausea", "Nausea", "Nausea", "Not coded"]
    assert loaded.events.serious.tolist() == [False, False, True, True]
    assert loaded.events.fatal.tolist() == [False, False, False, True]
    np.testing.assert_equal(loaded.events.grade, [1, 2, 3, np.nan])
    assert loaded.flow == [
        ("rows read", 6),
        ("events after the cut-off", 1),
        ("events of subjects outside the sample", 1),
        ("adverse events counted", 4),
    ]
    assert events_of(ADAE, loaded.reading).warnings == loaded.warnings
    assert len(events_of(ADAE, where={"TRTEMFL": "Y"}).events.term) == 3


def test_no_serious_events_is_not_implied_by_an_absent_column():
    loaded = events_of("id,what,g\n01,Stroke,5\n", term="what", grade="g")
    assert loaded.events.fatal.tolist() == loaded.events.serious.tolist() == [True]
    assert any("safety.serious" in str(warning) for warning in loaded.warnings)


def test_no_events_is_not_implied_by_subjects_written_differently():
    with pytest.raises(DataError, match="leading zeros"):
        events_of("id,AEDECOD\n1,Rash\n")


def test_a_trial_may_have_no_adverse_events_yet():
    assert len(events_of(ADAE.splitlines()[0]).events.term) == 0


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("MILD", "7", "row 2: '7'"),
        ("Gut,Y", "Gut,perhaps", "row 4: 'perhaps'"),
        ("2020-01-05", "2020-01", "partial"),
        ("AEDECOD", "what", "safety.term"),
    ],
)
def test_wrong_events_are_refused(old, new, expected):
    with pytest.raises(DataError, match=expected):
        events_of(ADAE.replace(old, new))
