import dataclasses
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from monitor.data.roster import Roster
from monitor.data.subjects import AdverseEvents, Group, Totals
from monitor.errors import DataError
from monitor.summaries.arms import ArmsDescription, describe_arms, describe_pooled
from monitor.summaries.safety import describe_safety, newcombe, wilson
from tests.endpoints.builders import cgd, cgd_columns, make_spec, make_subjects

SURVIVAL, BINARY = make_spec("survival", "lower"), make_spec("binary")
CGD = cgd_columns()


def treated(*arms, names=("C", "T")):
    arm = np.array(arms)
    named = {"id": np.arange(len(arm)), "arms": list(names), "compared": bool(names)}
    return Roster(**named, planned=arm, actual=arm, to_come=arm < 0)


def adverse(*rows):
    keys = "subject", "term", "body_system", "serious", "fatal", "grade"
    types = np.intp, object, object, bool, bool, float
    columns = (np.array([row[i] for row in rows], kind) for i, kind in enumerate(types))
    return AdverseEvents(**dict(zip(keys, columns, strict=True)))


def test_curves_agree_with_r_survfit():
    """survfit(conf.type = "log-log") for CGD's placebo arm at days 100, 200 and 300."""
    control, treated = (arm.outcomes.curve for arm in describe_arms(SURVIVAL, cgd()).arms)
    rows = np.searchsorted(control.days, [100, 200, 300], side="right") - 1
    expected = [
        [0.7993966817496, 0.7194570135747, 0.5075407450754],
        [0.6796899151463, 0.5920910535846, 0.3532845835551],
        [0.8782435136766, 0.8131382921487, 0.6427292347058],
    ]
    found = np.array([control.survival, control.lower, control.upper])[:, rows]
    assert found == approx(np.array(expected))
    assert (control.median, treated.median) == (304, None)
    assert control.at_risk_days[::2] == treated.at_risk_days[::2] == [0, 100, 200, 300]
    assert (control.at_risk[::2], treated.at_risk[::2]) == ([65, 50, 43, 13], [63, 61, 50, 23])


def test_a_curve_that_reaches_zero_has_no_limits_there():
    arms = describe_arms(SURVIVAL, make_subjects([1, 1, np.nan], [0, 0, 1], time=[0, 4, 1])).arms
    curve = arms[0].outcomes.curve
    assert (curve.survival, curve.lower[-1], curve.median) == ([1, 0.5, 0], None, 2)
    assert arms[1].outcomes.curve is None


def test_missing_outcomes_and_missing_covariates_are_counted_apart():
    subjects = make_subjects([1, 0, np.nan, 1, 1, np.nan], [0, 0, 0, 0, 1, 1])
    subjects.analysed[3] = False
    control, treated = describe_arms(BINARY, subjects).arms
    assert (control.enrolled, control.analysed, control.missing, control.incomplete) == (4, 2, 1, 1)
    assert (control.outcomes.events, control.outcomes.rate, treated.outcomes.rate) == (1, 0.5, 1)


def test_totals_are_described_without_rows():
    totals = Totals((Group(5, 2.0, 36.0), Group(1, 3.0, 0.0)))
    arms = describe_arms(make_spec("continuous"), totals).arms
    assert [(arm.outcomes.mean, arm.outcomes.sd) for arm in arms] == [(2, 3), (3, None)]


def test_the_baseline_table_agrees_with_r_and_counts_missing_values():
    sex = np.array(["", "f", "m"], dtype=object)[CGD["sex"].astype(int) * (np.arange(128) > 0)]
    age, sexes = describe_arms(SURVIVAL, cgd(baseline={"age": CGD["age"], "sex": sex})).baseline
    placebo = age.numbers[0]
    assert (placebo.mean, placebo.sd) == approx((14.984615384615, 9.636344463301))
    assert (placebo.range, placebo.quartiles, placebo.median) == ((1, 35), (7, 24), 14)
    assert sexes.missing == [0, 1]
    assert np.sum([level.subjects for level in sexes.levels], axis=0).tolist() == [65, 62]
    assert np.sum([level.share for level in sexes.levels], axis=0) == approx([1, 1])


