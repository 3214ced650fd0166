import pytest

from monitor import Refusal
from tests.support import RATES, rate_rows, write_spec


def test_before_a_look_anything_can_change_and_the_plan_follows(locked, tmp_path):
    trial = locked()
    new = write_spec(tmp_path / "new.toml", design={"alpha": 0.01, "max_information": 200})
    made = trial.amend(new, "The regulator asked")
    assert (made.changed, made.after_unblinding) == (
        ["design.alpha", "design.max_information"],
        False,
    )
    assert "+alpha = 0.01" in made.diff
    assert trial.look(z=1, information=200).alpha_spent == 0.01
    assert trial.verify().ok


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"design": {"max_information": 150}}, "already spent"),
        ({"design": {"efficacy": {"spending": "pocock"}}}, "already spent"),
        ({"design": {"futility": {"z": 0, "binding": True}}}, "already spent"),
        ({"design": {"method": "weighted"}}, "design.method"),
        ({"design": {"alpha": 0.05}}, "design.alpha"),
        ({"endpoint": {"better": "lower"}}, "endpoint.better"),
        ({"endpoint": {"null": -0.1}}, "after unblinding"),
        ({"trial": {"id": "U"}}, "receipt"),
        ({}, "nothing to amend"),
    ],
)
def test_after_a_look_the_test_and_the_error_spent_stay(locked, tmp_path, changes, cause):
    trial = locked()
    trial.look(z=1, information=50)
    with pytest.raises(Refusal, match=cause):
        trial.amend(write_spec(tmp_path / "new.toml", **changes), "Why not")
    assert trial.status().amendments == []


def test_a_look_can_be_added_and_the_record_says_that_it_followed_unblinding(locked, tmp_path):
    trial = locked()
    trial.look(z=1, information=50)
    made = trial.amend(write_spec(tmp_path / "new.toml", design={"looks": [0.5, 0.8, 1]}), "Slow")
    assert made.after_unblinding
    assert "due at 80 " in trial.status().next_step
    assert trial.verify().ok


def test_a_renamed_column_does_not_stop_earlier_looks_from_being_read(locked, tmp_path):
    trial, rows = locked(**RATES), rate_rows((5, 20, 9, 20), (3, 10, 4, 10))
    trial.look(rows[:40])
    renamed = RATES | {"data": RATES["data"] | {"subject": "USUBJID"}}
    trial.amend(write_spec(tmp_path / "new.toml", **renamed), "A new export")
    assert trial.look(rows.rename(columns={"id": "USUBJID"})).subjects == 60
    assert trial.verify().ok


def test_the_outcome_cannot_be_swapped_for_another_column_after_unblinding(locked, tmp_path):
    trial = locked(**RATES)
    trial.look(rate_rows((5, 20, 9, 20)).assign(another_endpoint=[0, 1] * 20))
    swapped = RATES | {"data": RATES["data"] | {"outcome": "another_endpoint"}}
    with pytest.raises(Refusal, match=r"data\.outcome"):
        trial.amend(write_spec(tmp_path / "new.toml", **swapped), "It looks better")


def test_a_new_title_does_not_undo_a_re_estimated_size(locked, tmp_path):
    design = {
        "method": "weighted",
        "resize": {"rule": "conditional-power", "power": 0.9, "cap": 300},
    }
    trial = locked(design=design)
    assert trial.look(z=0.8, information=50).next_information == 300
    trial.amend(write_spec(tmp_path / "new.toml", design=design, trial={"title": "New"}), "Renamed")
    assert "due at 300 " in trial.status().next_step
