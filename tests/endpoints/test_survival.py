"""Expected values are from R 4.2.2 with survival 3.5.3, on the CGD trial, unless derived here."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from monitor.data.subjects import Group, Totals
from monitor.endpoints.analysis import analyse, analyse_stage, counts
from monitor.errors import DataError
from tests.endpoints.builders import cgd, make_spec, make_subjects

LOWER = make_spec("survival", "lower")
MARGIN = make_spec("survival", "lower", null=1.3)

# Keyed by (days that times are rounded up to, stratified).
# survdiff's Z and variance; coxph's ratio, score test at 1.3, and likelihood roots at 1 and 1.3.
PLAIN = {
    (1, False): (3.4267347240, 10.449127568, 0.3348666724, 4.356299217, 3.435365484, 4.280770625),
    (1, True): (3.5154154830, 10.254156454, 0.3237090994, 4.441137746, 3.518829134, 4.357269036),
    (60, False): (3.2762814498, 9.964615632, 0.3554644243, 4.219751451, 3.291659820, 4.145184480),
    (60, True): (3.3569258783, 9.937661401, 0.3452631357, 4.307691470, 3.372910136, 4.221158370),
}
# survdiff(rho = 1): Z and variance.
WEIGHTED = {
    (1, False): (3.366782422196, 7.355294275287),
    (1, True): (3.454612676209, 7.347122557909),
    (60, False): (3.310461776312, 7.495476089353),
    (60, True): (3.380892964427, 7.471087987411),
}
# coxph with age and inheritance: score tests at 1 and 1.3, ratio, likelihood root at 1.3.
ADJUSTED = {
    (1, False): (3.5339355126, 4.4546440670, 0.3197085752, 4.3757746724),
    (1, True): (3.5842859003, 4.4935240647, 0.3106342352, 4.4136446677),
    (60, False): (3.3576962702, 4.2799729061, 0.3429278645, 4.2078718496),
    (60, True): (3.4438793712, 4.3563634551, 0.3304126688, 4.2764201567),
}


def weighted(rho=0, gamma=0, **endpoint):
    weights = {"rho": rho, "gamma": gamma}
    return make_spec("survival", "lower", unit="fisher", weights=weights, **endpoint)


@pytest.mark.parametrize(
    ("strata", "z", "ratio"),
    [(False, 2.9408587298, 0.296059628), (True, 3.1251188399, 0.272865835)],
)
def test_the_real_interim_look_agrees_with_survdiff(strata, z, ratio):
    subjects = cgd("1989-07-15", strata=strata)
    found = analyse(LOWER, subjects)
    assert (found.z, math.exp(-found.theta)) == approx((z, ratio), abs=1e-9)
    assert counts(LOWER, subjects) == (128, 27) == (128, found.information)


@pytest.mark.parametrize(("days", "strata"), PLAIN)
def test_ties_strata_and_margins_agree_with_survdiff_and_coxph(days, strata):
    subjects = cgd(days=days, strata=strata)
    plain, margin = analyse(LOWER, subjects), analyse(MARGIN, subjects)
    found = plain.z, plain.fisher, math.exp(-plain.theta), margin.z
    assert (*found, plain.root_at(0), margin.root_at(0)) == approx(PLAIN[days, strata], abs=1e-8)
    assert margin.theta == approx(plain.theta + math.log(1.3))


@pytest.mark.parametrize(("days", "strata"), WEIGHTED)
def test_weights_agree_with_survdiff(days, strata):
    found = analyse(weighted(rho=1), cgd(days=days, strata=strata))
    assert (found.z, found.information) == approx(WEIGHTED[days, strata], abs=1e-10)


def test_late_weights_use_survival_just_before_the_event():
    # Events in control, treatment, control: weights 0, 1/4, 1/2; treated shares 1/2, 2/3, 1/2.
    found = analyse(weighted(gamma=1), make_subjects([1, 1, 1, 0], [0, 1, 0, 1], time=[1, 2, 3, 4]))
    variance = (2 / 9) / 16 + (1 / 4) / 4
    assert (found.z, found.fisher) == approx(((1 / 4 - 1 / 12) / variance**0.5, variance))
    assert found.z_at(found.theta) == approx(0, abs=1e-9)


@pytest.mark.parametrize(("days", "strata"), ADJUSTED)
def test_covariates_agree_with_coxph(days, strata):
    subjects = cgd(days=days, strata=strata, covariates=["age", "inherit"])
    plain, margin = analyse(LOWER, subjects), analyse(MARGIN, subjects)
    found = plain.z, margin.z, math.exp(-plain.theta), margin.root_at(0)
    assert found == approx(ADJUSTED[days, strata], abs=1e-8)


def test_redundant_or_badly_scaled_covariates_change_nothing():
    subjects = cgd(covariates=["age", "inherit"])
    age, inherit = subjects.covariates.T
    columns = np.column_stack([age * 1e6 + 1e9, inherit * 1e-9, age + inherit, age * 0 + 0.1])
    found = analyse(LOWER, dataclasses.replace(subjects, covariates=columns))
    assert found.z == approx(ADJUSTED[1, False][0], abs=1e-8)


def test_a_covariate_level_without_events_is_as_if_its_subjects_were_absent():
    subjects = cgd()
    level = (subjects.outcome == 0) & (np.arange(128) % 7 == 0)
    adjusted = analyse(MARGIN, dataclasses.replace(subjects, covariates=level[:, None] * 1.0))
    without = analyse(MARGIN, dataclasses.replace(subjects, analysed=~level))
    assert (adjusted.z, adjusted.theta) == approx((without.z, without.theta), abs=1e-7)


def test_interpolation_in_a_huge_trial_agrees_with_refitting():
    rng = np.random.default_rng(1)
    treated, x = rng.random(50_000) < 0.5, rng.normal(size=50_000)
    time = np.ceil(rng.exponential(300 * np.exp(0.2 * treated + x)))
    found = analyse(LOWER, make_subjects(x < 2, treated, time=time, covariates=[x]))
    assert found.model._near is not None
    thetas = found.theta + np.array([-0.08, -0.02, 0, 0.03, 0.07])
    quick = found.z_at(thetas)
    found.model._near = None
    assert quick == approx(found.z_at(thetas), abs=1e-8)


@pytest.mark.parametrize("covariates", [None, [[3, 1, 4, 1, 5, 9, 2, 6]]])
def test_no_events_in_one_arm_gives_an_infinite_estimate_and_one_finite_limit(covariates):
    subjects = make_subjects(
        [1, 1, 1, 0, 0, 0, 0, 0], np.arange(8) > 3, time=np.arange(8) + 1, covariates=covariates
    )
    found = analyse(LOWER, subjects)
    assert found.theta == math.inf == found.theta_at(-1.96)
    assert found.z_at(found.theta_at(1.96)) == approx(1.96)
    assert 0 < found.fisher < math.inf
    assert 0 < found.root_at(1.0) < found.root_at(0.0) < math.inf


@pytest.mark.parametrize(
    ("subjects", "reason"),
    [
        (make_subjects([0, 0], [0, 1], time=[1, 2]), "no events"),
        (make_subjects([1, np.nan], [0, 1], time=[1, 2]), "treatment arm has no subject"),
        (make_subjects([0, 1], [0, 1], time=[1, 2]), "no variance"),
        (make_subjects([1, 1], [0, 1], time=[2, 2]), "no variance"),
        (make_subjects([1, 1], [0, 1], time=[1, 2], stratum=[0, 1]), "no variance"),
        (cgd(covariates=["trt"]), "no variance"),
        (make_subjects([], [], time=[]), "No subject"),
        (Totals((Group(5, 0.2, 0.8),) * 2), "a row for each subject"),
    ],
)
def test_data_without_a_statistic_are_explained_not_given_z_0(subjects, reason):
    with pytest.raises(DataError, match=reason):
        analyse(LOWER, subjects)


def test_a_blind_statistic_has_information_and_no_result():
    spec = make_spec("survival", "lower", design={"allocation": 2})
    found = analyse(spec, cgd(blind=True))
    assert np.isnan([found.z, found.theta]).all()
    assert (found.information, found.fisher) == approx((44, 44 * 2 / 9))
    blind = analyse(weighted(rho=1), make_subjects([1, 1, 1, 0], time=[1, 2, 3, 4]))
    assert blind.information == approx((1 + 0.75**2 + 0.5**2) / 4)


def test_a_stage_of_survival_is_left_to_the_score_increment():
    assert analyse_stage(LOWER, cgd("1989-04-15"), cgd()) is None


@given(st.integers(0, 2**32), st.sampled_from([1.0, 1.3]), st.booleans())
def test_limits_agree_with_the_test_and_mirror_with_better(seed, null, adjusted):
    rng = np.random.default_rng(seed)
    subjects = make_subjects(
        rng.random(40) < 0.6,
        np.arange(40) % 3 == 0,
        time=rng.integers(1, 12, 40),
        stratum=rng.integers(0, 2, 40),
        covariates=[rng.normal(size=40)] if adjusted else None,
    )
    lower, higher = (
        analyse(make_spec("survival", b, null=null), subjects) for b in ("lower", "higher")
    )
    assert lower.z_at(0.0) == lower.z == -higher.z
    thetas = np.linspace(-3, 3, 13)
    assert (np.diff(lower.z_at(thetas)) < 0).all() and (np.diff(lower.root_at(thetas)) < 0).all()
    assert lower.theta_at(lower.z - 1e-7) > 0 > lower.theta_at(lower.z + 1e-7)
    assert lower.theta_at(2.5) == approx(-higher.theta_at(-2.5), abs=1e-8)
    assert lower.theta_at(1.96) < lower.theta < lower.theta_at(-1.96)
