import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError, Undefined
from monitor.rules.accrual_stopping import RULE
from monitor.rules.base.ruling import Recommendation
from monitor.sequential.walk import Region, crossings
from monitor.validation.references.slud import accrual_plan
from monitor.validation.references.spending import monitored

LOOKS = [0.2, 0.4, 0.6, 0.8, 1]


@pytest.fixture(scope="module", params=[True, False], ids=["binding", "non-binding"])
def plan(request):
    return accrual_plan(looks=LOOKS, max_information=100, binding=request.param)


def rejection(plan, sizes, follow_up, drift=0.0, obeyed=False):
    """The chance of rejecting under the live bounds, one branch at a time through `walk`."""
    open_so_far, total = [], 0.0
    for count in range(1, len(sizes) + 1):
        # 1.2 is below every accrual bound that is optional, and above the futility bounds.
        zs = [1.2] * count
        now = monitored(plan, sizes[:count], zs, final=count == len(sizes))[-1].ruling
        bounds, size = now.bounds, sizes[count - 1]
        total += crossings([*open_so_far, Region(size, upper=bounds.efficacy)], drift)[0][-1]
        if now.final:
            return total
        lower = float(bounds.futility) if obeyed or plan.comparison.design.binding else -math.inf
        closes = bounds.accrual <= bounds.futility
        if bounds.accrual < bounds.efficacy:
            path = [*sizes[:count], size + follow_up(now)], [*zs[1:], bounds.accrual + 1e-9, 0]
            last = monitored(plan, *path)[-1].ruling
            stopped = Region(size, lower if closes else bounds.accrual, bounds.efficacy)
            ending = Region(last.information, upper=last.bounds.efficacy)
            total += crossings([*open_so_far, stopped, ending], drift)[0][-1]
        if closes:
            return total
        open_so_far.append(Region(size, lower, min(bounds.accrual, bounds.efficacy)))
    raise AssertionError("the last look is final")


def on_target(look):
    return look.terms.last_look_information - look.information


def test_planned_looks_give_the_planned_bounds_and_power(plan):
    sizes = [look.information for look in plan.looks]
    for planned, live in zip(plan.looks, monitored(plan, sizes, [1.2] * 5), strict=True):
        assert vars(live.ruling.bounds) == pytest.approx(vars(planned.bounds), abs=1e-7)
    assert rejection(plan, sizes, on_target, plan.drift / 10, True) == pytest.approx(0.8, abs=1e-7)


@settings(max_examples=8)
@given(st.lists(st.integers(5, 110), min_size=1, max_size=5, unique=True), st.integers(1, 50))
def test_no_schedule_of_looks_raises_the_type_one_error(plan, sizes, gain):
    """Only a last look that comes late lowers it."""
    sizes = sorted(sizes)
    in_time = rejection(plan, sizes, lambda look: min(gain, on_target(look)))
    assert in_time == pytest.approx(0.025, abs=1e-8)
    assert rejection(plan, sizes, lambda look: gain) < 0.025 + 1e-8


@pytest.mark.parametrize("size", [33, 60, 100, 250])
def test_a_late_last_look_needs_the_likelihood_ratio_of_a_punctual_one(plan, size):
    def log_ratio(look):
        mean = plan.drift * math.sqrt(look.information / 100)
        bound = look.bounds.efficacy
        return stats.norm.logpdf(bound, mean) - stats.norm.logpdf(bound)

    punctual, late = (monitored(plan, [20, n], [3.5, 1.2])[-1] for n in (32, size))
    assert log_ratio(late.ruling) == pytest.approx(log_ratio(punctual.ruling), abs=1e-6)
    assert late.ruling.recommendation == Recommendation.NOT_SIGNIFICANT
    assert late.ruling.alpha_spent == pytest.approx(punctual.ruling.alpha_spent)
    assert [said.code for said in RULE.warnings(late)] == ["accrual_last_look_late"]


def test_the_efficacy_bound_is_obrien_and_flemings(plan):
    # rpact 3.3.4, five looks, two-sided 0.05. One side at 0.025 differs by under 1e-5.
    bounds = [look.bounds.efficacy for look in plan.looks[:-1]]
    assert bounds == pytest.approx([4.561742, 3.225639, 2.633723, 2.280871], abs=1e-4)


