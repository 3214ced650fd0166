"""Inference after the board goes on past a bound."""

import pytest

from monitor import Trial
from tests import corpus
from tests.support import RATES, rate_rows, run

NO_SPENDING = {"looks": None, "efficacy": None}
DESIGNS = {
    "spending": {},
    "weighted": {"method": "weighted"},
    "mueller-schaefer": {"method": "mueller-schaefer"},
    "classical": {"method": "classical", "shape": "pocock", "efficacy": None},
    "conditional-error": NO_SPENDING
    | {"method": "conditional-error", "variant": "proschan-hunsberger", "first_stage": 50}
    | {"futility_z": 1.0, "conditional_power": 0.8},
    "glr": NO_SPENDING | {"method": "glr", "first_stage": 50, "power": 0.8},
}
THIRDS = {"looks": [1 / 3, 2 / 3, 1], "max_information": 150}


def gone_on(trial, *looks):
    taken = []
    for z, information in looks:
        if taken:
            trial.decide("continue", "More safety data")
        taken.append(trial.look(z=z, information=information))
    return taken


@pytest.mark.parametrize("method", DESIGNS)
def test_the_adjusted_result_stays_that_of_the_crossing(locked, method):
    trial = locked(design=DESIGNS[method])
    first, last = gone_on(trial, (4.0, 50), (1.5, 100))
    assert (first.recommendation, first.adjusted_overrun) == ("efficacy", None)
    assert last.adjusted == first.adjusted
    # With the only earlier stop deleted, the overrun is the fixed test: 1 - Phi(1.5).
    overrun = last.adjusted_overrun
    assert (overrun.after_look, overrun.added_information) == (1, 50)
    assert (overrun.estimate, overrun.p_value) == pytest.approx((0.15, 0.0668072))
    assert "overrun_changes_side" in [notice.code for notice in last.notices]
    assert trial.verify().ok


def test_harm_is_a_crossing_too_and_a_look_between_the_bounds_keeps_it(locked):
    trial = locked(design=THIRDS | {"sides": 2, "alpha": 0.05})
    first, second, third = gone_on(trial, (-4.5, 50), (-1.0, 100), (3.0, 150))
    assert [x.recommendation for x in (first, second, third)] == ["harm", "continue", "efficacy"]
    assert first.adjusted == second.adjusted == third.adjusted


@pytest.mark.parametrize("method", ["spending", "weighted"])
def test_the_overrun_is_what_a_stop_and_an_overrun_analysis_would_give(locked, method):
    stages = (10, 50, 14, 50), (8, 50, 28, 50), (12, 50, 19, 50)
    design = RATES["design"] | THIRDS | {"method": method, "max_information": 300}
    found = []
    for choice in ("continue", "stop"):
        trial = locked(**RATES | {"design": design})
        trial.look(rate_rows(*stages[:1]))
        crossed = trial.look(rate_rows(*stages[:2]))
        trial.decide(choice, "The board's choice")
        found.append(trial.look(rate_rows(*stages), overrun=choice == "stop"))
    went_on, stopped = found
    assert crossed.recommendation == "efficacy" and went_on.adjusted == crossed.adjusted
    assert vars(went_on.adjusted_overrun).items() >= vars(stopped.adjusted).items()


def test_the_terminal_says_which_is_which(locked, tmp_path):
    trial = locked()
    gone_on(trial, (4.0, 50))
    trial.decide("continue", "More safety data")
    shown = run("look", tmp_path / "0.trial", "--z", 3, "--information", 100).out
    shown = " ".join(shown.split())
    assert "Adjusted, at look 1 0.566" in shown and "Overrun 0.3" in shown
    assert "The adjusted result is that of look 1" in shown


def test_a_trial_that_ranked_itself_below_its_crossing_lists_the_correction(tmp_path):
    path = corpus.unpack("format-1/awkward-overruled-efficacy-adjusted", tmp_path)
    found = Trial(path).verify()
    values = {value.field: value for erratum in found.errata for value in erratum.values}
    assert found.ok
    # rpact 3.3.4, getFinalConfidenceInterval.
    corrected = [values[f"adjusted.{name}"].corrected for name in ("estimate", "ci.0", "ci.1")]
    assert corrected == pytest.approx([0.45, 0.341063, 0.593732], abs=1e-6)
