"""The guards on inference, which are the same in every method."""

import pytest

from monitor.errors import Undefined
from monitor.revision import as_formerly
from monitor.rules import rule_for
from monitor.validation.references.spending import monitored, plan_of
from tests.test_corpus import formerly

LOOKS = [1 / 3, 2 / 3, 1]


def reason(answer, situation):
    with pytest.raises(Undefined) as raised:
        answer(situation)
    return raised.value.said.code


@pytest.mark.parametrize("method", ["spending", "weighted"])
def test_an_overruled_futility_stop_withholds_inference_only_if_it_binds(method):
    def last_look(binding):
        plan = plan_of(method=method, looks=LOOKS, futility={"z": 0, "binding": binding})
        return monitored(plan, [100 * t for t in LOOKS], [-0.5, 1, 3])[-1]

    rule = rule_for(last_look(True).plan.comparison)
    assert reason(rule.adjusted, last_look(True)) == "futility_overruled"
    assert rule.adjusted(last_look(False)).p_value < 0.025


@pytest.mark.parametrize("method", ["spending", "mueller-schaefer"])
def test_a_look_with_no_more_information_has_no_place_in_the_order(method):
    plan = plan_of(method=method)
    stalled = monitored(plan, [50, 49], [1, 2])[-1]
    assert reason(rule_for(plan.comparison).adjusted, stalled) == "no_gain_no_order"


@pytest.mark.parametrize("method", ["spending", "weighted"])
def test_a_bound_far_lowered_by_binding_futility_gives_no_interval(method):
    plan = plan_of(method=method, futility={"z": 1.8, "binding": True})
    look = monitored(plan, [50, 100], [2, 2])[-1]
    assert look.ruling.bounds.efficacy < 1.645  # that of a fixed trial at twice alpha
    assert reason(rule_for(plan.comparison).repeated_interval, look) == "bound_too_low_for_interval"


def test_a_weighted_interval_is_withheld_only_if_it_is_narrower_than_the_naive_one():
    plan = plan_of(method="weighted", futility={"z": 1.0, "binding": True})
    interval = rule_for(plan.comparison).repeated_interval
    on_plan, enlarged = (monitored(plan, [50, size], [2, 2])[-1] for size in (100, 1000))
    assert 1.645 < on_plan.ruling.bounds.efficacy < 1.96
    assert reason(interval, on_plan) == "bound_too_low_for_interval"
    lower, upper = interval(enlarged)
    assert upper - lower > 2 * 1.96 / 1000**0.5


@pytest.mark.parametrize("method", ["spending", "weighted", "mueller-schaefer"])
def test_no_outcome_after_a_crossing_has_a_place_in_the_order(method):
    plan = plan_of(method=method)
    last = monitored(plan, [50, 100], [4, 4])[-1]
    assert reason(rule_for(plan.comparison).adjusted, last) == "efficacy_overruled"


def test_a_weighted_near_miss_keeps_the_p_value_of_the_spending_design():
    """On plan the two are one test, and a non-binding futility stop is no part of its p-value."""
    found = []
    for method in ("weighted", "spending"):
        plan = plan_of(method=method, futility={"z": 1.0})
        last = monitored(plan, [50, 100], [1.5, 1.93])[-1]
        found.append(vars(rule_for(plan.comparison).adjusted(last)))
    assert found[0] == pytest.approx(found[1], abs=1e-6)
    assert found[0]["p_value"] > 0.025


# What release 73eab52 recorded for these looks.
@pytest.mark.parametrize(
    ("futility", "recorded"), [(1.0, (0.01381388, 0.38618612)), (1.8, (0.08290304, 0.31709696))]
)
def test_replay_still_has_the_narrow_weighted_interval(futility, recorded):
    plan = plan_of(method="weighted", futility={"z": futility, "binding": True})
    last = monitored(plan, [50, 100], [2, 2])[-1]
    with as_formerly(formerly()):
        assert rule_for(plan.comparison).repeated_interval(last) == pytest.approx(recorded)


def test_replay_still_has_the_redesign_s_estimate_without_futility():
    plan = plan_of(method="mueller-schaefer", futility={"z": 1.0})
    last, rule = monitored(plan, [50, 100], [1.2, 1.3])[-1], rule_for(plan.comparison)
    with as_formerly(formerly()):
        assert rule.adjusted(last).median == pytest.approx(0.12994728)
    assert rule.adjusted(last).median > 0.15
