import itertools
import math
from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError, Undefined
from monitor.revision import as_formerly
from monitor.rules.base.ruling import Recommendation
from monitor.rules.simon import RULE as SIMON
from monitor.rules.simon import design_at, first_count
from monitor.rules.thall import RULE as THALL
from monitor.rules.thall.exact import exact_performance
from monitor.rules.thall.search import at_sizes, average_size, optimal
from monitor.sequential.two_stage_binomial import search
from monitor.validation import trials
from monitor.validation.references.conditional_error_redesign import redesigned
from monitor.validation.references.phase_two import OPT2, simon_plan, thall_plan
from monitor.validation.trials import RATES, followed

PLAN = simon_plan(0.1, 0.3, 0.05, 0.8, "optimal")
GIVEN = {
    "method": "simon",
    "alpha": 0.05,
    "first_stage": 10,
    "max_information": 29,
    "futility_responses": 1,
    "efficacy_responses": 6,
}


def counted(plan, *looks, final=False):
    statistics = [from_groups(plan.comparison, (Group.of_events(n, x),)) for n, x in looks]
    return followed(plan, [Observation(statistic=s, final=final) for s in statistics])


def test_the_search_finds_what_trying_every_design_finds():
    feasible = []
    for n1, n in itertools.combinations(range(1, 19), 2):
        x1, x2 = np.indices((n1 + 1, n - n1 + 1))
        null, good = (
            stats.binom.pmf(x1, n1, p) * stats.binom.pmf(x2, n - n1, p) for p in (0.2, 0.6)
        )
        for r1, r in itertools.product(range(n1), range(n)):
            wins = (x1 > r1) & (x1 + x2 > r)
            if r >= r1 and null[wins].sum() <= 0.05 and good[wins].sum() >= 0.8:
                feasible.append((n, n1 + null[x1 > r1].sum() * (n - n1)))
    found = [(d.n, d.expected_size(0.2)) for d in search(0.2, 0.6, 0.05, 0.8, 100)]
    assert found[0] == pytest.approx(min(feasible))
    assert found[-1] == pytest.approx(min(feasible, key=lambda design: design[1]))


@pytest.mark.parametrize("better", ["higher", "lower"])
def test_a_count_on_the_bound_falls_on_the_right_side(better):
    null, events = (0.1, lambda n, x: x) if better == "higher" else (0.9, lambda n, x: n - x)
    plan = trials.planned(RATES | {"arms": 1, "null": null, "better": better}, GIVEN)

    def advice(*looks):
        return counted(plan, *((n, events(n, x)) for n, x in looks))[-1].ruling.recommendation

    assert advice((10, 1)) == Recommendation.FUTILITY
    assert advice((10, 2)) == advice((10, 10)) == Recommendation.CONTINUE
    assert advice((10, 2), (29, 5)) == Recommendation.NOT_SIGNIFICANT
    assert advice((10, 2), (29, 6)) == Recommendation.EFFICACY


@pytest.mark.parametrize(("n1", "n"), [(9, 29), (13, 26), (10, 36)])
def test_stages_that_miss_their_sizes_keep_the_exact_level(n1, n):
    level = 0.0
    for x1 in range(min(n1, 9)):
        if counted(PLAN, (n1, x1))[0].ruling.recommendation == Recommendation.CONTINUE:
            least = next(
                x2
                for x2 in range(n - n1 + 1)
                if counted(PLAN, (n1, x1), (n, x1 + x2))[1].ruling.recommendation
                == Recommendation.EFFICACY
            )
            level += stats.binom.pmf(x1, n1, 0.1) * stats.binom.sf(least - 1, n - n1, 0.1)
    last = counted(PLAN, (n1, 3), (n, 4))[1]
    assert level == pytest.approx(last.ruling.alpha_spent, abs=1e-6)
    assert 0.01 < level <= 0.05
    assert "recomputed" in str(SIMON.warnings(last)[0])


