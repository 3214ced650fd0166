"""The GLR tests with real statistics, and with sizes and variances off plan."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from monitor import Trial
from monitor.arrays import take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Statistic
from monitor.rules import rule_for
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.glr import RULE
from monitor.rules.glr.planning import normal_model
from monitor.rules.glr.statistic import uses_likelihood
from monitor.spec.parsing import build_spec
from monitor.validation import trials
from monitor.validation.references.bartroff_lai import THREE_STAGE, plan_of
from monitor.validation.trials import EXTERNAL
from monitor.wording.methods import explain
from tests import corpus
from tests.rules.glr_builders import (
    FOUR,
    MEANS,
    ONE_RATE,
    PRINTED,
    SIMULATED,
    THREE,
    at,
    look,
    rates,
)

EFFICACY = Recommendation.EFFICACY
ERRORS = {"alpha": 0.025, "power": 0.9}
LAI_SHIH = ERRORS | {"method": "lai-shih", "looks": [1 / 3, 2 / 3, 1], "epsilon_futility": 1 / 3}


def noisy(z, size, sd):
    return Statistic.normal(z, size, size / sd**2)


def null_error(sd, misses):
    """Of THREE, by the midpoint rule over the first two looks, from the bounds that looks give."""

    def cells(ruling, mean, spread, count):
        low, high = (ruling.bounds.futility + 0 * mean, ruling.bounds.efficacy + 0 * mean)
        edges = np.linspace(low, high, count + 1)
        chances = np.diff(stats.norm.cdf(edges, mean, spread), axis=0)
        return (edges[1:] + edges[:-1]) / 2, chances

    n1 = 25 * misses[0]
    start = look(THREE, noisy(0.0, n1, sd)).ruling
    z1, p1 = cells(start, 0.0, 1.0, 400)
    error, first = stats.norm.sf(start.bounds.efficacy), look(THREE, noisy(z1, n1, sd))
    n2 = np.maximum(first.ruling.next_information * misses[1], n1 + 1)
    second = look(THREE, noisy(0 * z1, n2, sd), first).ruling
    law = z1 * np.sqrt(n1 / n2), np.sqrt(1 - n1 / n2)
    error += p1 @ stats.norm.sf(second.bounds.efficacy, *law)
    going = np.flatnonzero(~second.final)
    first, second, law, p1, n2 = take((first, second, law, p1, n2), going)
    n3 = np.maximum(78 * misses[2], n2 + 1)
    for z2, p2 in zip(*cells(second, *law, 60), strict=True):
        middle = look(THREE, noisy(z2, n2, sd), first)
        bound = look(THREE, noisy(0 * z2, n3, sd), middle).ruling.bounds.efficacy
        error += (p1 * p2) @ stats.norm.sf(bound, z2 * np.sqrt(n2 / n3), np.sqrt(1 - n2 / n3))
    return error


@pytest.mark.parametrize(
    ("sd", "misses"),
    [(1, (0.8, 0.8, 0.8)), (1, (1.2, 0.8, 1.2)), (2, (1, 1, 1)), (3, (0.8, 0.9, 1))],
)
def test_type_one_error_is_alpha_with_stages_and_variance_off_plan(sd, misses):
    assert 0.049 < null_error(sd, misses) < 0.05 + 2e-5


def test_a_small_variance_never_takes_c_below_a_fixed_trials_and_still_has_inference():
    first = look(THREE, noisy(1.5, 25, 0.6))
    assert first.ruling.terms.thresholds.z_c == pytest.approx(stats.norm.isf(0.05))
    second = look(THREE, noisy(1.6, first.ruling.next_information, 0.6), first)
    found = RULE.adjusted(second)
    assert stops(second.ruling.recommendation) and found.p_value > 0.05 and found.lower < 0


def test_a_stage_off_target_is_judged_by_its_increment_at_the_planned_weight():
    first = look(THREE, at(1.9, 25))
    second = look(THREE, at(2.0, 40), first)
    u = (2.0 * math.sqrt(40) - 1.9 * 5) / math.sqrt(15)
    weighted = (1.9 * 5 + u * math.sqrt(46 - 25)) / math.sqrt(46)
    assert (second.ruling.z, second.ruling.terms.weighted_z) == pytest.approx((2.0, weighted))
    assert f"{weighted:.3f}" in " ".join(explain(second))
    on_bound = look(THREE, at(second.ruling.bounds.efficacy, 40), first).ruling.terms
    assert on_bound.weighted_z == pytest.approx(THREE.constants.thresholds.z_b)


@pytest.mark.parametrize("size", [36, 50])
def test_conditional_power_after_a_missed_target_is_that_of_the_bounds_foreseen(size):
    second = look(THREE, at(1.7, size), look(THREE, at(1.9, 25)))
    (last,) = RULE.remaining(second)
    assert last.bounds == look(THREE, at(0.0, 78), second).ruling.bounds
    needed = (last.bounds.efficacy * math.sqrt(78) - 1.7 * math.sqrt(size)) / math.sqrt(78 - size)
    expected = stats.norm.sf(needed - 0.2 * math.sqrt(78 - size))
    assert RULE.conditional_power(second, np.array([0.2])) == pytest.approx([expected])


def test_calibrated_thresholds_judge_t_as_a_normal_deviate():
    groups = Group(5, 0.0, 8.0), Group(5, -1.7, 8.0)
    t = (0.3 + 1.7) / math.sqrt(2 * 2 / 5)
    ruling = look(MEANS, from_groups(MEANS.comparison, groups)).ruling
    assert ruling.z == pytest.approx(stats.norm.isf(stats.t.sf(t, 8)))


@pytest.mark.parametrize("keys", [PRINTED, SIMULATED])
def test_the_papers_statistic_is_kept_for_its_own_thresholds_unless_there_are_strata(keys):
    def used(**more):
        data = {"subject": "id", "arm": "arm", "control": "C", "treatment": "T", "outcome": "y"}
        endpoint = {"type": "continuous", "better": "higher", "sd": 1}
        design = THREE_STAGE | keys | {"information": "subjects"}
        tables = {"trial": {"id": "X"}, "endpoint": endpoint, "design": design}
        return uses_likelihood(build_spec(tables | {"data": data | more}))

    assert used() and not used(strata=["centre"]) and not used(covariates=["age"])


def exact_error(plan, null, reach):
    """Of one arm's rate, over every path of counts. `reach` turns a target into a size."""
    rule = rule_for(plan.comparison)

    def after(history, size, events, target):
        now, total = reach(int(target), size), 0.0
        for new in range(now - size + 1):
            seen = trials.Observation(statistic=rates(plan, (now, events + new)))
            ruling = rule.evaluate(plan, history, seen)
            chance = float(ruling.recommendation == EFFICACY)
            if not stops(ruling.recommendation):
                chance = after([*history, ruling], now, events + new, ruling.next_information)
            total += stats.binom.pmf(new, now - size, null) * chance
        return total

    return after([], 0, 0, plan.looks[0].information)


