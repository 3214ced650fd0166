"""The guards on inference, and the choices in which the methods differ."""

import math

import pytest

from monitor.errors import Undefined
from monitor.rules import rule_for
from monitor.validation.references.spending import monitored, plan_of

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


def test_a_bound_lowered_by_binding_futility_gives_no_interval_unless_the_design_is_weighted():
    def last_look(method):
        plan = plan_of(method=method, futility={"z": 1.8, "binding": True})
        look = monitored(plan, [50, 100], [2, 2])[-1]
        assert look.ruling.bounds.efficacy < 1.645  # that of a fixed trial at twice alpha
        return rule_for(plan.comparison), look

    rule, look = last_look("spending")
    assert reason(rule.repeated_interval, look) == "bound_too_low_for_interval"
    rule, look = last_look("weighted")
    assert all(map(math.isfinite, rule.repeated_interval(look)))
