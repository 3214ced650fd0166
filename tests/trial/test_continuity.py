"""Renamed columns, new levels, and subjects without names, from one look to the next."""

import pytest

import monitor
from monitor.errors import DataError, Refusal
from tests.support import RATES, rate_rows, write_spec

FIRST, SECOND = (30, 100, 40, 100), (10, 50, 20, 50)
WEIGHTED = {"method": "weighted"}


def rows(*stages):
    frame = rate_rows(*stages)
    return frame.assign(site=["north", "south"] * (len(frame) // 2), other=1 - frame.y)


def spec(folder, design=None, **keys):
    changes = {"data": RATES["data"] | keys, "design": RATES["design"] | (design or {})}
    return write_spec(folder / "spec.toml", **RATES | changes)


@pytest.fixture
def trial(tmp_path):
    trial = monitor.lock(spec(tmp_path, strata=["site"]), tmp_path / "t.trial")
    trial.look(rows(FIRST))
    return trial


@pytest.fixture
def later(trial, tmp_path):
    trial.amend(spec(tmp_path, strata=["SITEID"], outcome="AVAL"), "The data centre's new names")
    return rows(FIRST, SECOND).rename(columns={"y": "AVAL", "site": "SITEID"})


def test_a_renamed_column_is_mapped_after_unblinding(trial, later):
    assert "values agree" in " ".join(trial.check(later).warnings)
    look = trial.look(later)
    assert (look.subjects, look.events) == (300, 100)
    assert trial.verify().ok


@pytest.mark.parametrize("column", ["AVAL", "SITEID"])
def test_another_column_under_the_new_name_is_refused_whatever_the_reason(trial, later, column):
    later[column] = later[column].to_numpy()[::-1]
    with pytest.raises(Refusal, match="too many for corrections"):
        trial.look(later, reason="Renamed")


def test_a_correction_beside_a_renaming_needs_a_reason(trial, later):
    later.loc[0, "AVAL"] = 0
    with pytest.raises(Refusal, match="all but 1 subject"):
        trial.look(later)
    assert trial.look(later, reason="One response was not confirmed").events == 99


def test_a_column_that_the_last_file_had_too_is_no_renaming(trial, tmp_path):
    with pytest.raises(Refusal, match="another column"):
        trial.amend(spec(tmp_path, strata=["site"], outcome="other"), "It looks better")


def test_check_warns_of_a_new_stratum_level(trial):
    frame = rows(FIRST, SECOND)
    assert not trial.check(frame).warnings
    frame.loc[280:, "site"] = "Nord"
    assert "'nord'" in " ".join(trial.check(frame).warnings)


def test_without_names_the_stages_are_those_of_named_subjects_in_any_order(tmp_path):
    results = []
    for subject in ("id", None):
        trial = monitor.lock(
            spec(tmp_path, WEIGHTED, subject=subject), tmp_path / f"{subject}.trial"
        )
        first, second = (rows(*stages) for stages in ([FIRST], [FIRST, SECOND]))
        if subject is None:
            first, second = first.drop(columns="id"), second.drop(columns="id")
        trial.look(first)
        with pytest.raises(Refusal, match="look 1"):
            trial.look(first.iloc[::-1])
        results.append(trial.look(second.iloc[::-1]))
        assert trial.verify().ok
    assert results[1].z == pytest.approx(results[0].z)
    assert "only the counts are compared" in " ".join(results[1].warnings)


def test_adjusted_stages_need_names(tmp_path):
    with pytest.raises(Refusal, match=r"data\.subject"):
        monitor.lock(spec(tmp_path, WEIGHTED, subject=None, strata=["site"]), tmp_path / "t.trial")


def test_a_forgotten_subject_key_does_not_count_visits_as_subjects(tmp_path):
    trial = monitor.lock(spec(tmp_path, subject=None), tmp_path / "t.trial")
    with pytest.raises(DataError, match="more than one row"):
        trial.look(rows(FIRST).assign(id=[1, 2] * 100))


def test_a_stratum_renamed_in_the_list_of_subjects_is_followed(tmp_path):
    def files(frame):
        return {"data": frame[["id", "y"]], "arms": frame.drop(columns=["y", "other"])}

    trial = monitor.lock(spec(tmp_path, strata=["site"]), tmp_path / "t.trial")
    trial.look(**files(rows(FIRST)))
    trial.amend(spec(tmp_path, strata=["SITEID"]), "The data centre's new name")
    later = files(rows(FIRST, SECOND).rename(columns={"site": "SITEID"}))
    assert "values agree" in " ".join(trial.look(**later).warnings)
    assert trial.verify().ok


def test_a_renamed_arm_must_hold_the_same_arms(trial, tmp_path):
    trial.amend(spec(tmp_path, strata=["site"], arm="GRP"), "The data centre's new name")
    later = rows(FIRST, SECOND).rename(columns={"arm": "GRP"})
    one, other = later.GRP.unique()
    swapped = later.assign(GRP=later.GRP.map({one: other, other: one}))
    assert "agree" not in " ".join(trial.check(swapped).warnings)
    with pytest.raises(Refusal, match="too many for corrections"):
        trial.look(swapped, reason="Columns renamed")
    assert "values agree" in " ".join(trial.look(later).warnings)
    assert trial.verify().ok


def test_a_renamed_subject_must_be_the_same_subject(trial, tmp_path):
    trial.amend(spec(tmp_path, strata=["site"], subject="PT"), "The data centre's new name")
    later = rows(FIRST, SECOND).rename(columns={"id": "PT"})
    with pytest.raises(Refusal, match="too many for corrections"):
        trial.look(later.assign(PT=later.PT.to_numpy()[::-1]), reason="Columns renamed")


def test_a_running_trial_can_state_that_its_times_are_days(tmp_path):
    def survival(**keys):
        data = {"outcome": None, "event": "y", "time": "os_mo", "entry": "day", **keys}
        tables = {
            "endpoint": {"type": "survival", "better": "lower"},
            "data": RATES["data"] | data,
            "design": RATES["design"] | {"information": "events"},
        }
        return write_spec(tmp_path / "spec.toml", **RATES | tables)

    first, second = (
        rows(*stages).assign(os_mo=20, day="2020-01-01") for stages in ([FIRST], [FIRST, SECOND])
    )
    trial = monitor.lock(survival(), tmp_path / "t.trial")
    assert "suggests months" in " ".join(trial.look(first).warnings)
    with pytest.raises(DataError, match="time_unit"):
        trial.look(second, cutoff="2020-01-31")
    trial.amend(survival(time_unit="days"), "They are days")
    assert trial.look(second, cutoff="2020-01-31").events == 100
    assert trial.verify().ok
