import dataclasses

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from monitor.endpoints.analysis import analyse
from monitor.endpoints.binary.sampler import RatesSampler
from monitor.endpoints.continuous.sampler import MeansSampler
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scenario import Scenario
from monitor.errors import Refusal
from tests.endpoints.builders import make_spec

SURVIVAL = make_spec("survival", "lower")
TRIAL = Scenario(effect=0.7, subjects=600, accrual_rate=30, control=12, dropout=1 - 0.9 ** (1 / 12))
RATES = Scenario(effect=0.1, subjects=400, accrual_rate=20, control=0.3, outcome_delay=3)


def timed(scenario, spec, trials, rng):
    return endpoint_type(spec).timed_sampler(scenario, trials, rng)


@pytest.fixture
def rng():
    return np.random.default_rng(20)


def test_small_stages_of_means_are_exactly_normal_and_independent(rng):
    sampler = MeansSampler(make_spec("continuous"), (3, 3), 2, 40_000, rng)
    first = sampler.advance(6).statistic
    second = sampler.advance(np.where(first.z > 0, 10, 20))
    assert stats.kstest(first.z, "norm").pvalue > 0.001
    assert stats.kstest(second.stage.z, "norm").pvalue > 0.001
    assert abs(np.corrcoef(first.z, second.stage.z)[0, 1]) < 0.02
    assert (second.stage.information == second.statistic.information - 6).all()


def test_means_have_the_power_of_the_noncentral_t(rng):
    spec = make_spec("continuous", "lower", design={"allocation": 2})
    sampler = MeansSampler(spec, (1, 0), 1.5, 40_000, rng)
    sampler.advance(12)
    found = sampler.advance(30).statistic
    power = stats.nct.sf(stats.t.isf(0.025, 28), 28, 1 / 1.5 / np.sqrt(1 / 10 + 1 / 20))
    assert [group.n for group in found.groups] == [10, 20]
    assert np.mean(found.z > stats.norm.isf(0.025)) == approx(power, abs=0.008)


def test_kept_trials_go_on_from_their_own_counts(rng):
    sampler = RatesSampler(make_spec("binary", arms=1, null=0.2), [0.4], 20_000, rng)
    before = sampler.advance(10).statistic.groups[0].events
    rows = np.flatnonzero(before >= 5)
    sampler.keep(rows)
    seen = sampler.advance(25)
    new = seen.stage.groups[0].events
    assert (seen.statistic.groups[0].events == before[rows] + new).all()
    assert new.mean() == approx(6, abs=0.08)


def test_a_target_of_fisher_information_is_always_met(rng):
    spec = make_spec("continuous", unit="fisher")
    found = MeansSampler(spec, (0, 0), 2, 2000, rng).advance(25).statistic
    assert found.information.min() >= 25 * (1 - 1e-9)
    assert (found.groups[0].n + found.groups[1].n).mean() == approx(400, rel=0.05)


@pytest.mark.parametrize(
    ("spec", "targets"),
    [
        (SURVIVAL, (100, 300)),
        (make_spec("survival", "higher", null=0.8, design={"allocation": 2}), (100, 300)),
        (make_spec("survival", "lower", unit="fisher", weights={"rho": 0.5, "gamma": 1}), (1, 4)),
    ],
)
def test_a_simulated_z_is_that_of_analyse_on_the_same_subjects(spec, targets, rng):
    sampler = timed(dataclasses.replace(TRIAL, effect_delay=2), spec, 80, rng)
    sampler.advance(targets[0])
    sampler.keep(np.arange(1, 80, 2))
    found = sampler.advance(targets[1] * np.linspace(0.5, 1, 40)).statistic
    assert found.information == approx(targets[1] * np.linspace(0.5, 1, 40), rel=0.03)
    for trial in range(0, 40, 3):
        subjects = sampler.subjects_of(trial)
        live = analyse(spec, subjects)
        simulated = found.z[trial], found.fisher[trial], found.information[trial]
        assert (live.z, live.fisher, live.information) == approx(simulated, rel=1e-5, abs=1e-5)
        assert len(subjects.id) == sampler.enrolled[trial]


def test_survival_trials_agree_with_rpact(rng):
    """getSimulationSurvival 3.3.4, 10,000 trials. Tolerances are 3 SEs of the difference."""
    sampler = timed(TRIAL, SURVIVAL, 10_000, rng)
    looks = [(100, 3.7103029, 0.0244, 13.155), (200, 2.5114275, 0.4697, 19.645)]
    for events, bound, share, time in [*looks, (300, 1.9930475, 0.3706, 26.487)]:
        stop = sampler.advance(events).statistic.z >= bound
        assert stop.sum() / 10_000 == approx(share, abs=3 * np.sqrt(2 * share * (1 - share) / 1e4))
        assert sampler.time.mean() == approx(time, abs=0.05)
        sampler.keep(np.flatnonzero(~stop))