def test_a_stop_of_accrual_at_its_bound_is_reversed_as_often_as_stated(plan):
    first, last = plan.looks[0], plan.constants.last_looks[0]
    gain = last.information - first.information
    mean = first.bounds.accrual * math.sqrt(first.information) + gain * plan.drift / 10
    bound = last.efficacy_bound * math.sqrt(last.information)
    assert stats.norm.cdf(bound, mean, math.sqrt(gain)) == pytest.approx(0.05)
    (look,) = monitored(plan, [20], [first.bounds.accrual + 1e-8])
    assert RULE.conditional_power(look, np.array([plan.drift / 10])) == pytest.approx(0.95)


def test_one_look_follows_a_stop_of_accrual_and_it_is_final(plan):
    stop, last = monitored(plan, [20, 25], [3.5, 1.0])
    assert stop.ruling.recommendation == Recommendation.STOP_ACCRUAL
    assert stop.ruling.next_information == pytest.approx(32)
    assert [look.information for look in RULE.remaining(stop)] == pytest.approx([32])
    assert last.ruling.recommendation == Recommendation.NOT_SIGNIFICANT
    with pytest.raises(Refusal, match="last look has been taken"):
        RULE.check(plan, [stop.ruling, last.ruling], last.observation)


def test_a_near_miss_after_accrual_stops_has_a_p_value_just_above_alpha(plan):
    bound = plan.constants.last_looks[0].efficacy_bound
    miss, hit = (
        RULE.adjusted(monitored(plan, [20, 32], [3.5, bound + step])[-1]) for step in (-0.01, 0.01)
    )
    assert hit.p_value < 0.025 < miss.p_value < 0.027
    assert miss.lower < 0 < hit.lower


def test_non_binding_futility_stops_count_in_the_estimate_and_upper_limit():
    plan = accrual_plan(looks=LOOKS, max_information=100, binding=False, early_beta=0.15)
    first, second = monitored(plan, [20, 40], [0, -1])
    bounds, found = first.ruling.bounds, RULE.adjusted(second)
    stays_open = Region(20, bounds.futility, bounds.accrual)

    def below(theta):
        """Futility at look 1, or a lower Z at look 2: by `walk`, not by the tree."""
        return crossings([stays_open, Region(40, lower=-1)], theta)[1].sum()

    assert second.ruling.recommendation == Recommendation.FUTILITY
    assert [below(found.median), below(found.upper)] == pytest.approx([0.5, 0.025], abs=1e-7)
    ignored = crossings([Region(20, upper=bounds.accrual), Region(40, lower=-1)], 0.0)[1].sum()
    assert found.p_value == pytest.approx(1 - ignored)


@pytest.mark.parametrize("zs", [[-4, -4], [-4, 4], [5, 2.5]])
def test_an_overruled_stop_gives_an_estimate_inside_its_interval_or_none(plan, zs):
    last = monitored(plan, [20, 40], zs)[-1]
    if plan.comparison.design.binding or zs[0] > 0:
        with pytest.raises(Undefined, match=r"overruled|crossed earlier"):
            RULE.adjusted(last)
    else:
        found = RULE.adjusted(last)
        assert found.lower < found.median < found.upper


def test_efficacy_that_the_ordinary_test_lacks_is_not_passed_over_in_silence(plan):
    last = monitored(plan, [20, 40, 52], [1.2, 2.7, 1.957])[-1]
    assert last.ruling.recommendation == Recommendation.EFFICACY
    assert "is not significant" in str(RULE.warnings(last)[0])


def test_a_last_look_without_new_information_is_safe_at_any_correlation(plan):
    stop, last = monitored(plan, [20, 20], [3.5, 3.5], final=True)
    set_aside = stop.ruling.alpha_spent - stats.norm.sf(stop.ruling.bounds.efficacy)
    assert stats.norm.sf(last.ruling.bounds.efficacy) == pytest.approx(set_aside)
    with pytest.raises(Refusal, match="--final"):
        RULE.check(plan, [stop.ruling], Observation(statistic=Statistic.normal(1, 20, 20)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sides": 2}, "one-sided"),
        ({"looks": [0.5, 1]}, "from 3 to 30"),
        ({"follow_up": [0.1]}, "each look but the last two"),
        ({"early_beta": 0.3}, "below 1 - power"),
    ],
)
def test_a_design_that_cannot_be_is_refused_with_the_cause(keys, message):
    with pytest.raises(SpecError, match=message):
        accrual_plan(**keys)
