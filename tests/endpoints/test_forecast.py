import dataclasses
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from monitor.data.subjects import Group, Totals
from monitor.errors import DataError
from monitor.summaries.forecast import forecast
from tests.endpoints.builders import cgd, make_spec, make_subjects

START = date(2020, 1, 1)
CGD_CUTOFF = date(1989, 7, 15)
SURVIVAL = make_spec("survival", "lower")


def planned(kind, subjects, **more):
    return make_spec(kind, tables={"accrual": {"subjects": subjects}}, **more)


def dated(days):
    return np.datetime64(START) + days.astype("timedelta64[D]")


def survival_trial(rng, cutoff=300, target=150):
    """The spec, the blinded data at the cut-off, the target, and the day it was really met."""
    entry = np.floor(rng.exponential(1.25, 400).cumsum())
    event, loss = np.ceil(rng.exponential(600, 400)), np.floor(rng.exponential(4000, 400))
    time = np.minimum(np.minimum(event, loss), cutoff - entry)
    seen = entry <= cutoff
    subjects = make_subjects((event == time)[seen], time=time[seen], entry=dated(entry[seen]))
    met = np.sort(np.where(event <= loss, entry + event, np.inf))[target - 1]
    return planned("survival", 400), subjects, target, met


def outcome_trial(rng, cutoff=300, target=300, unit=None):
    entry = np.floor(rng.exponential(1.25, 800).cumsum())
    due = np.where(rng.random(800) < 0.1, np.inf, entry + rng.integers(80, 101, 800))
    outcome, seen = rng.normal(size=800), entry <= cutoff
    subjects = make_subjects(
        np.where(due <= cutoff, outcome, np.nan)[seen],
        entry=dated(entry[seen]),
        outcome_date=dated(np.where(due <= cutoff, due, np.nan)[seen]),
    )
    met = target - 1
    if unit:
        n, ordered = np.arange(1, 801), outcome[np.argsort(due)]
        squares = (ordered**2).cumsum() - ordered.cumsum() ** 2 / n
        target /= 4
        met = np.argmax((n * (n - 1) >= 4 * target * squares) & (n > subjects.analysed.sum()))
    return planned("continuous", 800, unit=unit), subjects, target, np.sort(due)[met]


def fisher_trial(rng):
    return outcome_trial(rng, unit="fisher")


def coverage(trial, repeats, cutoff=300):
    """The shares of true dates before the interval, before the median, and after the interval."""
    rng, sides = np.random.default_rng(7), []
    for _ in range(repeats):
        spec, subjects, target, met = trial(rng)
        found = forecast(spec, subjects, START + timedelta(cutoff), target)
        days = [
            ((day or date.max) - START).days
            for day in (found.earliest, found.expected, found.latest)
        ]
        sides.append([met < days[0], (met < days[1]) + (met == days[1]) / 2, met > days[2]])
    return np.mean(sides, axis=0)


@pytest.mark.parametrize("trial", [survival_trial, outcome_trial, fisher_trial])
def test_the_interval_covers_the_true_date_as_often_as_it_says(trial):
    early, half, late = coverage(trial, 150)
    for share, expected in (early + late, 0.1), (half, 0.5):
        assert abs(share - expected) < 3 * np.sqrt(expected * (1 - expected) / 150)


def test_immediate_outcomes_follow_the_wait_for_poisson_arrivals():
    """200 entries in the last 100 days make the wait for 300 more a scaled F variable."""
    subjects = make_subjects(np.arange(400) % 2, entry=dated(np.arange(400) // 2))
    found = forecast(make_spec("binary"), subjects, START + timedelta(199), 700)
    # As if half a subject in 401 gave no outcome.
    waits = stats.f.ppf([0.05, 0.5, 0.95], 600, 401) * 100 * 300 / 200.5 * 401 / 400.5
    days = [(day - START).days - 199 for day in (found.earliest, found.expected, found.latest)]
    assert days == pytest.approx(np.ceil(waits), abs=1)


def test_the_cgd_forecast_agrees_with_simulating_its_model():
    subjects, rng = cgd("1989-07-15", blind=True), np.random.default_rng(1)
    censored = subjects.outcome == 0
    followed = censored & (subjects.entry + subjects.time.astype(int) == np.datetime64(CGD_CUTOFF))
    size = 40_000, followed.sum()
    event, loss = (
        rng.exponential(subjects.time.sum() / rng.gamma(seen + 0.5, size=(40_000, 1)), size)
        for seen in (27, censored.sum() - followed.sum())
    )
    waits = np.sort(np.where(event < loss, event, np.inf))[:, 35 - 27 - 1]
    found = forecast(SURVIVAL, subjects, CGD_CUTOFF, 35)
    days = [(day - CGD_CUTOFF).days for day in (found.earliest, found.expected, found.latest)]
    assert days == pytest.approx(np.ceil(np.quantile(waits, [0.05, 0.5, 0.95])), abs=1)
    assert "taken to have ended" in found.assumptions[0]


def test_censoring_at_the_last_visit_is_not_taken_for_dropping_out():
    exact = cgd("1989-07-15", blind=True)
    lag = np.where(exact.outcome == 0, np.arange(128) % 30 + 1, 0)
    lagged = dataclasses.replace(exact, time=(exact.time - lag).clip(0))
    one, two = (forecast(SURVIVAL, sample, CGD_CUTOFF, 44).expected for sample in (exact, lagged))
    assert abs((one - two).days) < 21


@pytest.mark.parametrize(
    ("spec", "sample", "target", "status", "words"),
    [
        (SURVIVAL, cgd("1989-07-15", blind=True), 27, "reached", "has been reached"),
        (SURVIVAL, cgd("1989-07-15", blind=True), 129, "unreachable", "cannot be reached"),
        (SURVIVAL, cgd("1989-07-15", blind=True), 122, "unlikely", "the chance is"),
        (planned("survival", 400), cgd("1989-07-15", blind=True), 401, "unreachable", "cannot"),
        (SURVIVAL, make_subjects([1, 0], time=[3, 4]), 9, "unknown", "no entry dates"),
        (make_spec("binary"), Totals((Group(8, 0.5, 2),)), 9, "unknown", "no entry dates"),
        (SURVIVAL, make_subjects([0], time=[3], entry=dated(np.ones(1))), 9, "unknown", "not yet"),
        (
            make_spec("survival", unit="fisher", weights={"gamma": 1}),
            cgd("1989-07-15", blind=True),
            9,
            "unknown",
            "weighted",
        ),
    ],
)
def test_no_date_is_made_up_when_there_is_none(spec, sample, target, status, words):
    found = forecast(spec, sample, CGD_CUTOFF, target)
    assert (found.status, found.expected) == (status, None)
    assert words in found.message


def test_one_subject_and_no_cutoff_still_give_a_forecast():
    subjects = make_subjects([1], time=[0], entry=dated(np.zeros(1)))
    for spec in SURVIVAL, make_spec("binary"):
        assert forecast(spec, subjects, None, 5).expected > START


def test_a_forecast_refuses_data_with_arms():
    with pytest.raises(DataError, match="without their arms"):
        forecast(SURVIVAL, cgd(), None, 50)
