"""What the GLR tests print is true of the test that they run, by independent enumeration."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal
from monitor.rules import rule_for
from monitor.rules.base.look_bounds import foreseen
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.base.short_stage import require_enough
from monitor.validation.references.bartroff_lai import plan_of
from monitor.validation.trials import EXTERNAL
from tests.rules.glr_builders import rates

ERRORS = {"alpha": 0.025, "power": 0.9, "information": "subjects"}
LAI_SHIH = ERRORS | {"method": "lai-shih", "looks": [0.33, 0.66, 1], "epsilon_futility": 0.3}
GLR = ERRORS | {"method": "glr"}
ONE_ARM = {"type": "binary", "arms": 1, "better": "higher", "null": 0.8, "alternative": 0.95}
SMALL = plan_of(ONE_ARM, LAI_SHIH | {"max_information": 48})


def after(plan, *statistics):
    history = []
    for statistic in statistics:
        seen = Observation(statistic=statistic)
        history.append(rule_for(plan.comparison).evaluate(plan, history, seen))
    return Situation(plan, history[:-1], seen, history[-1])


def counted(plan, *looks):
    return after(plan, *(rates(plan, look) for look in looks))


def power(situation, theta):
    rule = rule_for(situation.plan.comparison)
    return rule.conditional_power(situation, np.atleast_1d(theta))


@dataclass(frozen=True, kw_only=True)
class Tied(Statistic):
    @property
    def drift_fisher(self):
        return 1.3 * self.fisher


def test_tied_events_keep_their_drift():
    plan = plan_of(
        EXTERNAL, GLR | {"information": "fisher", "first_stage": 50, "max_information": 100}
    )
    now = after(plan, Tied(z=1.5, information=50.0, theta=0.2, fisher=50.0))
    assert now.ruling.next_information == 100
    needed = (now.ruling.terms.thresholds.z_c * 10 - 1.5 * math.sqrt(50)) / math.sqrt(50)
    assert power(now, 0.25) == pytest.approx(stats.norm.sf(needed - 0.25 * math.sqrt(1.3 * 50)))


def test_conditional_power_of_sparse_rates_is_that_of_the_counts():
    endpoint = {"type": "binary", "better": "higher", "control_rate": 0.03, "alternative": 0.15}
    keys = {"first_stage": 120, "inflation": 1.0, "allocation": 2, "max_information": 240}
    plan = plan_of(endpoint, GLR | keys)
    now = after(plan, rates(plan, (40, 2), (80, 8)))
    control, treated = np.indices((41, 81))
    pooled = (10 + control + treated) / 240
    z = ((8 + treated) / 160 - (2 + control) / 80) / np.sqrt(pooled * (1 - pooled) * 3 / 160)
    chance = stats.binom.pmf(control, 40, 0.05) * stats.binom.pmf(treated, 80, 0.1)
    assert power(now, 0.05) == pytest.approx(chance[z >= now.ruling.terms.thresholds.z_c].sum())


@pytest.mark.parametrize(
    ("largest", "refused", "allowed"), [(454, 6, 46), (60, 6, 10), (120, 6, 20)]
)
def test_lai_shih_refuses_a_tiny_look_and_allows_an_early_one(largest, refused, allowed):
    endpoint = {"type": "binary", "better": "higher", "control_rate": 0.35}
    plan = plan_of(endpoint, LAI_SHIH | {"max_information": largest})
    least = rule_for(plan.comparison).least_information(plan, [])

    def ask(size, final=False):
        seen = rates(plan, (size // 2, 0), (size // 2, 3))
        require_enough(least, [], Observation(statistic=seen, final=final))

    ask(allowed)
    ask(refused, final=True)
    with pytest.raises(Refusal):
        ask(refused)


def at_least(last, rate):
    """SMALL stops for futility at 12 of 16 or 27 of 32, and for efficacy at 31 of 32."""
    stage = stats.binom.pmf(np.arange(17), 16, rate)
    second = np.convolve(stage * (np.arange(17) > 12), stage)
    return second[31:].sum() + sum(
        second[x] * stats.binom.sf(last - x - 1, 16, rate) for x in (28, 29, 30)
    )


def test_one_rate_has_the_conditional_power_of_its_counts():
    now, truths = counted(SMALL, (16, 14), (32, 30)), np.array([0.95, 30 / 32, 0.8])
    assert power(now, truths - 0.8) == pytest.approx(stats.binom.sf(14, 16, truths))
    assert power(counted(SMALL, (16, 14)), 0.15) == pytest.approx(
        sum(
            stats.binom.pmf(x - 14, 16, 0.95) * stats.binom.sf(44 - x, 16, 0.95)
            for x in (28, 29, 30)
        )
    )


@pytest.mark.parametrize("last", [43, 44, 45, 46])
def test_one_rates_last_look_agrees_with_itself(last):
    end, rule = counted(SMALL, (16, 14), (32, 30), (48, last)), rule_for(SMALL.comparison)
    found = rule.adjusted(end)
    assert end.ruling.alpha_spent == pytest.approx(at_least(45, 0.8))
    assert found.p_value == pytest.approx(at_least(last, 0.8))
    assert at_least(last, 0.8 + found.lower) == pytest.approx(0.025)
    assert 1 - at_least(last + 1, 0.8 + found.upper) == pytest.approx(0.025)
    assert (end.ruling.recommendation == Recommendation.EFFICACY) == (last >= 45)
    assert (rule.repeated_p(end) < 0.02501) == (last >= 45)


@pytest.mark.parametrize(
    ("endpoint", "keys"),
    [({}, {"sides": 2, "alpha": 0.05}), ({"better": "lower", "null": 0.3, "alternative": 0.1}, {})],
)
def test_every_last_count_has_p_values_on_the_side_of_its_decision(endpoint, keys):
    plan = plan_of(ONE_ARM | endpoint, LAI_SHIH | keys | {"looks": [0.2, 1], "max_information": 50})
    rule, alpha = rule_for(plan.comparison), plan.comparison.design.alpha
    first = 2 if endpoint else 8
    assert not stops(counted(plan, (10, first)).ruling.recommendation)
    for last in range(6, 12) if endpoint else (32, 33, 34, 35, 44, 45, 46, 47):
        end = counted(plan, (10, first), (50, last))
        rejected = end.ruling.recommendation != Recommendation.NOT_SIGNIFICANT
        assert (rule.adjusted(end).p_value <= alpha) == rejected
        assert (rule.repeated_p(end) <= alpha * (1 + 1e-6)) == rejected


def test_bounds_are_shown_as_the_rates_that_cross_them():
    shown = [foreseen(SMALL, look, None).effect_bounds for look in SMALL.looks]
    assert [x["efficacy"] for x in shown] == [None, 31 / 32, 45 / 48]
    assert [x["futility"] for x in shown] == [12 / 16, 27 / 32, 44 / 48]


@pytest.mark.parametrize("design", [LAI_SHIH, GLR | {"first_stage": 20}])
def test_a_derived_size_for_one_rate_has_the_power_asked_for(design):
    plan = plan_of(ONE_ARM, design)
    assert plan.power >= 0.895
    first = plan.looks[0]
    count = round(foreseen(plan, first, None).effect_bounds["futility"] * first.information)
    ends = [counted(plan, (first.information, x)).ruling.recommendation for x in (count, count + 1)]
    assert ends == [Recommendation.FUTILITY, Recommendation.CONTINUE]