def test_a_single_final_stage_is_the_exact_binomial_test():
    (look,) = counted(PLAN, (20, 5), final=True)
    exact = stats.binomtest(5, 20, 0.1, alternative="greater")
    found = SIMON.adjusted(look)
    assert look.ruling.recommendation == Recommendation.EFFICACY
    assert (found.p_value, found.lower + 0.1) == pytest.approx(
        (exact.pvalue, exact.proportion_ci().low)
    )


@given(st.integers(0, 10), st.integers(0, 19))
def test_simon_decision_p_value_and_interval_never_contradict(first, second):
    last = counted(PLAN, (10, first), (29, first + second))[first > 1]
    found, rejected = SIMON.adjusted(last), last.ruling.recommendation == Recommendation.EFFICACY
    assert (found.p_value <= 0.05) == (found.lower > 0) == rejected
    assert -0.1 <= found.lower <= found.median <= found.upper <= 0.9


def test_simon_conditional_and_predictive_power_are_binomial():
    (look,) = counted(PLAN, (10, 2))
    expected = stats.binom.sf(3, 19, 0.3)
    assert SIMON.conditional_power(look, np.array([0.2])) == pytest.approx(expected)
    assert SIMON.predictive_power(look, 0.2, 1e-10) == pytest.approx(expected)


def test_a_given_design_above_alpha_is_warned_of():
    plan = trials.planned(RATES | {"arms": 1, "null": 0.1}, GIVEN | {"efficacy_responses": 5})
    assert "above alpha" in str(plan.warnings[0])


def test_simon_refuses_a_z_and_half_a_design():
    with pytest.raises(Refusal, match="data file"):
        followed(PLAN, [Observation(statistic=Statistic.normal(1.0, 10, 100.0))])
    with pytest.raises(SpecError, match="either 'criterion' or all of"):
        trials.planned(RATES | {"arms": 1, "null": 0.1}, GIVEN | {"criterion": "optimal"})
    with pytest.raises(SpecError, match="passed 500 subjects"):
        simon_plan(0.5, 0.51, 0.05, 0.8, "optimal")


def test_the_thall_search_finds_the_best_of_all_sizes():
    sizes = itertools.product(range(8, 40, 2), range(38, 60, 2))
    designs = [at_sizes(n1, n, 0.4, 0.05, 0.8) for n1, n in sizes if n1 < n]
    best = min(filter(None, designs), key=lambda design: average_size(design, 0.4))
    assert optimal(0.4, 0.05, 0.8, 2) == best


def test_the_live_thall_rule_has_the_enumerated_performance():
    plan = thall_plan(**OPT2)
    endings = trials.simulated(plan, trials.rates(0.4, 0.55), 200_000)
    power, size = exact_performance(plan, 0.4, 0.55)
    assert trials.rejected(endings) == pytest.approx(power, abs=0.0035)
    assert endings.information.mean() == pytest.approx(size, abs=0.3)
    assert "0.0560, above alpha" in str(plan.warnings[-1])  # Bartroff and Lai, Table 3: 5.6%


def test_an_overruled_thall_stop_gives_no_estimate_above_all_the_data():
    seen = [Observation(statistic=Statistic.normal(-2.0, n, n)) for n in (66, 156)]
    with pytest.raises(Undefined, match="overruled"):
        THALL.adjusted(followed(thall_plan(), seen)[-1])


def test_a_redesign_warns_that_a_few_more_rates_are_not_normal():
    plan = thall_plan()
    (first,) = followed(plan, [Observation(statistic=Statistic.normal(1.0, 66, 66))])
    assert "can exceed alpha" in str(redesigned(plan, [first.ruling], 100, [1]).warnings[0])
    assert not redesigned(plan, [first.ruling], 600, [1]).warnings


