import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError, Undefined
from monitor.revision import as_formerly
from monitor.rules.base.ruling import Recommendation
from monitor.rules.internal_pilot import RULE
from monitor.rules.internal_pilot.level import error_for_means, kept_bound
from monitor.rules.internal_pilot.sizing import size_for_rate
from monitor.validation import trials
from monitor.validation.references.internal_pilot import plan_of
from monitor.validation.trials import MEANS, RATES, followed
from monitor.wording.methods import explain


def means(plan, n, difference, sd, final=False):
    groups = tuple(Group(n, mean, (n - 1) * sd**2) for mean in (0.0, difference))
    return Observation(statistic=from_groups(plan.comparison, groups), final=final)


def test_stein_uses_the_pilot_for_the_size_and_for_the_variance():
    # Lai's lecture, part 1.
    plan = plan_of("stein")
    pilot, last = followed(plan, [means(plan, 5, 0.2, 1.3), means(plan, 33, 0.7, 0.9)])
    each = math.ceil((2 * stats.t.ppf(0.95, 8)) ** 2 * 2 * 1.3**2 / 1.2**2)
    assert pilot.ruling.next_information == 2 * each == 66
    se = 1.3 * math.sqrt(2 / 33)
    found = RULE.adjusted(last)
    assert found.p_value == pytest.approx(stats.t.sf(0.7 / se, 8))
    assert found.lower == pytest.approx(0.7 - stats.t.ppf(0.95, 8) * se)


def test_a_pilot_cannot_stop_however_large_its_z():
    plan = plan_of("wittes-brittain")
    (pilot,) = followed(plan, [means(plan, 5, 9.0, 0.1)])
    assert pilot.ruling.recommendation == Recommendation.CONTINUE
    assert "floor of 18" in explain(pilot)[0]


def test_a_pilot_that_is_large_enough_is_the_test():
    plan = plan_of("stein")
    (pilot,) = followed(plan, [means(plan, 5, 1.0, 0.3)])
    assert pilot.ruling.recommendation == Recommendation.EFFICACY


def test_the_cap_holds():
    plan = plan_of("birkett-day", cap=40)
    (pilot,) = followed(plan, [means(plan, 5, 0.0, 5.0)])
    assert pilot.ruling.next_information == 40
    assert "cap of 40" in explain(pilot)[0]


def test_a_blinded_pilot_is_the_same_with_and_without_arms():
    plan = plan_of("blinded")
    armed = means(plan, 5, 1.0, 1.0)
    pooled = armed.statistic.groups[0] + armed.statistic.groups[1]
    blind = Observation(statistic=from_groups(plan.comparison, (pooled,)))
    variance = (8 + 2.5) / 9
    each = math.ceil(2 * (2 * stats.norm.ppf(0.95)) ** 2 * variance / 1.2**2)
    for observation in (armed, blind):
        (look,) = followed(plan, [observation])
        assert look.ruling.next_information == 2 * each
        assert math.isnan(look.ruling.z) and math.isnan(look.ruling.statistic.theta)
        with pytest.raises(Undefined):
            RULE.conditional_power(look, np.zeros(1))


def test_a_blinded_pilot_that_is_large_enough_asks_for_no_more_subjects():
    plan = plan_of("blinded", floor=10)
    pilot, last = followed(plan, [means(plan, 5, 0.5, 0.2)] * 2)
    assert (pilot.ruling.final, pilot.ruling.next_information) == (False, 10)
    assert "with their arms" in explain(pilot)[1]
    assert last.ruling.recommendation == Recommendation.EFFICACY


def test_a_pooled_rate_gives_the_usual_size():
    # R: power.prop.test(p1 = 0.35, p2 = 0.5, power = 0.9) gives 226.2 for each arm.
    endpoint = RATES | {"alternative": 0.15, "control_rate": 0.1}
    plan = plan_of("blinded", endpoint, alpha=0.025, power=0.9, first_stage=80)
    pilot = Observation(statistic=from_groups(plan.comparison, (Group.of_events(80, 34),)))
    assert followed(plan, [pilot])[0].ruling.next_information == 454


@pytest.mark.parametrize("events", [0, 80])
def test_a_pooled_rate_at_the_edge_still_gives_a_size(events):
    plan = plan_of("blinded", RATES | {"alternative": 0.15, "control_rate": 0.3}, first_stage=80)
    pilot = Observation(statistic=from_groups(plan.comparison, (Group.of_events(80, events),)))
    assert followed(plan, [pilot])[0].ruling.next_information == plan.max_information


