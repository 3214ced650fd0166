"""What a look says of the rest of the trial is true of its test, and agrees with its stop."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from monitor import Trial
from monitor.endpoints.scenario import Scenario
from monitor.planning.simulate import Effort, simulate
from tests import corpus
from tests.support import ARMS, RATES, rate_rows, write_spec

SUBJECTS = {"information": "subjects"}
TOTALS = {"arm": "arm", "control": "C", "treatment": "T"}
MEANS = {
    "endpoint": {"type": "continuous", "alternative": 4, "sd": 10},
    "data": TOTALS | {"totals": {"n": "n", "mean": "m", "sd": "s"}},
    "design": SUBJECTS | {"max_information": 260},
}
SURVIVAL = {
    "endpoint": {"type": "survival", "better": "lower", "alternative": 0.7},
    "data": ARMS | {"time": "t", "event": "y"},
    "design": {"information": "events", "max_information": 376},
}


def with_design(base, **keys):
    return base | {"design": base["design"] | keys}


def means(n, difference, sd):
    return pd.DataFrame({"arm": ["C", "T"], "n": n, "m": [0, difference], "s": sd})


def scans(control, treated):
    """Each arm's events at each scan, and then those who are left."""
    rows = [
        (arm, min(scan, len(counts) - 1), int(scan < len(counts)))
        for arm, counts in (("C", control), ("T", treated))
        for scan, count in enumerate(counts, 1)
        for _ in range(count)
    ]
    return pd.DataFrame(rows, columns=["arm", "t", "y"]).assign(id=range(len(rows)))


def test_conditional_and_predictive_power_for_one_rate_are_binomial(locked):
    trial = locked(
        endpoint={"type": "binary", "null": 0.8, "alternative": 0.95},
        data={"totals": {"n": "n", "events": "x"}},
        design=SUBJECTS | {"max_information": 54},
    )
    look = trial.look(pd.DataFrame({"n": [27], "x": [24]}))
    needed = math.ceil(54 * 0.8 + look.remaining[0].efficacy_bound * 0.4 * math.sqrt(54)) - 24
    for effect, rate in {"design": 0.95, "observed": 24 / 27, "null": 0.8}.items():
        exact = stats.binom.sf(needed - 1, 27, rate)
        assert getattr(look.conditional_power, effect) == pytest.approx(exact)
    rates = np.linspace(0, 1, 2001)
    belief = stats.norm.pdf(rates, 24 / 27, math.sqrt(24 * 3 / 27**3))
    average = belief @ stats.binom.sf(needed - 1, 27, rates) / belief.sum()
    assert look.predictive_power == pytest.approx(average, abs=0.002)


@pytest.mark.parametrize("n", [60, 300])
def test_conditional_power_with_a_margin_is_that_of_the_counts_to_come(locked, n):
    margin = 0.1 * math.sqrt(60 / n)
    endpoint = {"type": "binary", "control_rate": 0.95, "null": -margin, "alternative": 0.0}
    trial = locked(**with_design(RATES, max_information=4 * n) | {"endpoint": endpoint})
    events = round(0.95 * n)
    look = trial.look(rate_rows((events, n, events, n)))
    new = np.arange(n + 1)
    control, treated = np.meshgrid(events + new, events + new, indexing="ij", sparse=True)
    # The rates most likely under the margin, by bisection on the likelihood's slope.
    low, high = margin + 0.0 * (control + treated), 1.0
    for _ in range(40):
        p = (low + high) / 2
        q = p - margin
        slope = (control - 2 * n * p) / (p * (1 - p)) + (treated - 2 * n * q) / (q * (1 - q))
        low, high = np.where(slope > 0, p, low), np.where(slope > 0, high, p)
    z = (treated - control + 2 * n * margin) / np.sqrt(2 * n * (p * (1 - p) + q * (1 - q)))
    chance = stats.binom.pmf(new, n, 0.95)
    exact = chance @ (z >= look.remaining[0].efficacy_bound) @ chance
    assert look.conditional_power.design == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("seen", [1, 4, 7])
def test_conditional_power_of_a_small_t_test_agrees_with_simulated_subjects(locked, seen):
    look = locked(**with_design(MEANS, max_information=20)).look(means(5, seen, 5))
    new = np.random.default_rng(1).normal([0, 4], 5, (50_000, 5, 2))
    so_far = 5 * stats.zscore(np.arange(5.0), ddof=1)[:, None] + [0, seen]
    whole = np.concatenate([new, np.broadcast_to(so_far, new.shape)], axis=1)
    p = stats.ttest_ind(whole[..., 1], whole[..., 0], axis=1, alternative="greater").pvalue
    truth = np.mean(p <= look.remaining[0].nominal_p)
    assert look.conditional_power.design == pytest.approx(truth, abs=0.015)


