import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError, Undefined
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.sequentially_planned import RULE
from monitor.validation.references.classical_simulated import level, off_target
from monitor.validation.references.spending import monitored
from monitor.validation.trials import (
    EXTERNAL,
    RATES,
    coverage,
    followed,
    last_looks,
    normal,
    planned,
    seen,
)

# Two rows lead to the look at 1, so that paths merge.
TABLE = [
    {
        "look": 1,
        "fraction": 0.3,
        "futility": 0.2,
        "efficacy": 2.7,
        "switch": [1.5],
        "next": [0.7, 0.5],
    },
    {"look": 2, "fraction": 0.7, "futility": 1.0, "efficacy": 2.4, "next": [1]},
    {"look": 2, "fraction": 0.5, "futility": 0.8, "efficacy": 2.5, "next": [1]},
    {"look": 3, "fraction": 1, "efficacy": 2.1},
]


def plan_of(table=TABLE, **keys):
    design = {"method": "sequentially-planned", "alpha": 0.025, "information": "fisher"}
    return planned(EXTERNAL, design | {"max_information": 100, "table": table} | keys)


def box(fractions, lower, upper, drift):
    """P(each Z is within its limits), by scipy's multivariate normal."""
    t = np.array(fractions)
    correlation = np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))
    return stats.multivariate_normal.cdf(
        upper, drift * np.sqrt(t), correlation, lower_limit=lower, abseps=1e-7, releps=1e-7
    )


def power_by_boxes(drift):
    total = box([0.3], [2.7], [20], drift)
    for low, high, t, futility, efficacy in ((0.2, 1.5, 0.7, 1.0, 2.4), (1.5, 2.7, 0.5, 0.8, 2.5)):
        total += box([0.3, t], [low, efficacy], [high, 20], drift)
        total += box([0.3, t, 1], [low, futility, 2.1], [high, efficacy, 20], drift)
    return total


def test_error_rates_agree_with_a_multivariate_normal():
    plan = plan_of(power=0.8)
    assert plan.constants.type_one_error == pytest.approx(power_by_boxes(0), abs=2e-6)
    assert power_by_boxes(plan.drift) == pytest.approx(0.8, abs=2e-6)


def test_on_target_the_rule_uses_the_ordinary_z_and_follows_the_table():
    taken = monitored(plan_of(), [30, 50, 100], [1.5, 1.1, 2.11])
    assert [look.ruling.z for look in taken] == pytest.approx([1.5, 1.1, 2.11])
    assert [look.ruling.next_information for look in taken[:2]] == [50, 100]
    assert taken[-1].ruling.recommendation == Recommendation.EFFICACY


def test_stages_that_miss_their_targets_keep_the_type_one_error():
    assert level("off target", plan_of(), off_target, 400_000).status == "pass"


@given(st.floats(5, 150), st.floats(0.21, 2.69))
def test_the_next_target_always_lies_ahead(information, z):
    (look,) = monitored(plan_of(), [information], [z])
    assert look.ruling.next_information >= information + 10 - 1e-9


def test_ending_early_spends_exactly_the_conditional_error():
    plan = plan_of()

    def rejects(z):
        bound = monitored(plan, [30, 41], [z, 0], final=True)[-1].ruling.bounds.efficacy
        t = 0.7 if z < 1.5 else 0.5
        stage = (bound * math.sqrt(t) - z * math.sqrt(0.3)) / math.sqrt(t - 0.3)
        return stats.norm.pdf(z) * stats.norm.sf(stage)

    later = sum(integrate.quad(rejects, *ends)[0] for ends in ((0.2, 1.5), (1.5, 2.7)))
    assert stats.norm.sf(2.7) + later == pytest.approx(plan.constants.type_one_error, abs=1e-9)


@pytest.mark.parametrize("information", [30, 20, 45])
def test_predictive_power_is_the_average_of_conditional_power(information):
    (look,) = monitored(plan_of(), [information], [1.2])
    theta, weights = np.polynomial.hermite_e.hermegauss(60)
    average = RULE.conditional_power(look, 0.2 + 0.15 * theta) @ weights / weights.sum()
    assert RULE.predictive_power(look, 0.2, 0.15**2) == pytest.approx(average, abs=1e-7)


def test_conditional_power_averages_to_the_power():
    plan = plan_of()

    def later(z):
        (look,) = monitored(plan, [30], [z])
        return stats.norm.pdf(z - 0.3 * 30**0.5) * RULE.conditional_power(look, np.array([0.3]))[0]

    found = sum(integrate.quad(later, *ends)[0] for ends in ((0.2, 1.5), (1.5, 2.7)))
    found += stats.norm.sf(2.7 - 0.3 * 30**0.5)
    assert found == pytest.approx(power_by_boxes(3), abs=2e-6)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_p_value_passes_through_the_type_one_error_at_the_last_bound(side):
    plan = plan_of()
    last = monitored(plan, [30, 70, 100], [1, 1.5, 2.1 + side * 1e-6])[-1]
    alpha = plan.constants.type_one_error
    if side == 1:
        assert RULE.adjusted(last).p_value == pytest.approx(alpha, abs=1e-6)
    else:  # this table leaves part of alpha unused, so a near miss has p below it
        with pytest.raises(Undefined):
            RULE.adjusted(last)


