"""Sizes and printed power are those of the test that will be run."""

import math

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario
from monitor.planning.optimize import optimize
from monitor.planning.scenarios import settled
from monitor.planning.simulate import Effort, simulate_plan
from monitor.rules import rule_for
from monitor.spec import parse_spec
from tests.support import tables, write_spec

ONE_RATE = {"type": "binary", "arms": 1, "null": 0.8, "alternative": 0.95}
MARGIN = {"type": "binary", "control_rate": 0.95, "null": -0.1, "alternative": 0.0}
RARE = {"type": "binary", "control_rate": 0.05, "alternative": 0.15}
COMMON = {"type": "binary", "control_rate": 0.8, "null": -0.05, "alternative": 0.02}
FEW_MEANS = {"type": "continuous", "sd": 1, "alternative": 1.5}
DERIVED = {"information": "subjects", "max_information": None, "power": 0.9}
OWN_BOUNDS = {"efficacy": None}
METHODS = {
    "beta spending": {"futility": {"spending": "pocock"}},
    "triangular": OWN_BOUNDS | {"method": "classical", "shape": "triangular"},
    "weighted": {"method": "weighted"},
    "accrual": OWN_BOUNDS
    | {"method": "accrual-stopping", "looks": [0.4, 0.7, 1], "follow_up": 0.2},
    "conditional error": OWN_BOUNDS
    | {"method": "conditional-error", "variant": "proschan-hunsberger", "looks": None}
    | {"first_stage": 24, "max_information": 120, "futility_z": 0.5}
    | {"conditional_power": 0.9, "power": None},
}


def plan_of(endpoint, **design):
    spec = parse_spec(tomli_w.dumps(tables(endpoint=endpoint, design=DERIVED | design)))
    return rule_for(spec).plan(spec)


def found(plan, model="endpoint", trials=20_000):
    effect, scenario = plan.comparison.endpoint.alternative, settled(Scenario(model=model), [plan])
    return simulate_plan(plan, [effect], scenario, Effort(trials)).effects[0]


@pytest.mark.parametrize(
    ("endpoint", "allocation", "size"),
    # rpact 3.3.4, getSampleSizeRates with one look.
    [
        (ONE_RATE, None, 50.2485602),
        (MARGIN, 1, 256.585434),
        (RARE, 3, 274.167935),
        (COMMON, 2, 1427.28162),
    ],
)
def test_a_fixed_size_for_rates_agrees_with_rpact(endpoint, allocation, size):
    scale = Scale(plan_of(endpoint, allocation=allocation).comparison)
    law = scale.law_at(endpoint["alternative"], endpoint.get("control_rate"), None)
    assert law.fixed_size(0.025, 0.9) == pytest.approx(size, rel=1e-6)


def test_a_sequential_size_for_rates_agrees_with_rpact():
    # rpact 3.3.4 takes the inflation factor of a spread of 1. Ours is in whole blocks of 3.
    plan = plan_of(COMMON, allocation=2, looks=[1 / 3, 2 / 3, 1])
    assert plan.max_information == pytest.approx(1444.2, abs=3)


@given(st.integers(15, 150), st.sampled_from([(0.8, 0.95), (0.05, 0.2), (0.5, 0.7)]))
def test_printed_power_for_one_rate_is_within_a_point_of_the_binomial(n, rates):
    null, rate = rates
    endpoint = ONE_RATE | {"null": null, "alternative": rate}
    plan = plan_of(endpoint, looks=[1], max_information=n, power=None)
    least = math.ceil(n * null + stats.norm.isf(0.025) * math.sqrt(n * null * (1 - null)))
    assert plan.power == pytest.approx(stats.binom.sf(least - 1, n, rate), abs=0.01)


def test_a_derived_size_passes_over_those_at_which_whole_counts_lose_power():
    # The test needs 47 of 51, 48 of 52, 49 of 53 and 49 of 54.
    assert stats.binom.sf([46, 47, 48], [51, 52, 53], 0.95).max() < 0.89
    plan = plan_of(ONE_RATE, looks=[1])
    assert (plan.max_information, plan.power) == (54, pytest.approx(stats.binom.sf(48, 54, 0.95)))


def test_a_small_t_test_agrees_with_r():
    # power.t.test gives 0.8869701 at 10 an arm, and rpact 3.3.4 asks for 20.8 in all.
    assert plan_of(FEW_MEANS, looks=[1], max_information=20).power == pytest.approx(0.8869701)
    assert plan_of(FEW_MEANS, looks=[1]).max_information == 22


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("endpoint", "allocation"), [(ONE_RATE, None), (MARGIN, 1), (RARE, 3), (FEW_MEANS, 1)]
)
def test_printed_power_is_within_two_points_of_simulated_outcomes(method, endpoint, allocation):
    plan = plan_of(endpoint, allocation=allocation, **METHODS[method])
    truth = found(plan)
    assert plan.power == pytest.approx(truth.power, abs=0.02)
    assert plan.expected_information["design"] == pytest.approx(truth.size.mean, rel=0.06)
    assert method == "conditional error" or plan.power >= 0.9 - 1e-9


@pytest.mark.parametrize(("ratio", "null", "allocation"), [(0.5, 1, 2), (0.5, 1, 0.5), (1, 2, 2)])
def test_a_lopsided_log_rank_test_has_its_printed_power(ratio, null, allocation):
    endpoint = {"type": "survival", "better": "lower", "alternative": ratio, "null": null}
    plan = plan_of(endpoint, information="events", allocation=allocation)
    assert plan.power == pytest.approx(found(plan, trials=5000).power, abs=0.02)


def test_beta_is_spent_under_the_spread_of_the_alternative():
    plan = plan_of(MARGIN, **METHODS["beta spending"])
    first, law = plan.looks[0], plan.scale.law_at(0.0, 0.95, None)
    below = stats.norm.cdf(first.bounds.futility, plan.drift * law.spread / 2**0.5, law.spread)
    assert below == pytest.approx(0.1 * math.log(1 + (math.e - 1) / 2))


@pytest.mark.parametrize("method", ["beta spending", "conditional error"])
def test_the_normal_model_integrates_what_it_simulates(method):
    plan = plan_of(MARGIN, **METHODS[method])
    exact, drawn = found(plan, "normal", None), found(plan, "normal", 50_000)
    assert exact.power == pytest.approx(drawn.power, abs=0.007)
    assert exact.power == pytest.approx(plan.power, abs=0.05)


def test_the_effect_that_a_size_implies_has_the_power():
    endpoint = ONE_RATE | {"alternative": None}
    plan = plan_of(endpoint, looks=[1], max_information=51)
    rate = plan.scale.effect(plan.design_theta(None))
    distance = (rate - 0.8) * math.sqrt(51) - stats.norm.isf(0.025) * 0.4
    assert stats.norm.cdf(distance / np.sqrt(rate * (1 - rate))) == pytest.approx(0.9)


@pytest.mark.parametrize("name", ["A", "C", "D"])
def test_an_optimal_design_for_rates_has_its_power(tmp_path, name):
    best = optimize(name, base=write_spec(tmp_path / "base.toml", endpoint=MARGIN, design=DERIVED))
    spec = parse_spec(best.spec)
    truth = found(rule_for(spec).plan(spec))
    assert best.power == best.effects[1].power == pytest.approx(truth.power, abs=0.02)
    assert best.power >= 0.9
