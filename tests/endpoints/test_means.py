import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from monitor.arrays import take
from monitor.data.subjects import Group, Totals
from monitor.endpoints.analysis import analyse, analyse_stage, counts, from_groups
from monitor.endpoints.statistic import t_to_z
from monitor.errors import DataError
from tests.endpoints.builders import cgd_columns, make_spec, make_subjects

COMMON, UNEQUAL = make_spec("continuous"), make_spec("continuous", variance="unequal")
CGD = cgd_columns()
DAYS = make_subjects(CGD["time"], CGD["trt"])
ADJUSTED = make_subjects(CGD["time"], CGD["trt"], stratum=CGD["hos_cat"], covariates=[CGD["age"]])


def z_and_interval(spec, sample):
    found = analyse(spec, sample)
    assert found.z_at(0.0) == found.z
    return [found.z, *(spec.null + found.theta_at(z) for z in stats.norm.isf([0.025, 0.975]))]


def totals(subjects):
    groups = (Group.of(subjects.outcome[subjects.analysed & (subjects.arm == a)]) for a in (0, 1))
    return Totals(tuple(Group(*dataclasses.astuple(group)) for group in groups))


@pytest.mark.parametrize(
    ("variance", "expected"),
    [
        ("common", [4.176537851521, 28.915494041319, 94.305995580171]),
        ("unequal", [4.183970486458, 29.050839203595, 94.170650417894]),
    ],
)
def test_two_arms_agree_with_r_t_test(variance, expected):
    spec = make_spec("continuous", variance=variance, null=-10)
    assert z_and_interval(spec, DAYS) == approx(expected, abs=1e-8)
    assert z_and_interval(spec, totals(DAYS)) == approx(expected, abs=1e-8)


def test_one_arm_agrees_with_r_t_test():
    subjects = make_subjects(CGD["time"][CGD["trt"] == 1], np.ones(63))
    found = z_and_interval(make_spec("continuous", arms=1, null=250), subjects)
    assert found == approx([2.239618482316, 252.884808014139, 291.813604684274], abs=1e-8)


def test_ancova_agrees_with_r_lm():
    expected = [3.560226284496, 27.947476392114, 93.694621726732]
    assert z_and_interval(COMMON, ADJUSTED) == approx(expected, abs=1e-8)
    found = analyse(COMMON, ADJUSTED)
    assert (found.theta, found.root_at(0.0)) == approx((60.821049059423, 3.654137141763))


def test_redundant_covariates_cost_no_degrees_of_freedom():
    columns = np.column_stack([CGD["age"] * 1e7 + 1e9, CGD["age"] / 3, CGD["hos_cat"] / 7])
    found = analyse(COMMON, dataclasses.replace(ADJUSTED, covariates=columns))
    assert (found.z, found.df) == approx((3.560226284496, 122))


def test_a_known_variance_is_used_in_place_of_the_estimate():
    spec = make_spec("continuous", "lower", variance="known", sd=2)
    found = analyse(spec, make_subjects([5, 5, 3, 3], [0, 0, 1, 1]))
    assert (found.z, found.root_at(4.0), found.df) == (1, -1, None)


@pytest.mark.parametrize(
    ("t", "df", "z"),
    # R's qnorm(pt(t, df, log.p = TRUE), log.p = TRUE), which is itself good to about 1e-8 here.
    [
        (45, 1e5, 44.7745410172),
        (60, 2000, 45.3736473677),
        (1e9, 50, 43.27945279),
        (1e200, 3, 52.470444650),
    ],
)
def test_far_tails_stay_finite(t, df, z):
    assert t_to_z(np.array([t, -t, 0]), df) == approx([z, -z, 0], rel=1e-8)


def test_the_quick_expansion_agrees_with_the_t_distribution():
    t, df = np.linspace(0, 14, 300)[:, None], np.geomspace(1, 1e7, 300)
    assert np.abs(t_to_z(t, df) - stats.norm.isf(stats.t.sf(t, df))).max() < 1e-10


