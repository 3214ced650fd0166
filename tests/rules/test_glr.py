import json
import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.samplers import NormalSampler
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError
from monitor.planning.run import run_trials
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import Recommendation
from monitor.rules.glr import RULE, normal
from monitor.rules.glr.planning import planned_outcomes
from monitor.validation import trials
from monitor.validation.references.bartroff_lai import (
    FOUR_STAGE,
    TABLE_1A,
    TABLE_3,
    TABLE_4,
    THREE_STAGE,
    plan_of,
)
from monitor.validation.trials import EXTERNAL
from monitor.wording.methods import describe, explain
from tests.rules.glr_builders import (
    BY_POWER,
    FOUR,
    MEANS,
    ONE_RATE,
    PRINTED,
    SIMULATED,
    SINGLE,
    THREE,
    TWO_RATES,
    at,
    look,
    rates,
)


def test_three_stages_follow_equations_2_2_to_2_6():
    first = look(THREE, at(1.9, 25))
    assert first.ruling.next_information == math.ceil(1.1 * math.log(20) / (0.38**2 / 2)) == 46
    assert first.ruling.bounds.efficacy == pytest.approx(math.sqrt(2 * 2.1834), abs=1e-4)
    futility = stats.norm.ppf([0.95, 0.8]).sum() * math.sqrt(25 / 78) - math.sqrt(2 * 0.9563)
    assert first.ruling.bounds.futility == pytest.approx(futility, abs=1e-4)
    second = look(THREE, at(1.9, 46), first)
    assert second.ruling.next_information == 78
    ends = [look(THREE, at(z, 78), second).ruling.recommendation for z in (1.76, 1.77)]
    assert ends == [Recommendation.NOT_SIGNIFICANT, Recommendation.EFFICACY]


def test_a_second_stage_at_the_maximum_is_judged_by_c_even_when_it_falls_short():
    first = look(THREE, at(0.9, 25))
    assert first.ruling.next_information == 78
    second = look(THREE, at(1.8, 71), first).ruling
    assert second.final and second.recommendation == Recommendation.EFFICACY
    assert second.terms.deviation == pytest.approx(71 / 78 - 1)


def test_a_stage_that_would_add_nothing_is_left_out():
    ruling = look(THREE, at(2.9, 25)).ruling  # asks for 19.6
    assert (ruling.terms.next_stage, ruling.next_information) == (3, 78)


def test_the_two_readings_of_the_four_stage_test_size_stage_2_by_different_alternatives():
    given = {"thresholds": {"b": 3.48, "b_futility": 2.1, "c": 2.31}}
    drift = stats.norm.ppf([0.975, 0.9]).sum()
    for reading, implying in (("initial", 125), ("extended", 500)):
        plan = plan_of(EXTERNAL, FOUR_STAGE | given | {"second_stage_alternative": reading})
        wanted = 1.1 * math.log(10) / ((drift / math.sqrt(implying) + 0.1) ** 2 / 2)
        assert look(plan, at(-0.5, 25)).ruling.next_information == math.ceil(wanted)


@given(st.floats(0.05, 1.6))
def test_conditional_power_sizing_is_the_least_size_of_equation_4_7(z):
    n = np.arange(26, 79)
    power = stats.norm.sf((stats.norm.ppf(0.95) * np.sqrt(n) - z / 5 * n) / np.sqrt(n - 25))
    assert look(BY_POWER, at(z, 25)).ruling.next_information == min([*n[power >= 0.8], 78])


def test_conditional_power_sizing_turns_to_equation_4_8_for_an_unfavourable_estimate():
    gap = BY_POWER.constants.implied_alternative + 0.01
    expected = math.ceil(math.log(5) / (gap**2 / 2))
    assert look(BY_POWER, at(-0.05, 25)).ruling.next_information == expected


def test_sizes_keep_whole_allocation_blocks():
    plan = plan_of(TABLE_3[0], TABLE_3[1] | {"allocation": 2})
    sizes = np.unique(trials.simulated(plan, trials.rates(0.5, 0.7), 2000, seed=2008).information)
    assert len(sizes) > 5 and not (sizes % 3).any()


