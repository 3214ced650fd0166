import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from monitor.arrays import take
from monitor.errors import Undefined
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.glr import RULE
from monitor.rules.glr.planning import planned_outcomes
from monitor.validation import trials
from monitor.validation.references.bartroff_lai import TABLE_1A, THREE_STAGE, plan_of
from monitor.validation.trials import EXTERNAL
from tests.rules.glr_builders import (
    BY_POWER,
    FOUR,
    MEANS,
    ONE_RATE,
    SIMULATED,
    THREE,
    TWO_RATES,
    at,
    each_normal,
    look,
    rates,
)


@each_normal
def test_conditional_power_averages_to_the_power_of_the_design(plan):
    theta, bounds = 0.2, plan.looks[0].bounds
    z = np.linspace(bounds.futility, bounds.efficacy, 121)
    z, width = (z[1:] + z[:-1]) / 2, z[1] - z[0]
    later = [RULE.conditional_power(look(plan, at(one, 25)), np.array([theta]))[0] for one in z]
    total = stats.norm.sf(bounds.efficacy - 1) + width * stats.norm.pdf(z - 1) @ later
    power = planned_outcomes(plan).power(theta)
    assert total == pytest.approx(power, abs=5e-4)


def test_conditional_power_of_one_rate_is_the_binomial_sum():
    plan = plan_of(*TABLE_1A)
    chance = stats.binom(10, 0.3).pmf
    last = stats.binom(9, 0.3).sf
    expected = stats.binom.sf(2, 10, 0.3) + chance(1) * last(1) + chance(2) * last(0)
    found = RULE.conditional_power(look(plan, rates(plan, (10, 3))), np.array([0.2]))
    assert found == pytest.approx([expected])


def test_predictive_power_is_conditional_power_averaged_over_the_posterior():
    situation = look(THREE, at(1.9, 25))

    def integrand(theta):
        return RULE.conditional_power(situation, theta) * stats.norm.pdf(theta, 0.38, 0.2)

    expected = integrate.fixed_quad(integrand, -1.2, 2, n=120)[0]
    assert RULE.predictive_power(situation, 0.38, 0.04) == pytest.approx(expected, abs=1e-8)


def test_a_stop_at_the_first_look_has_the_fixed_sample_inference_and_respects_the_margin():
    plan = plan_of(EXTERNAL | {"null": -0.1}, THREE_STAGE)
    found = RULE.adjusted(look(plan, at(3.0, 27)))
    assert found.p_value == pytest.approx(stats.norm.sf(3))
    limits = (3 + stats.norm.ppf([0.05, 0.5, 0.95])) / math.sqrt(27)
    assert [found.lower, found.median, found.upper] == pytest.approx(limits)
    assert plan.constants.implied_alternative == pytest.approx(0.2815378381 - 0.1)


def test_one_rate_stopped_at_its_first_look_has_the_clopper_pearson_interval():
    found = RULE.adjusted(look(ONE_RATE, rates(ONE_RATE, (15, 6))))
    exact = stats.binomtest(6, 15, 0.1)
    assert [found.lower + 0.1, found.upper + 0.1] == pytest.approx(exact.proportion_ci(0.9))
    assert found.p_value == pytest.approx(stats.binom.sf(5, 15, 0.1))


def test_a_level_of_1e_20_still_gives_a_finite_interval():
    plan = plan_of(EXTERNAL, THREE_STAGE | {"alpha": 1e-20})
    first = look(plan, at(6.0, 25))
    second = look(plan, at(10.5, first.ruling.next_information), first)
    found = RULE.adjusted(second)
    assert found.p_value < 1e-20 and 0 < found.lower < found.median < found.upper < 4


@each_normal
def test_the_order_gives_tail_chances_that_simulated_trials_bear_out(plan):
    theta, ranks = 0.2, []

    def rank(stage, futile, z):
        return np.where(futile, stage - 10, -stage) * 100 + z

    def watch(situation, rows):
        v = situation.ruling
        futile = v.recommendation == Recommendation.FUTILITY
        ranks.append(rank(v.terms.stage, futile, v.z)[stops(v.recommendation)])

    trials.simulated(plan, trials.normal(theta), 100_000, seed=2008, watch=watch)
    outcomes = planned_outcomes(plan)
    for outcome in ((2, False, 2.9), (outcomes.last, False, 1.2), (2, True, -0.1)):
        stage, futile, z = outcome
        good, bad = (outcomes.tail(stage, z, futile, side, theta) for side in (1, -1))
        assert good == pytest.approx(np.mean(np.concatenate(ranks) >= rank(*outcome)), abs=0.006)
        assert good + bad == pytest.approx(1, abs=1e-6)


@settings(max_examples=40)
@given(st.integers(0, 5), st.floats(0, 1), st.floats(0.92, 1.1), st.integers(0, 10**6))
def test_decision_p_value_and_interval_never_contradict(which, effect, miss, seed):
    plan, draw = [
        *((plan, trials.normal(0.4 * effect)) for plan in (THREE, FOUR, BY_POWER)),
        (ONE_RATE, trials.rates(0.1 + 0.2 * effect)),
        (TWO_RATES, trials.rates(0.4, 0.4 + 0.3 * effect)),
        (MEANS, trials.means(0.3 - 1.5 * effect, 1.2)),
    ][which]
    sampler = draw(plan, 1, np.random.default_rng(seed))
    situation, size = None, plan.looks[0].information
    while situation is None or not stops(situation.ruling.recommendation):
        reached = situation.ruling.information if situation else 0
        size = size if plan is ONE_RATE else max(round(size * miss), reached + 1)
        situation = look(plan, take(sampler.advance(size), 0).statistic, situation)
        size = situation.ruling.next_information
    found = RULE.adjusted(situation)
    rejected = situation.ruling.recommendation == Recommendation.EFFICACY
    assert rejected == (found.p_value <= plan.comparison.design.alpha) == (found.lower > 0)
    assert found.lower <= found.median <= found.upper


@pytest.mark.parametrize("nudge", [-1e-6, 1e-6])
@pytest.mark.parametrize("plan", [THREE, plan_of(EXTERNAL, THREE_STAGE | SIMULATED)])
def test_the_p_value_passes_alpha_just_where_the_last_bound_is(plan, nudge):
    first = look(plan, at(0.9, 25))
    bound = look(plan, at(0.0, 78), first).ruling.bounds.efficacy
    found = RULE.adjusted(look(plan, at(bound + nudge, 78), first))
    assert found.p_value == pytest.approx(0.05, abs=1e-6)
    assert (found.p_value <= 0.05) == (found.lower > 0) == (nudge > 0)


def test_given_thresholds_that_exceed_alpha_give_no_p_value_against_the_decision():
    plan = plan_of(
        EXTERNAL, THREE_STAGE | {"thresholds": {"b": 2.18, "b_futility": 0.96, "c": 1.0}}
    )
    with pytest.raises(Undefined, match="contradict"):
        RULE.adjusted(look(plan, at(1.45, 78), look(plan, at(0.9, 25))))


def test_after_an_overruled_stop_power_exists_and_the_adjusted_interval_does_not():
    first = look(THREE, at(-25.0, 25))
    assert RULE.conditional_power(first, np.array([0.0, 9.0])) == pytest.approx([0, 1])
    with pytest.raises(Undefined, match="overruled"):
        RULE.adjusted(look(THREE, at(2.0, 78), first))