@given(st.integers(0, 2**32), st.floats(-30, 30), st.sampled_from([0.03, 1, 5]))
def test_likelihood_roots_agree_with_a_search_over_the_control_mean(seed, theta, sd):
    rng = np.random.default_rng(seed)
    control, treated = rng.normal(0, 1, rng.integers(2, 30)), rng.normal(1, sd, rng.integers(2, 30))
    subjects = make_subjects([*control, *treated], [0] * len(control) + [1] * len(treated))

    def losses(means, gap):
        n0, n1 = len(control), len(treated)
        v0 = control.var() + (control.mean() - means) ** 2
        v1 = treated.var() + (treated.mean() - gap - means) ** 2
        return (n0 + n1) * np.log(n0 * v0 + n1 * v1), n0 * np.log(v0) + n1 * np.log(v1)

    free = losses(control.mean(), treated.mean() - control.mean())
    for kind, spec in enumerate([COMMON, UNEQUAL]):
        grid = np.linspace(control.mean(), treated.mean() - theta, 20_001)
        best = grid[losses(grid, theta)[kind].argmin()]
        fine = best + np.linspace(-1, 1, 20_001) * (grid[1] - grid[0])
        found = analyse(spec, subjects)
        expected = math.copysign(losses(fine, theta)[kind].min() - free[kind], found.theta - theta)
        assert found.root_at(theta) * abs(found.root_at(theta)) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("spec", [COMMON, UNEQUAL])
def test_many_trials_match_single_ones_and_degenerate_ones_give_z_0(spec):
    control = Group(np.array([9, 0, 1, 4]), np.array([1.0, 0, 1, 1]), np.array([5.0, 0, 0, 0]))
    treated = Group(np.array([6, 5, 1, 4]), np.array([2.0, 3, 2, 2]), np.array([9.0, 4, 0, 0]))
    many = from_groups(spec, (control, treated))
    one = analyse(spec, Totals((Group(9, 1, 5), Group(6, 2, 9))))
    assert many.z == approx([one.z, 0, 0, 0])
    assert np.isfinite([many.fisher, many.root_at(0.3), many.z_at(0.3)]).all()
    assert take(many, np.array([0])).root_at(0.3) == approx(one.root_at(0.3))


def test_a_level_of_1e_20_gives_finite_limits_with_few_subjects():
    found = analyse(COMMON, make_subjects([1, 2, 4, 3, 5, 9], [0, 0, 0, 1, 1, 1]))
    z = stats.norm.isf(1e-20)
    expected = found.theta - stats.t.isf(1e-20, 4) / math.sqrt(found.fisher)
    assert found.theta_at(z) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("spec", "sample", "reason"),
    [
        (COMMON, make_subjects([0.1, 0.1, 0.1, 0.7, 0.7, 0.7], [0, 0, 0, 1, 1, 1]), "no variance"),
        (COMMON, make_subjects([1, 2], [0, 1]), "only 2 subjects"),
        (UNEQUAL, make_subjects([1, 2, 4], [0, 1, 1]), "two subjects in each arm"),
        (COMMON, make_subjects(CGD["age"], CGD["trt"], covariates=[CGD["age"] / 3]), "no variance"),
        (COMMON, make_subjects(CGD["age"], CGD["trt"], stratum=CGD["trt"]), "tell the arms apart"),
    ],
)
def test_data_without_a_statistic_are_explained_not_given_z_0(spec, sample, reason):
    with pytest.raises(DataError, match=reason):
        analyse(spec, sample)


def test_a_blind_statistic_has_the_pooled_variance_and_no_result():
    plain = analyse(COMMON, dataclasses.replace(DAYS, arm=None))
    assert np.isnan([plain.z, plain.theta]).all()
    assert plain.fisher == approx(32 / CGD["time"].var(ddof=1))
    # R's sigma(lm(time ~ age + factor(hos_cat))).
    adjusted = analyse(COMMON, dataclasses.replace(ADJUSTED, arm=None))
    assert adjusted.fisher == approx(32 / 97.923542065997**2)


def test_a_stage_holds_the_subjects_whose_outcomes_are_new():
    early = np.arange(128) % 3 == 0
    before = make_subjects(np.where(early, CGD["time"], np.nan)[:100], CGD["trt"][:100])
    new = ~early | (np.arange(128) >= 100)
    expected = analyse(COMMON, make_subjects(CGD["time"][new], CGD["trt"][new]))
    assert counts(COMMON, before) == (34, None)
    for pair in (before, DAYS), (totals(before), totals(DAYS)):
        stage = analyse_stage(COMMON, *pair)
        assert (stage.z, stage.information) == approx((expected.z, 94))
    assert analyse_stage(COMMON, DAYS, DAYS).information == 0