def test_mirroring_better_mirrors_the_look():
    lower = plan_of(
        {"type": "binary", "control_rate": 0.5, "better": "lower"},
        TABLE_3[1] | {"implied_alternative": -0.2},
    )
    one = look(TWO_RATES, rates(TWO_RATES, (25, 9), (25, 15))).ruling
    other = look(lower, rates(lower, (25, 16), (25, 10))).ruling
    assert (other.z, other.next_information) == pytest.approx((one.z, one.next_information))
    assert vars(other.bounds) == pytest.approx(vars(one.bounds))


def test_small_fisher_information_is_not_rounded_to_whole_units():
    plan = plan_of(EXTERNAL, THREE_STAGE | {"first_stage": 0.25, "max_information": 0.78})
    assert look(plan, at(1.9, 0.25)).ruling.next_information == 0.46
    assert vars(plan.constants.thresholds) == pytest.approx(vars(THREE.constants.thresholds))


@pytest.mark.parametrize(
    ("plan", "draw", "theta"),
    [(plan, trials.normal(theta), theta) for plan in (THREE, FOUR, BY_POWER) for theta in (0, 0.25)]
    + [(ONE_RATE, trials.rates(0.1), 0), (ONE_RATE, trials.rates(0.25), 0.15)],
)
def test_integration_agrees_with_trials_through_the_live_rule(plan, draw, theta):
    ends, outcomes = trials.simulated(plan, draw, 100_000, seed=2008), planned_outcomes(plan)
    for seen, expected in (
        (ends.recommendation == Recommendation.EFFICACY, outcomes.power(theta)),
        (ends.recommendation == Recommendation.FUTILITY, outcomes.early_futility(theta)),
        (ends.information, outcomes.expected_information(theta)),
    ):
        assert seen.mean() == pytest.approx(expected, abs=4 * seen.std() / math.sqrt(100_000))


def test_merging_near_sizes_does_not_move_type_one_error(monkeypatch):
    plan = plan_of(EXTERNAL, THREE_STAGE | {"first_stage": 250, "max_information": 780})
    monkeypatch.setattr(normal, "_MOST_SIZES", 1000)
    assert planned_outcomes(plan).power(0) == pytest.approx(0.05, abs=5e-6)


def test_the_decision_table_is_the_papers_table_1a():
    plan = plan_of(*TABLE_1A)
    assert describe(plan)[-1].rows == [
        ("1", "10", "0 to 1", "futility"),
        ("1", "10", "2", "go on to 29 (stage 3)"),
        ("1", "10", "3", "go on to 20 (stage 2)"),
        ("1", "10", "4 to 10", "efficacy"),
        ("2", "20", "0 to 3", "futility"),
        ("2", "20", "4 to 5", "go on to 29 (stage 3)"),
        ("2", "20", "6 to 20", "efficacy"),
        ("3", "29", "0 to 5", "not significant"),
        ("3", "29", "6 to 29", "efficacy"),
    ]
    assert "0.05092, above alpha" in str(plan.warnings[0])


@settings(max_examples=10)
@given(st.integers(8, 30), st.integers(10, 50), st.floats(0.05, 0.6), st.booleans())
def test_exact_thresholds_keep_alpha_and_mirror_with_better(first, more, null, four_stage):
    design = THREE_STAGE | {"first_stage": first, "max_information": first + more}
    design |= {"second_stage_cap": first + 5} if four_stage else {}
    higher = plan_of(TABLE_1A[0] | {"null": null}, design).constants
    lower = plan_of(TABLE_1A[0] | {"null": 1 - null, "better": "lower"}, design).constants
    assert higher.error_rates["type_one"] <= 0.05
    assert higher.error_rates["type_one_early"] <= 0.025
    assert lower.error_rates == pytest.approx(higher.error_rates)
    assert lower.implied_alternative == pytest.approx(1 - higher.implied_alternative)


def test_a_futility_bound_that_no_count_can_reach_is_none():
    plan = plan_of(TABLE_1A[0], SINGLE | {"first_stage": 4})
    assert look(plan, rates(plan, (4, 0))).ruling.bounds.futility == -math.inf


