import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import SpecError, Undefined
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.lai_shih import RULE
from monitor.sequential.walk import crossings
from monitor.validation import trials
from monitor.validation.references.bartroff_lai import plan_of
from monitor.validation.references.lai_shih import VARIANTS
from monitor.validation.trials import EXTERNAL
from monitor.wording.methods import explain

PLANS = {name: plan_of(EXTERNAL, design) for name, design in VARIANTS.items()}
FUTILE, WEDGE = PLANS["one-sided with futility"], PLANS["two-sided with futility"]
REJECTING = (Recommendation.EFFICACY, Recommendation.HARM)
any_plan = st.sampled_from(list(PLANS)).map(PLANS.get)


def look(plan, z, size, before=None, final=False):
    history = [*before.history, before.ruling] if before else []
    observation = Observation(statistic=Statistic.normal(z, size, size), final=final)
    return Situation(plan, history, observation, RULE.evaluate(plan, history, observation))


def trial(plan, sizes, z=1.5, last_z=1.5):
    last = reduce(lambda before, size: look(plan, z, size, before), sizes[:-1], None)
    return look(plan, last_z, sizes[-1], last, final=True)


@given(any_plan, st.lists(st.integers(2, 99), min_size=1, max_size=20, unique=True))
def test_alpha_is_kept_whenever_and_however_often_the_trial_looks(plan, sizes):
    last = trial(plan, [*sorted(sizes), 108])
    looks = [*last.history, last.ruling]
    regions = [v.bounds.region(v.information, RULE.binds(plan)) for v in looks]
    error = crossings(regions, 0.0)[0].sum() * plan.comparison.design.sides
    assert error == pytest.approx(0.05, abs=1e-9)


def test_the_last_bound_agrees_with_a_multivariate_normal_at_unplanned_looks():
    sizes = np.array([33, 71, 94])
    last = trial(PLANS["one-sided"], sizes)
    bounds = [v.bounds.efficacy for v in (*last.history, last.ruling)]
    correlation = np.sqrt(np.minimum.outer(sizes, sizes) / np.maximum.outer(sizes, sizes))
    inside = stats.multivariate_normal(cov=correlation, seed=1).cdf(bounds)
    assert 1 - inside == pytest.approx(0.05, abs=5e-5)
    assert bounds[:2] == pytest.approx([math.sqrt(2 * 3.171364)] * 2)


def test_too_many_looks_raise_the_bound_and_say_so():
    plan = plan_of(EXTERNAL, VARIANTS["one-sided"] | {"epsilon": 0.9})
    last = reduce(lambda before, n: look(plan, 1.5, n, before), range(5, 80, 5), None)
    assert last.ruling.alpha_spent < 0.05
    assert "raised" in str(RULE.warnings(last)[0])


@pytest.mark.parametrize("name", PLANS)
def test_looks_on_the_plan_have_the_planned_bounds(name):
    plan, situation = PLANS[name], None
    for planned in plan.looks:
        situation = look(plan, 1.5, planned.information, situation)
        assert vars(situation.ruling.bounds) == pytest.approx(vars(planned.bounds))


def test_two_sided_futility_needs_both_alternatives_rejected():
    assert look(WEDGE, 0.0, 20).ruling.bounds.futility == -math.inf
    found = [look(WEDGE, z, 80).ruling.recommendation for z in (-3, -1.5, -0.5, 0.5, 1.5, 3)]
    words = ["HARM", "CONTINUE", "FUTILITY", "FUTILITY", "CONTINUE", "EFFICACY"]
    assert found == [Recommendation[word] for word in words]


def test_a_two_sided_stop_at_z_of_minus_3_has_p_of_0_0027():
    assert RULE.adjusted(look(WEDGE, -3.0, 20)).p_value == pytest.approx(0.0027, abs=1e-5)


def test_a_variance_above_plan_does_not_inflate_type_one_error():
    design = VARIANTS["one-sided with futility"] | {"max_information": 4000, "looks": [0.5, 1]}
    plan = plan_of({"type": "continuous", "sd": 1}, design | {"epsilon_futility": 0.9})
    ends = trials.simulated(plan, trials.means(0, 3), 200_000, seed=2008)
    rejected = np.mean(ends.recommendation == Recommendation.EFFICACY)
    assert rejected == pytest.approx(0.05, abs=3 * math.sqrt(0.05 * 0.95 / 200_000))


@given(any_plan, st.floats(-0.4, 0.4), st.integers(0, 10**6))
def test_decision_p_values_and_intervals_never_contradict(plan, theta, seed):
    rng, situation, size, score = np.random.default_rng(seed), None, 0, 0.0
    while situation is None or not stops(situation.ruling.recommendation):
        gain = rng.uniform(15, 45)
        size, score = size + gain, score + rng.normal(theta * gain, math.sqrt(gain))
        situation = look(plan, score / math.sqrt(size), size, situation)
        rejected = situation.ruling.recommendation in REJECTING
        assert (RULE.repeated_p(situation) <= 0.05) == rejected
        assert (RULE.repeated_interval(situation)[0] > 0) == (rejected and score > 0)
    found = RULE.adjusted(situation)
    excluded = found.lower > 0 or (plan.comparison.design.sides == 2 and found.upper < 0)
    assert (found.p_value <= 0.05) == excluded == rejected


def test_the_repeated_p_is_the_alpha_whose_bound_this_z_just_reaches():
    situation = look(PLANS["two-sided"], 2.3, 100, look(PLANS["two-sided"], 1.0, 45))
    other = plan_of(EXTERNAL, VARIANTS["two-sided"] | {"alpha": RULE.repeated_p(situation)})
    assert look(other, 2.3, 100, look(other, 1.0, 45)).ruling.bounds.efficacy == pytest.approx(2.3)


def test_a_look_with_no_new_information_spends_nothing():
    first = look(FUTILE, 1.0, 40)
    again = look(FUTILE, -5.0, 39, first)
    assert again.ruling.recommendation == Recommendation.CONTINUE
    assert again.ruling.alpha_spent == first.ruling.alpha_spent
    with pytest.raises(Undefined):
        RULE.repeated_p(again)
    assert look(FUTILE, 1, 100, again).ruling.bounds == look(FUTILE, 1, 100, first).ruling.bounds


def test_a_last_look_that_cannot_spend_its_alpha_gives_no_p_value_against_the_decision():
    design = VARIANTS["one-sided with futility"] | {"looks": [0.2, 1], "epsilon_futility": 0.99}
    last = trial(plan_of(EXTERNAL, design | {"power": 0.5}), [80, 90, 99, 100], z=2.0, last_z=-0.1)
    with pytest.raises(Undefined, match="short of its bound"):
        RULE.adjusted(last)


def test_looks_that_round_to_one_size_are_refused():
    design = VARIANTS["one-sided"] | {"looks": [0.505, 0.515, 1]}
    with pytest.raises(SpecError, match="same size"):
        plan_of({"type": "continuous", "sd": 1}, design)


def test_a_look_explains_both_log_glrs():
    against = (FUTILE.constants.implied_alternative * math.sqrt(20) - 1) ** 2 / 2
    words = " ".join(explain(look(FUTILE, 1.0, 20)))
    assert "null is 0.500" in words and f"{against:.3f}" in words and "short of" in words
    assert "b_futility" not in " ".join(explain(look(PLANS["one-sided"], 1.0, 20)))


def test_overruled_binding_futility_gives_no_estimate_outside_its_own_interval():
    with pytest.raises(Undefined, match="overruled"):
        RULE.adjusted(look(FUTILE, -2.9, 40, look(FUTILE, -2.0, 20)))