def test_weighted_scores_have_independent_increments_of_variance_fisher(rng):
    spec = make_spec("survival", "lower", unit="fisher", weights={"gamma": 1})
    scenario = dataclasses.replace(TRIAL, effect=1, subjects=300, look_times=(12, 24))
    sampler = timed(scenario, spec, 6000, rng)
    first, second = (sampler.advance(0).statistic for _ in range(2))
    early, late = (found.z * np.sqrt(found.fisher) for found in (first, second))
    assert (late - early).var() == approx((second.fisher - first.fisher).mean(), rel=0.06)
    assert abs(np.corrcoef(early, late - early)[0, 1]) < 0.04


def test_calendar_looks_have_the_expected_events_under_a_delayed_effect(rng):
    scenario = dataclasses.replace(
        TRIAL, effect=0.5, dropout=0, effect_delay=4, look_times=(10, 25)
    )
    sampler = timed(scenario, SURVIVAL, 1000, rng)
    for time in scenario.look_times:
        seen = sampler.advance(1)
        age = (time - np.linspace(0.001, 19.999, 10_000)).clip(0)
        exposure = np.array([age, np.minimum(age, 4) + 0.5 * (age - 4).clip(0)])
        expected = 600 * np.mean(1 - 0.5 ** (exposure / 12))
        assert seen.statistic.information.mean() == approx(expected, abs=1.2)
        assert sampler.enrolled.mean() == approx(min(30 * time, 600), abs=1.2)
        assert (seen.final == (time == 25)).all()


@pytest.mark.parametrize(("kind", "scenario"), [("survival", TRIAL), ("binary", RATES)])
@pytest.mark.parametrize("unit", [None, "fisher"])
def test_a_target_out_of_reach_makes_the_look_final(kind, scenario, unit, rng):
    spec = make_spec(kind, unit=unit)
    sampler = timed(dataclasses.replace(scenario, dropout=0.1), spec, 50, rng)
    assert not sampler.advance(20).final.any()
    seen = sampler.advance(590)
    assert seen.final.all() and (seen.statistic.information < 590).all()
    assert (sampler.time > 15).all() and (sampler.time < 200).all()


def test_a_trial_with_no_events_gives_z_0_without_a_warning(rng):
    scenario = Scenario(effect=1, subjects=2, accrual_rate=1, control=1e6, dropout=0.999)
    seen = timed(scenario, SURVIVAL, 20, rng).advance(1)
    assert seen.final.all() and (seen.statistic.z == 0).all()


def test_subjects_waiting_for_their_outcome_are_enrolled_but_not_analysed(rng):
    sampler = timed(dataclasses.replace(RATES, dropout=0.2), make_spec("binary"), 4000, rng)
    found = sampler.advance(160).statistic
    # 160 outcomes take 200 subjects and 10 months; 60 more enter in the 3 months' wait.
    assert (found.information == 160).all()
    assert (sampler.time.mean(), sampler.enrolled.mean()) == approx((13, 260), rel=0.005)
    assert found.theta.mean() == approx(0.1, abs=0.004)
    sampler.keep(np.arange(100))
    assert (sampler.advance(200).stage.information == 40).all()


def test_calendar_looks_of_means_see_only_the_outcomes_that_are_due(rng):
    scenario = dataclasses.replace(RATES, sd=1, look_times=(2, 8))
    sampler = timed(scenario, make_spec("continuous"), 2000, rng)
    assert (sampler.advance(1).statistic.information == 0).all()
    seen = sampler.advance(1)
    assert seen.statistic.information.mean() == approx(100, abs=0.7) and seen.final.all()


@pytest.mark.parametrize(
    ("kind", "change", "reason"),
    [
        ("binary", {"dropout": 10}, "drop-out must be a share"),
        ("binary", {"look_times": (5, 5)}, "look times"),
        ("binary", {"accrual_rate": float("nan")}, "accrual rate"),
        ("binary", {"control": None}, "control arm's rate"),
        ("binary", {"effect": 0.8}, "between 0 and 1"),
        ("binary", {"effect_delay": 1}, "survival endpoint"),
        ("continuous", {}, "SD"),
        ("survival", {"control": None}, "median"),
        ("survival", {"effect": 0}, "hazard ratio"),
        ("external", {}, "no subjects"),
    ],
)
def test_an_impossible_scenario_is_refused(kind, change, reason, rng):
    with pytest.raises(Refusal, match=reason):
        timed(dataclasses.replace(RATES, **change), make_spec(kind), 5, rng)