@pytest.mark.parametrize("miss", [-2, 3])
def test_one_rate_keeps_its_exact_error_with_stages_off_target(miss):
    assert (
        0.01 < exact_error(ONE_RATE, 0.1, lambda target, size: max(target + miss, size + 1)) <= 0.05
    )


def test_lai_shih_keeps_the_exact_error_of_one_rate_and_prints_its_exact_power():
    plan = plan_of({"type": "binary", "arms": 1, "null": 0.8, "alternative": 0.95}, LAI_SHIH)
    rejects_from = stats.binom.isf(0.025, plan.max_information, 0.8)
    assert stats.binom.sf(rejects_from, plan.max_information, 0.95) >= 0.9
    assert exact_error(plan, 0.8, lambda target, size: target) <= 0.025
    assert exact_error(plan, 0.95, lambda target, size: target) == pytest.approx(plan.power)


@pytest.mark.parametrize("design", [LAI_SHIH, ERRORS | {"method": "glr", "first_stage": 90}])
@pytest.mark.parametrize(
    ("control", "null", "effect", "allocation"), [(0.95, -0.1, 0, 1), (0.05, 0, 0.15, 0.5)]
)
def test_the_power_printed_for_rates_is_within_two_points(
    design, control, null, effect, allocation
):
    endpoint = {"type": "binary", "control_rate": control, "null": null, "alternative": effect}
    plan = plan_of(endpoint, design | {"allocation": allocation})
    ends = trials.simulated(plan, trials.rates(control, control + effect), 20_000)
    assert plan.power == pytest.approx(trials.rejected(ends), abs=0.02)
    assert plan.constants.implied_alternative == pytest.approx(effect, abs=0.002)


