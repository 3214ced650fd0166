"""What `verify` lists for stored trials in which errata meet."""

import pytest

from monitor import Trial
from tests import corpus


def listed(name, folder, entry):
    """The fault, and the correction, by field."""
    result = Trial(corpus.unpack(f"format-1-more/{name}", folder)).verify()
    assert result.ok, result.problem
    found = (erratum for erratum in result.errata if erratum.entry == entry)
    return {value.field: (erratum.fault, value) for erratum in found for value in erratum.values}


def test_a_death_named_among_other_words_is_counted(tmp_path):
    # Controls had "Ongoing at death", "Death, cause unknown" and "FATAL".
    fault, value = listed("outcomes-in-words", tmp_path, 2)["safety.overview.2.subjects.0"]
    assert (value.recorded, value.corrected) == (1, 3)
    assert "not counted as fatal" in fault


def test_a_redesign_follows_the_corrected_glr_statistic(tmp_path):
    found = listed("glr-rates-redesigned", tmp_path, 5)
    fault, value = found["plan.constants.redesigns.0.conditional_error"]
    assert "signed root" in fault
    assert value.corrected != pytest.approx(value.recorded)


def test_a_value_that_only_two_corrections_together_move_is_listed(tmp_path):
    fault, value = listed("resized-survival", tmp_path, 3)["next_information"]
    assert "was resized" in fault
    assert value.corrected != value.recorded


def test_an_odd_analysis_grade_beside_a_sound_severity_refuses_nothing(tmp_path):
    trial = Trial(corpus.unpack("format-1-more/outcomes-in-words", tmp_path))
    data, events = tmp_path / "data.csv", tmp_path / "events.csv"
    data.write_text("id,arm,y,entry\nS0,C,0,2021-01-05\nS1,T,1,2021-01-05\n")
    events.write_text("id,AEDECOD,AESEV,ATOXGR\nS0,Rash,SEVERE,Ungraded\nS1,Rash,MILD,1\n")
    severe = trial.review_safety(data, events).safety.overview[2]
    assert severe.subjects == [1, 0]