def test_given_thresholds_judge_two_rates_by_the_constrained_likelihood():
    def log_likelihood(control, treated):
        return stats.binom.logpmf([13, 12], 25, [control, treated]).sum()

    fit = optimize.minimize_scalar(lambda p: -log_likelihood(p, p + 0.2), bounds=(0.01, 0.79))
    glr = log_likelihood(13 / 25, 12 / 25) + fit.fun
    plan = plan_of(TABLE_3[0], TABLE_3[1] | PRINTED)
    ruling = look(plan, rates(plan, (25, 13), (25, 12))).ruling
    assert ruling.terms.z_alternative == pytest.approx(-math.sqrt(2 * glr), abs=1e-6)
    assert glr > ruling.terms.b_futility and ruling.recommendation == Recommendation.FUTILITY


def test_monte_carlo_thresholds_approach_the_integrated_ones_on_the_normal_model():
    plan = plan_of(EXTERNAL, THREE_STAGE | SIMULATED | {"replicates": 200_000})
    terms = look(plan, at(1.9, 25)).ruling.terms
    for name, value in vars(THREE.constants.thresholds).items():
        assert getattr(terms, name) == pytest.approx(value, abs=0.04)


def test_monte_carlo_thresholds_never_change_between_versions():
    """Recorded trials are verified against these draws. The values are this code's own."""
    plan = plan_of(TABLE_3[0], TABLE_3[1] | SIMULATED)
    first = look(plan, rates(plan, (25, 10), (25, 16)))
    second = look(plan, rates(plan, (50, 15), (50, 24)), first)
    means = plan_of(TABLE_4[0] | {"variance": "unequal"}, TABLE_4[1] | SIMULATED)
    third = look(means, from_groups(means.comparison, (Group(5, 0.0, 6.0), Group(5, 1.0, 11.0))))
    found = [x for s in (first, second, third) for x in astuple(s.ruling.terms.thresholds)]
    assert found[:6] == pytest.approx(
        [2.1868952, 1.0283217, 1.5661566, 2.1868952, 1.0283217, 1.5832122]
    )
    assert found[6:] == pytest.approx([3.362779, 3.3186974, 1.5437596])


@pytest.mark.parametrize("events", [0, 1])
def test_monte_carlo_from_a_stage_with_hardly_any_events_does_not_make_rejection_easy(events):
    plan = plan_of({"type": "binary", "control_rate": 0.1}, TABLE_3[1] | SIMULATED)
    ruling = look(plan, rates(plan, (25, 0), (25, events))).ruling
    assert ruling.recommendation != Recommendation.EFFICACY
    assert min(ruling.terms.b, ruling.terms.c) >= plan.constants.thresholds.c - 1e-9
    assert any("can exceed alpha" in str(warning) for warning in plan.warnings)


def test_monte_carlo_raises_b_when_the_variance_comes_from_few_subjects():
    plan = plan_of(TABLE_4[0], TABLE_4[1] | SIMULATED)
    ruling = look(
        plan, from_groups(plan.comparison, (Group(5, 0.0, 8.0), Group(5, 1.0, 8.0)))
    ).ruling
    assert ruling.terms.b > plan.constants.thresholds.b + 0.4


def test_ending_early_whenever_it_looks_good_does_not_inflate_type_one_error():
    bound = look(THREE, at(0.0, 26), look(THREE, at(2.0, 25)), final=True).ruling.bounds.efficacy
    allowed = RULE.conditional_power(look(THREE, at(2.0, 25)), np.zeros(1))[0]
    assert stats.norm.sf(bound * math.sqrt(26) - 2.0 * 5) == pytest.approx(allowed)
    only = look(THREE, at(1.7, 12), final=True)
    assert only.ruling.bounds.efficacy == pytest.approx(stats.norm.isf(0.05))
    assert RULE.adjusted(only).p_value == pytest.approx(stats.norm.sf(1.7))


def test_simulated_trials_can_run_out_of_subjects():
    class Capped(NormalSampler):
        def advance(self, information):
            seen = super().advance(np.minimum(information, 50))
            return replace(seen, final=seen.statistic.information >= 50)

    ends = run_trials(RULE, THREE, Capped(0.3, 1, 60, np.random.default_rng(1)), 60)
    assert ends.information.max() == 50


