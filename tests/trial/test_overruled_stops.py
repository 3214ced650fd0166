"""What a look says after the board overrules a stop, and looks that come too soon or empty."""

import math

import pytest
from scipy.stats import multivariate_normal, norm

from monitor.errors import Refusal, SpecError
from tests.trial.test_crossing import DESIGNS, NO_SPENDING, THIRDS, gone_on

LI = NO_SPENDING | {"method": "conditional-error", "variant": "li", "max_information": None}
LI |= {"first_stage": 50, "futility_z": 0.1, "conditional_power": 0.8}
EVERY = DESIGNS | {"li": LI}


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize(
    ("z", "said"), [(-2.2, "the other way"), (1.0, "no longer significant"), (4.5, "bear that")]
)
def test_the_headline_after_a_crossing_follows_the_later_data(locked, method, z, said):
    _, last = gone_on(locked(design=EVERY[method]), (4.0, 50), (z, 100))
    assert last.headline.startswith("Look 1 crossed the bound for efficacy")
    assert said in last.headline and "benefit" not in last.headline
    assert ("at or above" in last.why) == (z == 4.5)


@pytest.mark.parametrize("method", ["weighted", "glr", "li"])
def test_an_empty_stage_does_not_undo_a_crossing(locked, method):
    trial = locked(design=EVERY[method])
    gone_on(trial, (4.0, 50))
    trial.decide("continue", "More safety data")
    last = trial.look(z=4.01, information=50, final=True, reason="Closed")
    assert "crossed the bound for efficacy" in last.headline and "No information" in last.headline


def test_an_empty_second_stage_keeps_the_first_interval(locked):
    trial = locked(design=LI)
    first = trial.look(z=2.6, information=50)
    last = trial.look(z=2.601, information=50, final=True, reason="Closed")
    assert (first.recommendation, last.recommendation) == ("continue", "not_significant")
    assert last.repeated_ci == pytest.approx(first.repeated_ci) and last.repeated_ci[0] < 0
    assert "must reach" not in " ".join(last.explanation)


GIVEN = {"method": "classical", "shape": "given", "efficacy": None, "efficacy_bounds": [2.8, 1.98]}


@pytest.mark.parametrize("binding", [True, False])
@pytest.mark.parametrize("classical", [True, False])
def test_a_tiny_first_look_is_refused_only_if_futility_binds(locked, classical, binding):
    design = {"futility": {"z": 0, "binding": binding}}
    if classical:
        design = GIVEN | {"futility_bounds": [0], "binding": binding}
    trial = locked(design=design)
    if binding:
        with pytest.raises(Refusal, match="too little"):
            trial.look(z=0.0, information=16)
    assert trial.look(z=1.0, information=17 if binding else 2).recommendation == "continue"


@pytest.mark.parametrize("method", ["spending", "mueller-schaefer", "weighted"])
@pytest.mark.parametrize("z", [-1.5, -3.0])
def test_the_estimate_follows_the_data_after_overruled_futility(locked, method, z):
    trial = locked(design=THIRDS | {"method": method, "futility": {"z": 0.5}})
    _, second, last = gone_on(trial, (1.0, 50), (0.0, 100), (z, 150))
    assert second.recommendation == "futility"
    # At so poor an effect no trial stops for efficacy, so the order is that of a fixed trial.
    assert last.adjusted.estimate == pytest.approx(z / math.sqrt(150), abs=1e-4)
    assert last.adjusted.ci == pytest.approx(last.ci, abs=1e-4)


def test_a_very_late_success_is_estimated_from_all_its_data(locked):
    design = NO_SPENDING | {"method": "accrual-stopping", "power": 0.8, "follow_up": 0.15}
    trial = locked(design=design | {"looks": [0.2, 0.4, 0.6, 0.8, 1]})
    first, last = gone_on(trial, (3.1, 20), (2.2, 100))
    assert (first.recommendation, last.recommendation) == ("stop_accrual", "efficacy")
    assert last.adjusted.estimate == pytest.approx(last.estimate, abs=0.025)
    assert last.adjusted.ci == pytest.approx(last.ci, abs=0.04)
    assert last.adjusted.ci[0] > 0 and last.adjusted.p_value <= 0.025


def test_the_order_by_estimate_is_a_bivariate_normal_chance():
    from monitor.sequential.branching import Node, Tree, estimate_tail

    nodes, drift = [Node(0.25, (0.0, 1.0), (1,)), Node(1.0, (2.0,))], 1.5
    tail = estimate_tail(Tree.of(nodes, [0.0, 3.0]), 1, 2.6, rejected=True)
    below = multivariate_normal([-drift / 2, -drift], [[1, 0.5], [0.5, 1]]).cdf
    # The same estimate has a Z of 1.3 at the first look.
    expected = norm.sf(1.3 - drift / 2) + below([0.0, -2.6]) - below([-1.0, -2.6])
    assert tail(drift) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("binding", [True, False])
def test_a_repeated_interval_narrower_than_the_naive_one_says_why(locked, binding):
    trial = locked(design={"futility": {"z": 1.0, "binding": binding}})
    _, last = gone_on(trial, (1.5, 50), (1.9, 100))
    assert (last.repeated_ci[0] > last.ci[0]) == binding
    assert ("repeated_narrower" in [notice.code for notice in last.notices]) == binding


@pytest.mark.parametrize("variant", ["blinded", "stein"])
def test_a_pilot_for_one_rate_is_not_sent_to_another_pilot(locked, variant):
    design = NO_SPENDING | {"method": "internal-pilot", "variant": variant, "first_stage": 20}
    with pytest.raises(SpecError, match='"simon" or "spending"'):
        locked(
            endpoint={"type": "binary", "null": 0.8, "alternative": 0.95},
            data={"subject": "id", "outcome": "y"},
            design=design | {"power": 0.9, "information": "subjects"},
        )