def test_adjusted_limits_cover_the_effect():
    plan = plan_of(alpha=plan_of().constants.type_one_error)
    endings = last_looks(plan, normal(0.25), 400)
    assert [check.status for check in coverage("table", endings, 0.25)] == ["pass"] * 3


def test_a_missed_target_leaves_the_p_value_of_the_same_stages_on_target():
    missed = monitored(plan_of(), [30, 85], [1, 3])[-1]
    assert "missed its target" in str(RULE.warnings(missed)[0])
    on_target = monitored(plan_of(), [30, 70], [1, float(missed.ruling.z)])[-1]
    found = RULE.adjusted(missed)
    assert found.p_value == pytest.approx(RULE.adjusted(on_target).p_value, rel=1e-6)
    assert 0 < found.lower < 3 / math.sqrt(85) < found.upper


def test_the_tail_at_the_true_effect_is_uniform_when_the_data_choose_the_sizes():
    plan, theta, tails = plan_of(), 0.25, []
    for noises in np.random.default_rng(5).standard_normal((600, 3)):
        history, score, size = [], 0.0, 0.0
        for noise in noises:
            gain = 20 if not history or history[-1].z > 1.3 else 150
            score, size = score + theta * gain + noise * math.sqrt(gain), size + gain
            (look,) = followed(plan, [seen(score / math.sqrt(size), size)], history, False)
            history = look.looks
            if stops(look.ruling.recommendation):
                tails.append(RULE.ordering(look).above(theta))
                break
    assert len(tails) == 600 and stats.kstest(tails, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("information", "z"), [(31, 3.0), (45, 3.0), (20, -1.0)])
def test_a_stop_at_the_first_look_has_the_ordinary_interval_at_any_size(information, z):
    found = RULE.adjusted(monitored(plan_of(), [information], [z])[0])
    limits = (z + stats.norm.ppf([0.025, 0.5, 0.975])) / math.sqrt(information)
    assert [found.lower, found.median, found.upper] == pytest.approx(limits)


@pytest.mark.parametrize("information", [20, 45])
def test_conditional_power_is_for_the_stage_that_a_missed_target_leaves(information):
    (look,) = monitored(plan_of(), [information], [1.2])
    # The scores added by the stages to 0.7 and to 1, as the table weights them.
    start, means = 1.2 * math.sqrt(0.3), [0.3 * math.sqrt(0.4 * (70 - information)), 0.3 * 3]
    futility, efficacy = math.sqrt(0.7) * 1.0, math.sqrt(0.7) * 2.4
    second = stats.norm(start + means[0], math.sqrt(0.4))

    def later(score):
        return second.pdf(score) * stats.norm.sf(2.1, score + means[1], math.sqrt(0.3))

    expected = second.sf(efficacy) + integrate.quad(later, futility, efficacy)[0]
    assert RULE.conditional_power(look, np.array([0.3])) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("sizes", "information"), [([], 7), ([30], 31)])
def test_a_sliver_of_a_stage_cannot_take_the_weight_of_a_whole_one(sizes, information):
    history = [look.ruling for look in monitored(plan_of(), sizes, [1])]
    assert information < RULE.least_information(plan_of(), history)


def test_a_small_trial_of_rates_is_warned_that_its_z_is_not_normal():
    design = {"method": "sequentially-planned", "alpha": 0.025, "table": TABLE}
    small, large = (planned(RATES, design | {"max_information": size}) for size in (40, 1000))
    assert "approximately normal" in str(small.warnings[0])
    assert not large.warnings


def test_an_overruled_stop_goes_on_by_the_nearest_row():
    stop, later = monitored(plan_of(), [30, 70], [-1, 0])
    assert stop.ruling.recommendation == Recommendation.FUTILITY
    assert (stop.ruling.next_information, later.ruling.bounds.efficacy) == (70, 2.4)


def test_a_stage_without_information_is_refused_before_it_is_seen():
    (look,) = monitored(plan_of(), [30], [1])
    with pytest.raises(Refusal, match="not grown"):
        RULE.check(look.plan, [look.ruling], Observation(statistic=Statistic.normal(1, 30, 30)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([*TABLE[:3], TABLE[3] | {"efficacy": 1.5}], "type I error of 0.0"),
        (TABLE[:3], "no row for look 3 at 1"),
        ([*TABLE, TABLE[3]], "two rows"),
        ([*TABLE, TABLE[3] | {"look": 4}], "which no 'next' names"),
        (TABLE[1:], "exactly one row"),
        ([TABLE[0] | {"switch": [3]}, *TABLE[1:]], "must rise"),
        ([TABLE[0] | {"switch": []}, *TABLE[1:]], "one 'switch'"),
        ([TABLE[0] | {"next": [0.7, 0.2]}, *TABLE[1:]], "must exceed"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(table, message):
    with pytest.raises(SpecError, match=message):
        plan_of(table)