@pytest.mark.parametrize(("size", "cause"), [(25, "has not grown"), (30, "well short")])
def test_a_look_that_would_waste_a_stage_is_refused_without_naming_its_target(size, cause):
    history, observation = [look(THREE, at(1.9, 25)).ruling], Observation(statistic=at(1, size))
    with pytest.raises(Refusal, match=cause) as refusal:
        RULE.check(THREE, history, observation)
    assert "46" not in str(refusal.value)
    RULE.check(THREE, history, replace(observation, final=True))


def test_a_final_look_with_nothing_new_cannot_reject():
    ruling = look(THREE, at(2.0, 25), look(THREE, at(2.0, 25)), final=True).ruling
    assert ruling.recommendation == Recommendation.NOT_SIGNIFICANT


def test_the_explanation_gives_the_estimate_the_terms_and_the_cap():
    free, capped = (" ".join(explain(look(THREE, at(z, 25)))) for z in (1.9, 0.9))
    assert all(part in free for part in ("0.38", "41.49", "332", "45.64", "No cap", "46 units"))
    assert "The cap applies: the last look is at 78" in capped


def test_a_recorded_plan_decides_as_the_computed_one():
    recorded = Plan.from_json(
        FOUR.comparison, json.loads(json.dumps(FOUR.to_json(), allow_nan=False))
    )
    assert look(recorded, at(1.9, 25)).ruling == look(FOUR, at(1.9, 25)).ruling


@pytest.mark.parametrize(("size", "short"), [(40, True), (78, False)])
def test_cut_short_is_a_bool_that_the_record_holds_as_a_float(size, short):
    ruling = look(THREE, at(1.0, size), look(THREE, at(0.9, 25)), final=True).ruling
    record = RULE.record_terms(ruling)
    assert json.dumps(record["cut_short"]) == ("1.0" if short else "0.0")
    assert RULE.read_terms(record).cut_short is short


def test_the_design_effect_is_the_implied_alternative_unless_one_is_stated():
    theta = ONE_RATE.design_theta(ONE_RATE.scale.fisher_per_unit)
    assert theta + 0.1 == pytest.approx(ONE_RATE.constants.implied_alternative)


def test_small_trials_are_warned_that_they_can_exceed_alpha():
    for plan in (TWO_RATES, plan_of(TABLE_4[0], TABLE_4[1] | PRINTED)):
        assert any("can exceed alpha" in str(warning) for warning in plan.warnings)
    assert THREE.warnings == ONE_RATE.warnings == MEANS.warnings == ()


@pytest.mark.parametrize(
    ("endpoint", "keys", "cause"),
    [
        (EXTERNAL, {"first_stage": 78}, "first_stage .* below design.max_information"),
        (EXTERNAL, {"first_stage": 0.03}, "not a fraction"),
        (EXTERNAL, {"second_stage_cap": 60, "third_stage_cap": 50}, "below design.third_stage_cap"),
        (EXTERNAL, {"second_stage_cap": 60, "third_stage_cap": 90}, "below design.max_information"),
        (EXTERNAL, {"third_stage_cap": 50}, "goes with 'second_stage_cap'"),
        (EXTERNAL, {"calibration": "exact"}, "single arm"),
        (EXTERNAL, {"calibration": "monte-carlo"}, "seed"),
        (EXTERNAL, SIMULATED | {"replicates": 1000}, "at least 4,000"),
        (EXTERNAL, {"implied_alternative": -0.2}, "higher than the null"),
        (EXTERNAL, {"implied_alternative": 20}, "Check its units"),
        (EXTERNAL, {"sides": 2}, "sides"),
        (EXTERNAL, {"first_stage": 70, "implied_alternative": 1}, "So few trials"),
        ({"type": "continuous"}, {}, "endpoint.sd is missing"),
        ({"type": "binary", "control_rate": 0.95}, {}, "no difference in rates gives power"),
        (TABLE_1A[0] | {"null": 0.98}, {}, "no rate gives power"),
    ],
)
def test_a_design_that_cannot_work_is_refused_with_its_cause(endpoint, keys, cause):
    with pytest.raises(SpecError, match=cause):
        plan_of(endpoint, THREE_STAGE | keys)
