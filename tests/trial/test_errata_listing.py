"""What `verify` lists for stored trials that errata touch."""

import math

import pytest

from monitor import Trial
from tests import corpus


def listed(name, folder, entry, archive="more"):
    """The fault, and the correction, by field."""
    result = Trial(corpus.unpack(f"format-1-{archive}/{name}", folder)).verify()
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


@pytest.mark.parametrize(
    ("name", "entry", "words"),
    [
        ("unit-in-doubt", 2, "suggests months"),
        ("labelled-as-censoring", 2, "marks censoring"),
        ("renamed-arm", 5, "too many for corrections"),
        # Its first look stopped at 16 of 16, whose null chance of 0.028 is already above alpha.
        ("one-rate-redesigned", 6, "no type I error left"),
    ],
)
def test_a_step_that_is_now_refused_is_listed_with_the_cause(name, entry, words, tmp_path):
    _, value = listed(name, tmp_path, entry, "errata")["refused"]
    assert words in value.corrected


@pytest.mark.parametrize(
    ("name", "entry", "z", "events"),
    [("overruled-futility", 5, -3.0, 300), ("late-last-look", 4, 2.2, 270)],
)
def test_an_estimate_that_ignored_the_last_data_is_corrected(name, entry, z, events, tmp_path):
    _, value = listed(name, tmp_path, entry, "errata")["adjusted.estimate"]
    naive = math.exp(-2 * z / math.sqrt(events))  # Schoenfeld's approximation
    assert abs(value.recorded - naive) > 0.3
    assert value.corrected == pytest.approx(naive, abs=0.01)


def test_a_size_that_lacked_its_power_is_listed(tmp_path):
    fault, value = listed("one-rate-derived-size", tmp_path, 1, "errata")["plan.max_information"]
    assert "short of the power" in fault
    assert value.corrected > 2 * value.recorded
