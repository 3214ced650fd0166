"""`design` and `lock` give a simulated type I error where a test is not exact."""

import numpy as np
import pytest
from scipy import stats

import monitor
from monitor.planning import level
from monitor.trial.record import replay
from tests.planning import designs
from tests.planning.designs import MEANS, spec
from tests.support import run

CHOLESTEROL = MEANS | {"alternative": 1.2, "sd": 0.7}
PILOT = designs.STEIN | {"variant": "birkett-day", "alpha": 0.05, "power": 0.95, "first_stage": 10}
DATA = {"subject": "id", "arm": "arm", "control": "a", "treatment": "b", "outcome": "y"}


def birkett_day_error(trials=60_000, most=60):
    """From the definition, subject by subject: Stein's size, and then the ordinary t test."""
    y = 0.7 * np.random.default_rng(3).standard_normal((2, trials, most))
    variance = y[..., :5].var(axis=2, ddof=1).mean(axis=0)
    n = np.ceil(2 * variance * (2 * stats.t.isf(0.05, 8) / 1.2) ** 2).clip(5, most)
    y *= np.arange(most) < n[:, None]
    means = y.sum(axis=2) / n
    pooled = ((y**2).sum(axis=2) - n * means**2).sum(axis=0) / (2 * n - 2)
    return (stats.t.sf((means[1] - means[0]) / np.sqrt(2 * pooled / n), 2 * n - 2) < 0.05).mean()


def test_design_prints_the_error_of_birkett_and_days_test(tmp_path):
    path = spec(tmp_path, CHOLESTEROL, PILOT)
    found = run("design", path, "--json").json
    error = found["simulated_type_one_error"]
    assert error == pytest.approx(birkett_day_error(), abs=0.004)
    assert error > 0.05 + 10 * found["simulated_type_one_error_se"]
    assert f"{error:.2%}" in run("design", path).out


@pytest.mark.parametrize(
    ("endpoint", "design", "data"),
    [
        (CHOLESTEROL | {"sd": None}, {"variant": "wittes-brittain", "max_information": 18}, {}),
        (CHOLESTEROL, {"variant": "stein"}, {"covariates": ["age"]}),
        (CHOLESTEROL | {"alternative": 0.001}, {"first_stage": 100}, {"strata": ["site"]}),
        (CHOLESTEROL, {"sides": 2}, {}),
    ],
    ids=["no SD", "adjusted Stein", "huge", "two sides"],
)
def test_any_inexact_spec_has_one(tmp_path, endpoint, design, data):
    found = monitor.design(spec(tmp_path, endpoint, PILOT | design, data=DATA | data))
    assert 0.03 < found.simulated_type_one_error < 0.075


def test_given_thresholds_show_what_a_small_first_stage_does_to_them(tmp_path):
    given = {"thresholds": {"b": 2.7, "b_futility": 1.5, "c": 2.2}, "first_stage": 6}
    found = monitor.design(spec(tmp_path, MEANS, designs.GLR | given))
    assert found.simulated_type_one_error > 0.035


def test_one_arms_rate_has_the_error_of_its_binomial_tail(tmp_path):
    """Z reaches 1.96 at 8 responses of 40, where the null expects 4 with an SD of 1.9."""
    design = designs.SUBJECTS | {"max_information": 40, "looks": [1.0]}
    found = monitor.design(spec(tmp_path, designs.ONE_RATE, design))
    assert found.simulated_type_one_error == pytest.approx(stats.binom.sf(7, 40, 0.1), abs=0.002)


@pytest.mark.parametrize(("allocation", "skewed"), [(3, True), (1, False), (1 / 3, False)])
def test_the_log_rank_test_errs_when_benefit_means_events_in_the_smaller_arm(
    tmp_path, allocation, skewed
):
    design = designs.EVENTS | {"allocation": allocation, "max_information": 60}
    found = monitor.design(spec(tmp_path, designs.SURVIVAL, design))
    error, se = found.simulated_type_one_error, found.simulated_type_one_error_se
    assert error > 0.025 + 3 * se if skewed else error is None


@pytest.mark.parametrize("design", [designs.SUBJECTS, designs.STEIN, designs.GLR])
def test_an_exact_design_simulates_nothing(tmp_path, monkeypatch, design):
    monkeypatch.delattr(level, "_simulated_error")
    assert monitor.design(spec(tmp_path, MEANS, design)).simulated_type_one_error is None


def test_a_lock_records_it_and_another_build_does_not_recompute_it(tmp_path, monkeypatch):
    path = spec(tmp_path, CHOLESTEROL, PILOT, data=DATA)
    trial, shown = monitor.lock(path, tmp_path / "t.trial"), monitor.design(path)
    assert trial.status().design.simulated_type_one_error == shown.simulated_type_one_error
    assert trial.verify().ok
    monkeypatch.setattr(replay, "software", lambda: {"source": "a later release"})
    monkeypatch.delattr(level, "_simulated_error")
    assert trial.verify().ok