def test_thall_stages_that_miss_their_sizes_keep_the_level():
    plan = thall_plan(**OPT2)
    seen = [Observation(statistic=Statistic.normal(1.7, n, n)) for n in (50, 190)]
    first, last = followed(plan, seen)
    rho = math.sqrt(50 / 190)
    bounds = [-first.ruling.bounds.futility, -last.ruling.bounds.efficacy]
    assert stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf(bounds) == pytest.approx(
        plan.looks[1].alpha_spent, abs=2e-5
    )
    assert last.ruling.recommendation == Recommendation.EFFICACY
    assert THALL.adjusted(last).p_value < 0.05


def simon_chance(r1, n1, r, n, rate):
    first = np.arange(r1 + 1, n1 + 1)
    return stats.binom.pmf(first, n1, rate) @ stats.binom.sf(r - first, n - n1, rate)


def responding(plan, n, responses):
    return Observation(statistic=from_groups(plan.comparison, (Group.of_events(n, responses),)))


@pytest.mark.parametrize("n1", range(5, 29))
def test_a_simon_stage_of_any_size_keeps_what_power_the_counts_allow(n1):
    (look,) = followed(PLAN, [responding(PLAN, n1, n1)])
    used = astuple(design_at(look))
    most = max(
        simon_chance(r1, n1, r, 29, 0.3)
        for r1, r in itertools.product(range(-1, 6), range(3, 8))
        if simon_chance(r1, n1, r, 29, 0.1) <= 0.05
    )
    power = simon_chance(*used, 0.3)
    assert simon_chance(*used, 0.1) <= 0.05
    assert power >= min(most, 0.8) - 1e-9
    assert n1 == 10 or f"power is {power:.1%}" in str(SIMON.warnings(look)[1])


def test_simons_last_look_rests_on_the_count_that_the_first_was_taken_with():
    with as_formerly({first_count: lambda plan, n1: 1}):
        (first,) = followed(PLAN, [responding(PLAN, 6, 2)])
    (last,) = followed(PLAN, [responding(PLAN, 29, 6)], [first.ruling])
    assert astuple(design_at(last)) == (1, 6, 5, 29)


def thall_chance(plan, looks, control, treated):
    """Of rejecting, by scipy's binomial and a convolution in two dimensions."""
    first, last = (np.array(plan.scale.arm_sizes(int(look.information))) for look in looks)

    def chances(sizes):
        arms = zip(sizes, (control, treated), strict=True)
        return np.outer(*(stats.binom.pmf(np.arange(n + 1), n, rate) for n, rate in arms))

    def z(sizes):
        counts = np.indices(sizes + 1)
        return from_groups(plan.comparison, tuple(map(Group.of_events, sizes, counts))).z

    going_on = chances(first) * (z(first) > looks[0].bounds.futility)
    at_the_end = signal.fftconvolve(going_on, chances(last - first))
    return at_the_end[z(last) >= looks[1].bounds.efficacy].sum()


@pytest.mark.parametrize(
    ("control", "null", "effect", "allocation"),
    [(0.5, 0, 0.2, 1), (0.2, -0.15, 0, 1), (0.1, 0, 0.15, 2), (0.4, 0.1, 0.35, 0.5)],
)
def test_thalls_search_has_its_exact_level_and_power(control, null, effect, allocation):
    endpoint = RATES | {"control_rate": control, "null": null, "alternative": effect}
    design = {"method": "thall", "alpha": 0.05, "power": 0.8, "allocation": allocation}
    plan = trials.planned(endpoint, design)
    assert plan.warnings == ()
    assert 0.8 <= plan.power < 0.83
    assert thall_chance(plan, plan.looks, control, control + effect) == pytest.approx(plan.power)
    sizes = plan.looks[0].information - 6, plan.max_information + 18
    off = followed(plan, [Observation(statistic=Statistic.normal(1.0, n, n)) for n in sizes])
    for looks in (plan.looks, [look.ruling for look in off]):
        assert 0.03 < thall_chance(plan, looks, control, control + null) <= 0.05
