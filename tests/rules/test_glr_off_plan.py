"""Looks that miss the plan, and endpoints that the normal model fits badly or not at all."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.arrays import take
from monitor.data.subjects import Subjects
from monitor.endpoints.statistic import Statistic
from monitor.endpoints.survival.log_rank import analyse_survival
from monitor.errors import SpecError
from monitor.rules.base.ruling import Recommendation
from monitor.rules.glr import RULE
from monitor.validation.references.bartroff_lai import TABLE_1A, TABLE_3, THREE_STAGE, plan_of
from monitor.validation.references.glr_survival import NullCohort
from monitor.validation.references.lai_shih import VARIANTS
from monitor.validation.trials import EXTERNAL
from monitor.wording.methods import describe, explain
from tests.rules.glr_builders import ONE_RATE, SIMULATED, SINGLE, THREE, at, look, rates

SURVIVAL = {"type": "survival"}
each_method = pytest.mark.parametrize("design", [THREE_STAGE, VARIANTS["one-sided"]])


def test_looking_again_at_once_is_no_sure_way_to_be_judged_by_c():
    second = look(THREE, at(1.9, 65), look(THREE, at(1.6, 25)))
    assert second.ruling.recommendation == Recommendation.CONTINUE
    last = look(THREE, at(1.85, 66), second)
    assert last.ruling.recommendation == Recommendation.NOT_SIGNIFICANT
    assert RULE.adjusted(last).p_value > 0.05
    assert "raised from c" in explain(last)[-1]


@given(st.floats(0.1, 2.05), st.floats(0.01, 1))
def test_a_short_last_stage_never_has_more_conditional_error_than_the_plan(z, share):
    first, size = look(THREE, at(z, 25)), 25 + 53 * share
    bound = look(THREE, at(0.0, size), first, final=True).ruling.bounds.efficacy
    error = stats.norm.sf((bound * math.sqrt(size) - 5 * z) / math.sqrt(size - 25))
    assert error <= RULE.conditional_power(first, np.zeros(1))[0] + 1e-6


@pytest.mark.parametrize("nudge", [-1e-6, 1e-6])
def test_the_p_value_passes_alpha_just_where_a_raised_bound_is(nudge):
    second = look(THREE, at(1.9, 46), look(THREE, at(1.9, 25)))
    bound = look(THREE, at(0.0, 65), second).ruling.bounds.efficacy
    assert bound > THREE.looks[-1].bounds.efficacy + 0.05
    found = RULE.adjusted(look(THREE, at(bound + nudge, 65), second))
    assert (found.p_value <= 0.05) == (found.lower > 0) == (nudge > 0)


@pytest.mark.parametrize("size", [10, 45])
def test_one_rate_ended_at_its_first_look_is_the_exact_binomial_test(size):
    for events in range(11):
        only = look(ONE_RATE, rates(ONE_RATE, (size, events)), final=True)
        exact = stats.binom.sf(events - 1, size, 0.1)
        assert (only.ruling.recommendation == Recommendation.EFFICACY) == (exact <= 0.05)
        assert RULE.adjusted(only).p_value == pytest.approx(exact)


@pytest.mark.parametrize("size", [20, 37, 42])
def test_one_rate_ended_off_its_size_keeps_its_exact_conditional_error(size):
    first, new = look(ONE_RATE, rates(ONE_RATE, (15, 3))), np.arange(size - 14)
    ends = look(ONE_RATE, rates(ONE_RATE, (size, 3.0 + new)), first, final=True).ruling
    error = stats.binom.pmf(new, size - 15, 0.1) @ (ends.recommendation == Recommendation.EFFICACY)
    assert 0 < error <= stats.binom.sf(4, 25, 0.1)  # the plan needs 8 of 40


def test_the_planned_looks_of_one_rate_are_ones_that_a_trial_can_take():
    plan = plan_of(TABLE_1A[0], SINGLE | {"epsilon": 1 / 3, "epsilon_futility": 1 / 3})
    first = look(plan, rates(plan, (15, 4))).ruling
    assert (plan.looks[0].bounds, plan.looks[1].information) == (
        first.bounds,
        first.next_information,
    )


@pytest.mark.parametrize("size", [78, 100])
def test_monte_carlo_survives_a_first_look_at_or_past_the_maximum(size):
    plan = plan_of(TABLE_3[0], TABLE_3[1] | SIMULATED)
    ruling = look(plan, rates(plan, (size, 30), (size, 50))).ruling
    assert ruling.final and ruling.bounds.efficacy == pytest.approx(stats.norm.isf(0.05))


def test_given_thresholds_that_the_first_look_leaves_above_alpha_are_warned_of_to_the_end():
    plan = plan_of(EXTERNAL, THREE_STAGE | {"thresholds": vars(THREE.constants.thresholds)})
    assert RULE.warnings(look(plan, at(1.0, 25))) == []
    noisy = Statistic.normal(0.9, 25, 25 / 4)
    first = look(plan, noisy)
    assert "above alpha" in str(RULE.warnings(first)[0])
    assert RULE.warnings(look(plan, at(2.0, 78), first)) == RULE.warnings(first)
    assert RULE.warnings(look(THREE, noisy)) == []


def test_the_design_shows_how_the_first_z_sizes_the_second_look():
    for z, _, size, _ in describe(THREE)[-1].rows:
        live = look(THREE, at(float(z), 25)).ruling.next_information
        assert float(size.split()[0]) == pytest.approx(live, abs=1)


@each_method
def test_a_weighted_log_rank_test_is_refused_for_having_no_likelihood(design):
    with pytest.raises(SpecError, match="no likelihood"):
        plan_of(SURVIVAL | {"weights": {"gamma": 1}}, design | {"information": "fisher"})


@each_method
@pytest.mark.parametrize(
    ("endpoint", "unit"),
    [(SURVIVAL, "events"), (SURVIVAL, "fisher")],
)
def test_a_small_first_look_is_warned_of_in_any_unit(design, endpoint, unit):
    def warned(factor, endpoint):
        sizes = {
            k: v * factor for k, v in design.items() if k in ("first_stage", "max_information")
        }
        plan = plan_of(endpoint, design | sizes | {"information": unit})
        return any("can exceed alpha" in str(warning) for warning in plan.warnings)

    assert warned(0.3, endpoint) and not warned(10, endpoint) and not warned(0.3, EXTERNAL)


def test_the_simulated_log_rank_test_is_that_of_a_live_look():
    plan = plan_of(SURVIVAL, THREE_STAGE | {"information": "events", "allocation": 2})
    cohort = NullCohort(plan, 20, np.random.default_rng(2008))
    statistic = cohort.advance(6).statistic
    for trial, failed in enumerate(cohort.treated[:, :6]):
        treated = np.append(failed, np.arange(306) < 208 - failed.sum())
        subjects = Subjects(
            id=np.arange(312),
            arm=1 * treated,
            outcome=1.0 * (np.arange(312) < 6),
            analysed=np.ones(312, dtype=bool),
            stratum=np.zeros(312, dtype=np.intp),
            covariates=np.empty((312, 0)),
            time=np.minimum(np.arange(312.0), 6) + 1,
        )
        live = analyse_survival(plan.comparison, subjects)
        for theta in (0.0, 0.5):
            expected = pytest.approx(live.z_at(theta), abs=1e-5)
            assert take(statistic, trial).z_at(theta) == expected