def test_events_seen_only_at_scans_keep_their_power(locked):
    look = locked(**SURVIVAL).look(scans((45, 31, 22, 52), (37, 30, 23, 60)))
    # Schoenfeld's drift, which 200,000 simulated continuations confirm to 0.001.
    needed = look.remaining[0].efficacy_bound * math.sqrt(2) - look.z
    expected = stats.norm.cdf(-math.log(0.7) * math.sqrt(188 / 4) - needed)
    assert look.conditional_power.design == pytest.approx(expected, abs=0.005)
    assert look.conditional_power_effects.observed == pytest.approx(look.estimate)


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("effect", ["design", "observed"])
@pytest.mark.parametrize("looks", [[0.5, 1], [0.5, 0.75, 1]])
def test_at_the_futility_bound_the_printed_power_is_the_rule_s(locked, binding, effect, looks):
    futility = {"conditional_power": 0.2, "effect": effect, "binding": binding}
    spec = with_design(MEANS, looks=looks, futility=futility)
    spec |= {"endpoint": MEANS["endpoint"] | {"variance": "unequal"}}
    look = locked(**spec).look(means(65, 0, 6))
    t = stats.t.isf(stats.norm.sf(look.futility_bound), 128)
    at_bound = locked(**spec).look(means(65, t * 6 * math.sqrt(2 / 65), 6))
    assert getattr(at_bound.conditional_power, effect) == pytest.approx(0.2, abs=0.003)


@pytest.mark.parametrize("method", ["spending", "weighted"])
@pytest.mark.parametrize("effect", ["design", "observed"])
def test_a_test_of_rates_stops_exactly_when_its_printed_power_is_low(locked, method, effect):
    spec = with_design(RATES, method=method, futility={"conditional_power": 0.3, "effect": effect})
    spec |= {"endpoint": {"type": "binary", "control_rate": 0.4, "alternative": 0.1}}
    looks = [locked(**spec).look(rate_rows((15, 100, x, 100))) for x in range(11, 25, 2)]
    stops = [look.recommendation == "futility" for look in looks]
    assert stops == [getattr(look.conditional_power, effect) <= 0.3 for look in looks]
    assert len(set(stops)) == 2


def test_a_weighted_design_cannot_lower_a_binding_bound_and_says_so(locked):
    futility = {"conditional_power": 0.2, "binding": True}
    trial = locked(**with_design(MEANS, method="weighted", futility=futility))
    look = trial.look(means(65, -0.55, 6))
    assert look.recommendation == "futility"
    assert any("cannot be lowered" in warning for warning in look.warnings)


@pytest.mark.parametrize("sd", [6, 15])
def test_binding_futility_at_the_observed_variance_keeps_alpha(tmp_path, sd):
    futility = {"conditional_power": 0.5, "binding": True}
    spec = with_design(MEANS, looks=[0.3, 0.6, 1], futility=futility)
    path, scenario = write_spec(tmp_path / "a.toml", **spec), Scenario(model="endpoint", sd=sd)
    (null,) = simulate(path, [0], scenario, Effort(100_000)).effects
    assert null.power < 0.025 + 3 * math.sqrt(0.025 * 0.975 / 100_000)


def test_a_hazard_ratio_is_inside_its_interval_however_heavy_the_ties(locked):
    look = locked(**with_design(SURVIVAL, max_information=9000)).look(
        scans((2850, 150), (2100, 900))
    )
    assert look.ci[0] < look.estimate < look.ci[1] < 1


def test_a_weighted_repeated_interval_holds_the_estimate(locked):
    trial = locked(**with_design(MEANS, method="weighted", max_information=40))
    trial.look(means(10, -20, 10))
    trial.decide("continue", "The board goes on")
    look = trial.look(means(1000, -0.5, 10))
    assert look.repeated_ci[0] <= look.estimate <= look.repeated_ci[1]


@pytest.mark.parametrize(("information", "moved"), [(50, False), (70, True)])
def test_a_look_that_moves_a_given_bound_says_so(locked, information, moved):
    given = {"method": "classical", "shape": "given", "efficacy_bounds": [2.8, 1.98]}
    look = locked(design=given | {"efficacy": None}).look(z=1, information=information)
    said = f"The efficacy bound is {look.efficacy_bound:.3f}, not the 2.800"
    assert any(said in warning for warning in look.warnings) == moved


@pytest.mark.parametrize(
    ("name", "fault", "field", "corrected"),
    [
        ("awkward-size-rates-margin", "variance alone", "plan.max_information", 258),
        ("awkward-size-single-arm-rate", "few counts", "plan.max_information", 54),
        ("awkward-tied-visits-conditional-power", "tied", "conditional_power.design", 0.775),
        ("awkward-futility-against-shown-power", "planned variance", "recommendation", "continue"),
    ],
)
def test_an_earlier_trial_lists_its_erratum(tmp_path, name, fault, field, corrected):
    found = Trial(corpus.unpack(f"format-1/{name}", tmp_path)).verify()
    listed = [value for one in found.errata if fault in one.fault for value in one.values]
    assert found.ok
    assert {value.field: value.corrected for value in listed}[field] == pytest.approx(
        corrected, abs=0.005
    )


def test_an_earlier_observed_effect_is_corrected_to_the_estimate(tmp_path):
    trial = Trial(corpus.unpack("format-1/example-cgd", tmp_path))
    first = next(one for one in trial.verify().errata if "not the estimate" in one.fault)
    corrected = {value.field: value.corrected for value in first.values}
    estimate = trial.status().looks[0].estimate
    assert corrected["conditional_power_effects.observed"] == pytest.approx(estimate)