def test_the_first_repeated_interval_is_the_estimate_give_or_take_the_bound():
    bound = THREE.constants.thresholds.z_b
    found = RULE.repeated_interval(look(THREE, at(1.0, 25)))
    assert found == pytest.approx(((1 - bound) / 5, (1 + bound) / 5))


@settings(max_examples=15)
@given(st.sampled_from([THREE, FOUR]), st.floats(0, 0.4), st.floats(0.85, 1.2), st.integers(0, 999))
def test_a_repeated_interval_holds_the_naive_one_and_agrees_with_the_decision(
    plan, theta, miss, seed
):
    rng, situation, size, score, target = np.random.default_rng(seed), None, 0, 0.0, 25
    while situation is None or not stops(situation.ruling.recommendation):
        gain = max(target * miss - size, 1)
        size, score = size + gain, score + rng.normal(theta * gain, math.sqrt(gain))
        situation = look(plan, at(score / math.sqrt(size), size), situation)
        (lower, upper), target = (
            RULE.repeated_interval(situation),
            situation.ruling.next_information,
        )
        half = stats.norm.isf(plan.comparison.design.alpha) / math.sqrt(size) - 1e-6
        assert (lower > 0) == (situation.ruling.recommendation == EFFICACY)
        assert lower < score / size - half and score / size + half < upper


def test_a_repeated_limit_is_the_effect_that_the_shifted_design_just_rejects():
    def shifted(effect):
        first = look(THREE, at(0.9 - effect * 5, 25))
        return look(THREE, at(2.4 - effect * math.sqrt(78), 78), first)

    lower = RULE.repeated_interval(shifted(0.0))[0]
    found = [shifted(lower + nudge).ruling.recommendation for nudge in (-1e-5, 1e-5)]
    assert found == [EFFICACY, Recommendation.NOT_SIGNIFICANT]


def test_the_four_stage_explanation_names_the_alternative_that_sizes_stage_2():
    sizes = {"first_stage": 100, "second_stage_cap": 200, "max_information": 800}
    plan = plan_of(EXTERNAL, ERRORS | {"method": "glr"} | sizes | PRINTED)
    against = (stats.norm.ppf([0.975, 0.9]).sum() * math.sqrt(100 / 200) - 1.5) ** 2 / 2
    said = " ".join(explain(look(plan, at(1.5, 100))))
    assert "initial alternative" in said and f"{against:.3f}" in said
    assert f"{100 * math.log(10) / against:.0f}" in said


def test_a_last_stage_needs_half_of_what_it_was_to_add():
    first = look(THREE, at(1.9, 25))
    assert RULE.least_information(THREE, first.looks) == 0
    assert RULE.least_information(THREE, look(THREE, at(1.9, 70), first).looks) == 74


@pytest.mark.parametrize(
    ("name", "field", "right", "within"),
    [
        ("glr-strata-means", "z", 2.545, 0.001),  # ANCOVA's t as a normal deviate
        ("glr-strata-rates", "z", 1.953, 0.001),  # Cochran-Mantel-Haenszel
        ("glr-adjusted-variance", "adjusted.estimate", 0.082, 0.025),  # an independent quadrature
    ],
)
def test_a_trial_that_had_the_fault_verifies_and_lists_the_right_value(
    tmp_path, name, field, right, within
):
    found = Trial(corpus.unpack(f"format-1/awkward-{name}", tmp_path)).verify()
    listed = [v.corrected for erratum in found.errata for v in erratum.values if v.field == field]
    assert found.ok and listed[-1] == pytest.approx(right, abs=within)


def test_a_trial_that_began_under_the_planned_thresholds_keeps_them_and_solves_c():
    first = look(THREE, noisy(0.9, 25, 2))
    planned = vars(THREE.constants.thresholds)
    unweighted = dict.fromkeys(("weighted_z", "design_information", "next_design_information"))
    recorded = replace(first.ruling, terms=replace(first.ruling.terms, **planned, **unweighted))
    found = look(THREE, noisy(1.0, 78, 2), replace(first, ruling=recorded)).ruling.terms
    assert (found.b, found.b_futility) == (planned["b"], planned["b_futility"])
    noisier = replace(normal_model(THREE), fisher_per_unit=1 / 4)
    assert noisier.outcomes(THREE.constants.thresholds).power(0.0) > 0.052
    assert noisier.outcomes(found.thresholds).power(0.0) == pytest.approx(0.05, abs=1e-4)