@given(st.sampled_from(["stein", "birkett-day"]), st.floats(-3, 3), st.floats(0.7, 3))
def test_decision_p_value_and_interval_never_contradict(variant, difference, sd):
    plan = plan_of(
        variant, MEANS | {"better": "lower", "null": 0.5, "alternative": -0.5, "sd": 1}, sides=2
    )
    last = followed(plan, [means(plan, 5, 0.0, sd), means(plan, 30, difference, 1.0)])[-1]
    choice, (lower, upper) = last.ruling.recommendation, RULE.repeated_interval(last)
    assert (lower > 0, upper < 0) == (
        choice == Recommendation.EFFICACY,
        choice == Recommendation.HARM,
    )
    assert (RULE.repeated_p(last) <= 0.05) == (choice != Recommendation.NOT_SIGNIFICANT)


def test_design_warns_only_of_the_variants_that_exceed_alpha():
    warned = [bool(plan_of(v).warnings) for v in ("stein", "wittes-brittain", "birkett-day")]
    assert warned == [False, True, True]


def test_looks_that_the_rule_cannot_use_are_refused():
    plan = plan_of("blinded")
    with pytest.raises(Refusal, match="data file"):
        followed(plan, [Observation(statistic=Statistic.normal(1.0, 10, 5.0))])
    with pytest.raises(Refusal, match="cannot be final"):
        followed(plan, [means(plan, 5, 0.0, 1.0, final=True)])


@pytest.mark.parametrize(
    ("endpoint", "design", "words"),
    [
        (RATES | {"alternative": 0.2}, {}, "continuous endpoint"),
        (MEANS | {"sd": 1}, {}, "needs endpoint.alternative"),
        (None, {"first_stage": 40}, "above the planned size"),
        (None, {"cap": 12}, "at least the floor"),
    ],
)
def test_a_pilot_that_cannot_work_is_refused_at_design(endpoint, design, words):
    with pytest.raises(SpecError, match=words):
        plan_of("wittes-brittain", endpoint, **design)


def test_a_blinded_size_with_a_margin_is_farrington_and_mannings():
    endpoint = RATES | {"control_rate": 0.9, "null": -0.15, "alternative": 0}
    plan = plan_of("blinded", endpoint, first_stage=40, alpha=0.025, power=0.9, cap=200)

    def deviance(control):
        rates = np.array([control, control - 0.15])
        return -np.sum(0.9 * np.log(rates) + 0.1 * np.log1p(-rates))

    control = optimize.minimize_scalar(deviance, bounds=(0.2, 0.999), options={"xatol": 1e-10}).x
    tested = 2 * sum(rate * (1 - rate) for rate in (control, control - 0.15))
    reach = stats.norm.ppf(0.975) * math.sqrt(tested) + stats.norm.ppf(0.9) * math.sqrt(0.36)
    assert size_for_rate(plan.comparison, 0.9) == pytest.approx((reach / 0.15) ** 2)


@pytest.mark.parametrize(
    ("endpoint", "design", "draw"),
    [
        (MEANS | {"null": -1.2, "alternative": 0, "sd": 0.7}, {}, trials.means(-1.2, 0.7)),
        (
            MEANS | {"better": "lower", "null": 1.2, "alternative": 0, "sd": 0.7},
            {},
            trials.means(1.2, 0.7),
        ),
        (
            RATES | {"alternative": 0.3, "control_rate": 0.2},
            {"first_stage": 30, "floor": 62, "power": 0.8},
            trials.rates(0.1, 0.1),
        ),
    ],
)
def test_a_blinded_pilot_keeps_alpha_where_the_ordinary_bound_does_not(endpoint, design, draw):
    def simulated():
        plan = plan_of("blinded", endpoint, **{"floor": 10} | design)
        return trials.rejected(trials.simulated(plan, draw, 100_000))

    with as_formerly({kept_bound: lambda plan: None}):
        assert simulated() > 0.055
    assert 0.04 < simulated() < 0.052


def test_the_error_for_means_is_the_t_tests_when_the_size_cannot_move():
    endpoint = MEANS | {"null": -1.2, "alternative": 0, "sd": 0.7}
    plan = plan_of("blinded", endpoint, floor=14, cap=14)
    assert error_for_means(plan, 0.7, stats.norm.isf(0.05)) == pytest.approx(0.05, abs=5e-5)


def test_a_raised_bound_and_the_repeated_p_value_agree():
    plan = plan_of("blinded", MEANS | {"null": -1.2, "alternative": 0, "sd": 0.7}, floor=10)
    for difference in np.linspace(-0.7, -0.3, 9):
        _, last = followed(plan, [means(plan, 5, 0, 0.7), means(plan, 8, difference, 0.7)])
        rejects = last.ruling.recommendation == Recommendation.EFFICACY
        assert (RULE.repeated_p(last) <= 0.05) == rejects
