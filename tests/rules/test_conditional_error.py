import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from monitor.errors import SpecError, Undefined
from monitor.rules.base.ruling import Recommendation
from monitor.rules.conditional_error import RULE
from monitor.validation import trials
from monitor.validation.references.conditional_error import plan_of
from monitor.validation.references.conditional_error_redesign import seen
from monitor.validation.trials import EXTERNAL, followed
from monitor.wording.methods import explain

PLANS = {
    "PH": plan_of(EXTERNAL, "PH", information="fisher"),
    "L1": plan_of(EXTERNAL, "L1", information="fisher"),
    "L2": plan_of(EXTERNAL, "L2", information="fisher"),
    "capped": plan_of(EXTERNAL, "L2", information="fisher", max_information=90),
}


def two_stages(plan, first, second, more):
    pooled = (first * math.sqrt(40) + second * math.sqrt(more)) / math.sqrt(40 + more)
    return followed(plan, [seen(first, 40), seen(pooled, 40 + more)])


@pytest.mark.parametrize("name", PLANS)
def test_the_conditional_error_integrates_to_alpha(name):
    plan = PLANS[name]
    bounds = plan.looks[0].bounds

    def error(z):
        (look,) = followed(plan, [seen(z, 40)])
        return RULE.conditional_power(look, np.zeros(1))[0] * stats.norm.pdf(z)

    later = integrate.quad(error, bounds.futility, bounds.efficacy, epsabs=1e-10)[0]
    assert stats.norm.sf(bounds.efficacy) + later == pytest.approx(0.05, abs=1e-8)


def test_proschan_and_hunsberger_reach_the_target_conditional_power():
    (look,) = followed(PLANS["PH"], [seen(1.4, 40)])
    assert RULE.conditional_power(look, np.array([1.4 / 40**0.5])) == pytest.approx(0.8)


@pytest.mark.parametrize("name", ["L1", "capped"])
@pytest.mark.parametrize("z", [1.1, 1.7])
def test_li_has_one_last_bound_whatever_the_first_z(name, z):
    (look,) = followed(PLANS[name], [seen(z, 40)])
    (last,) = RULE.remaining(look)
    assert last.bounds.efficacy == pytest.approx(PLANS[name].constants.critical_value)
    assert ("The cap of 90" in " ".join(explain(look))) == (last.information == 90)


@pytest.mark.parametrize("more", [3, 60, 900])
def test_a_second_stage_that_misses_its_size_keeps_the_conditional_error(more):
    critical = math.sqrt(PLANS["PH"].looks[0].bounds.efficacy ** 2 - 1.3**2)
    for step, expected in (
        (1e-6, Recommendation.EFFICACY),
        (-1e-6, Recommendation.NOT_SIGNIFICANT),
    ):
        last = two_stages(PLANS["PH"], 1.3, critical + step, more)[-1]
        assert last.ruling.recommendation == expected


@given(st.sampled_from(sorted(PLANS)), st.floats(1.04, 1.8), st.floats(-6, 6), st.floats(1, 900))
def test_decision_p_value_and_interval_never_contradict(name, first, second, more):
    last = two_stages(PLANS[name], first, second, more)[-1]
    rejected, found = last.ruling.recommendation == Recommendation.EFFICACY, RULE.adjusted(last)
    assert (found.p_value <= 0.05) == (found.lower > 0) == rejected
    assert (RULE.repeated_interval(last)[0] > 0) == rejected
    assert found.lower < found.median < found.upper


@pytest.mark.parametrize("first", [-1.0, 4.0])
def test_an_overruled_stop_gets_a_finite_bound_and_no_interval(first):
    last = two_stages(PLANS["L2"], first, 1.0, 50)[-1]
    assert abs(last.ruling.bounds.efficacy) < 10
    with pytest.raises(Undefined, match="overruled"):
        RULE.repeated_interval(last)


def test_an_overruled_futility_stop_gives_no_estimate_above_all_the_data():
    with pytest.raises(Undefined, match="overruled"):
        RULE.adjusted(two_stages(PLANS["PH"], 0.0, 0.0, 200)[-1])


def test_a_success_that_all_the_data_contradict_is_flagged():
    last = two_stages(PLANS["L2"], 2.3, -1.0, 900)[-1]
    assert last.ruling.recommendation == Recommendation.EFFICACY
    assert "favours the other side" in str(RULE.warnings(last)[0])
    assert RULE.warnings(two_stages(PLANS["L2"], 1.5, 2.0, 50)[-1]) == []


def test_a_last_look_beyond_the_cap_is_explained():
    (look,) = followed(PLANS["capped"], [seen(1.2, 95)])
    assert look.ruling.next_information > 95
    assert "so it is raised" in explain(look)[1]


def test_the_planned_power_and_size_are_those_of_the_live_rule():
    plan = plan_of(EXTERNAL | {"alternative": 0.2}, "L1", information="fisher")
    endings = trials.simulated(plan, trials.normal(0.2), 200_000)
    assert trials.rejected(endings) == pytest.approx(plan.power, abs=0.004)
    assert endings.information.mean() == pytest.approx(plan.expected_information["design"], abs=0.4)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"futility_z": 1.7}, "below 1.645"),
        ({"efficacy_z": 1.6}, "above it"),
        ({"sides": 2}, "one-sided"),
        ({"power": 0.8}, "Remove 'power'"),
        ({"max_information": 40}, "must exceed"),
    ],
)
def test_a_design_that_cannot_have_alpha_is_refused(design, words):
    with pytest.raises(SpecError, match=words):
        plan_of(EXTERNAL, "L2", **design)


def test_a_certain_rejection_names_no_bound_for_the_second_stage():
    last = two_stages(PLANS["L2"], 4.0, -1.0, 100)[-1]
    assert "any second stage rejects" in explain(last)[0]
