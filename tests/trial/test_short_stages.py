"""Stages that are too short to take, and stages with nothing in them."""

import math

import pandas as pd
import pytest

from monitor import Trial
from monitor.errors import Refusal
from tests import corpus
from tests.support import ARMS, RATES, rate_rows

WEIGHTED = {"method": "weighted"}
LI = {"method": "conditional-error", "variant": "li", "first_stage": 50, "futility_z": 1.0}
LI |= {"conditional_power": 0.8, "looks": None, "efficacy": None, "max_information": None}


@pytest.mark.parametrize("design", [WEIGHTED, LI])
def test_a_last_stage_needs_half_of_what_it_was_to_add(locked, design):
    trial = locked(design=design)
    target = trial.look(z=1.5, information=50).next_information
    with pytest.raises(Refusal, match="--final") as refusal:
        trial.look(z=1.5, information=50 + 0.49 * (target - 50))
    assert not refusal.value.said.values  # the target is closed information
    assert trial.look(z=1.5, information=50 + 0.5 * (target - 50)).final


@pytest.mark.parametrize("design", [WEIGHTED, LI, {"method": "mueller-schaefer"}])
def test_a_tiny_first_stage_is_taken_only_as_the_end_of_the_trial(locked, design):
    trial = locked(design=design)
    with pytest.raises(Refusal, match="look again"):
        trial.look(z=-1.0, information=2.5)
    assert trial.look(z=-1.0, information=2.5, final=True).final


def test_a_look_that_ended_a_trial_too_soon_is_listed(tmp_path):
    found = Trial(corpus.unpack("format-1/awkward-premature-last-look", tmp_path)).verify()
    assert found.ok
    assert "refused" in [value.field for erratum in found.errata for value in erratum.values]


@pytest.mark.parametrize(
    ("stage", "warning"),
    [((0, 100, 0, 100), "stage_without_variance"), ((0, 0, 2, 5), "stage_untested")],
)
def test_a_stage_with_no_events_or_with_one_arm_counts_as_a_z_of_zero(locked, stage, warning):
    trial = locked(**RATES | {"design": RATES["design"] | WEIGHTED})
    first = trial.look(rate_rows((3, 100, 8, 100)))
    last = trial.look(rate_rows((3, 100, 8, 100), stage), final=True)
    assert last.z == pytest.approx(first.z * math.sqrt(0.5))
    assert warning in [notice.code for notice in last.notices]
    assert last.adjusted.ci[0] < 0 < last.adjusted.ci[1] and trial.verify().ok


def test_two_new_subjects_borrow_the_variance_of_all(locked):
    design = WEIGHTED | {"information": "subjects", "max_information": 12}
    trial = locked(endpoint={"type": "continuous"}, data=ARMS | {"outcome": "y"}, design=design)
    rows = pd.DataFrame({"id": range(8), "arm": ["C", "T"] * 4, "y": [1, 2, 3, 4, 2, 3, 2, 7]})
    trial.look(rows[:6])
    # The arms' sums of squares are 2 and 14, on 6 degrees of freedom.
    z = (7 - 2) / math.sqrt(2 * 16 / 6)
    assert trial.look(rows, final=True).terms["stage_z"] == pytest.approx(z)


@pytest.mark.parametrize("design", [WEIGHTED | {"looks": [0.5, 0.51, 1]}, LI])
@pytest.mark.parametrize("z", [1.2, 2.4])
def test_a_stage_with_no_information_ends_the_trial_and_brings_no_success(locked, design, z):
    trial = locked(design=design)
    trial.look(z=z, information=50)
    with pytest.raises(Refusal, match="--final"):
        trial.look(z=z + 0.01, information=50)
    last = trial.look(z=z + 0.01, information=50, final=True, reason="No more events will come")
    assert last.recommendation == "not_significant" and trial.verify().ok