def test_a_large_trial_gives_a_small_description_without_ids():
    rng = np.random.default_rng(1)
    subjects = make_subjects(
        np.ones(20_000), np.arange(20_000) % 2, time=rng.exponential(size=20_000)
    )
    described = describe_arms(SURVIVAL, dataclasses.replace(subjects, baseline={"x": subjects.id}))
    text = described.model_dump_json()
    assert len(text) < 50_000 and "id-" not in text
    assert ArmsDescription.model_validate_json(text) == described
    curve, times = described.arms[0].outcomes.curve, subjects.time[::2]
    assert curve.survival == approx([np.mean(times > day) for day in curve.days])


def test_pooled_figures_refuse_data_with_arms():
    for sample in cgd(), Totals((Group(5, 0.2, 0.8),) * 2):
        with pytest.raises(DataError, match="without their arms"):
            describe_pooled(BINARY, sample, None)


@given(st.integers(0, 2**32))
def test_only_the_outcomes_field_depends_on_the_outcomes(seed):
    rng, real = np.random.default_rng(seed), cgd("1989-07-15", blind=True)
    other = dataclasses.replace(
        real, outcome=rng.integers(0, 2, 128) * 1.0, time=real.time * rng.random(128)
    )
    one, two = (describe_pooled(SURVIVAL, s, date(1989, 7, 15)) for s in (real, other))
    assert one.model_dump(exclude={"outcomes"}) == two.model_dump(exclude={"outcomes"})
    assert (one.outcomes.events, one.enrolment.subjects[-1]) == (27, 128)
    assert one.follow_up.range[1] == (date(1989, 7, 15) - one.enrolment.dates[0]).days


def test_no_subjects_yet_is_described_not_refused():
    empty = make_subjects(
        [], time=[], entry=np.array([], "datetime64[D]"), baseline={"x": np.ones(0)}
    )
    found = describe_pooled(SURVIVAL, empty, None)
    assert (found.enrolled, found.enrolment, found.baseline[0].numbers) == (0, None, [None])


@pytest.mark.parametrize(
    ("treated", "control", "limits"),
    # Newcombe (1998), Table II, method 10, as other programs' tests quote it.
    [
        ((56, 70), (48, 80), (0.0524, 0.3339)),
        ((5, 56), (0, 29), (-0.0381, 0.1926)),
        ((0, 10), (0, 20), (-0.1611, 0.2775)),
        ((10, 10), (0, 20), (0.6791, 1)),
    ],
)
def test_risk_differences_agree_with_newcombe(treated, control, limits):
    found = newcombe(wilson(*control), wilson(*treated))
    assert (found.lower, found.upper) == approx(limits, abs=5e-5)


def test_a_subject_counts_once_however_many_events_they_had():
    events = adverse(
        (0, "Rash", "Skin", False, False, 1),
        (0, "Rash", "Skin", False, False, 3),
        (2, "Rash", "Skin", False, False, np.nan),
        (2, "Itch", "Skin", False, False, 1),
        (3, "Stroke", "Nervous", True, True, 5),
    )
    found = describe_safety(treated(0, 0, 1, 1, 1), events)
    assert [row.subjects for row in found.overview] == [[1, 2], [0, 1], [1, 1], [0, 1]]
    rash = found.terms.rows[0]
    assert (rash.name, rash.body_system, rash.events) == ("Rash", "Skin", [2, 1])
    assert rash.difference.estimate == approx(1 / 3 - 1 / 2)
    assert [row.subjects for row in found.body_systems.rows] == [[1, 1], [0, 1]]


def test_a_rare_fatal_term_is_not_crowded_out_by_common_ones():
    mild = [(row, f"term {n}", "Skin", False, False, np.nan) for n in range(150) for row in (0, 1)]
    events = adverse(*mild, (1, "Stroke", "Nervous", True, True, np.nan))
    found = describe_safety(treated(0, 0, names=()), events)
    assert (len(found.terms.rows), found.terms.omitted) == (100, 51)
    assert [(row.name, row.difference) for row in found.fatal_terms.rows] == [("Stroke", None)]
    assert [row.name for row in found.overview] == ["Any adverse event", "Serious", "Fatal"]


def test_no_adverse_events_and_an_empty_arm_give_zeros():
    found = describe_safety(treated(1, 1), adverse())
    assert found.terms.rows == [] and found.overview[0].subjects == [0, 0]
    assert found.overview[0].risk[0] is None
