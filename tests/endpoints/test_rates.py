import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from monitor.arrays import take
from monitor.data.subjects import Group, Totals
from monitor.endpoints.analysis import analyse, analyse_stage, from_groups
from monitor.errors import DataError
from tests.endpoints.builders import cgd_columns, make_spec, make_subjects

HIGHER = make_spec("binary")
CGD = cgd_columns()
arms = st.integers(1, 60).flatmap(lambda n: st.tuples(st.just(n), st.integers(0, n)))


def totals(*counts):
    return Totals(tuple(Group(n, x / n, x * (1 - x / n)) for n, x in counts))


def most_likely(control, treated, difference):
    """The control rate and the log likelihood, by search rather than by the cubic."""
    sizes, events = zip(control, treated, strict=True)
    ends = max(0, -difference), min(1, 1 - difference)

    def loss(p):
        return -stats.binom.logpmf(events, sizes, np.clip([p, p + difference], 0, 1)).sum()

    inner = optimize.minimize_scalar(loss, bounds=ends, options={"xatol": 1e-13}).x
    best = min((inner, *ends), key=loss)
    return best, -loss(best)


@pytest.mark.parametrize(
    ("null", "z"),
    # R's prop.test(correct = FALSE), and rpact 3.3.4's getStageResults with thetaH0.
    [(0, -2.849955810578), (-0.1, -1.676370762603), (0.1, -4.029981332021)],
)
def test_pooled_and_farrington_manning_tests_agree_with_r(null, z):
    spec = make_spec("binary", null=null)
    for sample in make_subjects(CGD["event"], CGD["trt"]), totals((65, 30), (63, 14)):
        found = analyse(spec, sample)
        assert (found.z, found.information) == approx((z, 128), abs=1e-10)
        assert found.theta == approx(14 / 63 - 30 / 65 - null)


def test_strata_agree_with_mantelhaen_test_and_ignore_a_stratum_of_one_arm():
    subjects = make_subjects(
        [*CGD["event"], 1, 0], [*CGD["trt"], 1, 1], stratum=[*CGD["hos_cat"], 9, 9]
    )
    assert analyse(make_spec("binary", "lower"), subjects).z == approx(3.059858462646, abs=1e-10)


def test_strata_with_a_margin_agree_with_a_search_of_the_likelihood():
    strata = [((20, 9), (12, 3)), ((7, 0), (9, 2)), ((15, 15), (15, 11))]
    rows = [
        (row < x, arm, code)
        for code, stratum in enumerate(strata)
        for arm, (n, x) in enumerate(stratum)
        for row in range(n)
    ]
    outcome, treated, stratum = zip(*rows, strict=True)
    found = analyse(
        make_spec("binary", null=-0.3), make_subjects(outcome, treated, stratum=stratum)
    )
    score = variance = 0
    for (n0, x0), (n1, x1) in strata:
        p = most_likely((n0, x0), (n1, x1), -0.3)[0]
        weight, n = n0 * n1 / (n0 + n1), n0 + n1
        score += weight * (x1 / n1 - x0 / n0 + 0.3)
        variance += weight**2 * (p * (1 - p) / n0 + (p - 0.3) * (1.3 - p) / n1) * n / (n - 1)
    assert found.z == found.z_at(0.0) == approx(score / variance**0.5, abs=1e-6)

    def loss(difference):
        return -sum(most_likely(*stratum, difference)[1] for stratum in strata)

    best = optimize.minimize_scalar(loss, bounds=(-0.9, 0.9), options={"xatol": 1e-8})
    assert found.root_at(np.zeros(2)) == approx(math.sqrt(2 * (loss(-0.3) - best.fun)), abs=1e-6)


def test_one_arm_gives_the_score_test_and_wilsons_interval():
    found = analyse(make_spec("binary", arms=1, null=0.1), totals((25, 7)))
    limits = [0.1 + found.theta_at(z) for z in stats.norm.isf([0.025, 0.975])]
    # R's prop.test(7, 25, p = 0.1, correct = FALSE).
    assert [found.z, *limits] == approx([3, 0.1428385385096, 0.4757660519036], abs=1e-10)
    ratio = stats.binom.logpmf(7, 25, 0.28) - stats.binom.logpmf(7, 25, 0.1)
    assert found.root_at(0.0) == approx(math.sqrt(2 * ratio))


def test_no_events_still_test_a_margin_or_a_reference_rate():
    single = analyse(make_spec("binary", arms=1, null=0.1), totals((9, 0)))
    assert (single.z, single.theta_at(1.96)) == approx((-1, -0.1))
    # The constrained rates are 0 and 0.1.
    margin = analyse(make_spec("binary", "lower", null=0.1), totals((50, 0), (50, 0)))
    assert margin.z == approx(0.1 / math.sqrt(0.09 / 50))


@given(arms, arms, st.floats(-0.95, 0.95))
def test_the_likelihood_root_agrees_with_a_search(control, treated, difference):
    found = from_groups(HIGHER, (Group.of_events(*control), Group.of_events(*treated)))
    best = sum(stats.binom.logpmf(x, n, x / n) for n, x in (control, treated))
    deviance = 2 * (best - most_likely(control, treated, difference)[1])
    root = found.root_at(difference)
    assert root * abs(root) == approx(math.copysign(deviance, found.theta - difference), abs=1e-6)


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("null", [0, -0.15])
def test_every_small_table_has_a_test_that_falls_with_theta(better, null):
    x0, x1 = (grid.ravel() for grid in np.mgrid[:8, :13])
    spec = make_spec("binary", better, null=null)
    many = from_groups(spec, (Group.of_events(7, x0), Group.of_events(12, x1)))
    low, high = many.theta_range
    thetas = np.linspace(low, high, 201)[1:-1, None]
    assert (many.z_at(0.0) == many.z).all() and np.isfinite(many.fisher).all()
    for statistic in many.z_at, many.root_at:
        assert (np.diff(statistic(thetas), axis=0) < 0).all()
        assert (statistic(low - 0.01) == np.inf).all() and (statistic(high + 0.01) == -np.inf).all()
    one = analyse(spec, totals((7, x0[30]), (12, x1[30])))
    assert take(many, np.array([30])).root_at(0.2) == approx(one.root_at(0.2))


def test_rare_events_keep_the_test_smooth_near_the_null():
    found = analyse(HIGHER, totals((10**6, 3), (10**6, 9)))
    assert found.z_at(1e-14) == approx(found.z, abs=2e-8)


def test_a_limit_at_the_edge_stays_in_the_range():
    found = analyse(HIGHER, totals((5, 0), (5, 5)))
    assert found.theta_at(-1.96) == 1 and 0 < found.theta_at(1.96) < 1


def test_degenerate_simulated_trials_give_z_0():
    sizes, events = np.array([0, 5, 5, 0]), np.array([0, 0, 5, 0])
    treated = Group.of_events(np.array([4, 4, 4, 0]), np.array([2, 0, 4, 0]))
    found = from_groups(HIGHER, (Group.of_events(sizes, events), treated))
    assert (found.z == 0).all() and (found.fisher > 0).all() and np.isfinite(found.fisher).all()
    assert not np.isnan(found.root_at(0.1)).any()


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        (totals((9, 0), (9, 0)), "No subject has had the event"),
        (totals((9, 9), (9, 9)), "Every subject has had the event"),
        (make_subjects([1, 0], [1, 1]), "control arm has no subject"),
        (make_subjects([1, 0], [0, 1], stratum=[0, 1]), "No stratum"),
        (make_subjects([1, 1, 0, 0], [0, 1, 0, 1], stratum=[0, 0, 1, 1]), "no variance"),
    ],
)
def test_data_without_a_statistic_are_explained_not_given_z_0(sample, reason):
    with pytest.raises(DataError, match=reason):
        analyse(HIGHER, sample)


def test_a_blind_statistic_has_information_and_no_result():
    spec = make_spec("binary", unit="fisher", design={"allocation": 3})
    for sample in totals((80, 20)), make_subjects(np.arange(80) < 20):
        found = analyse(spec, sample)
        assert np.isnan([found.z, found.theta]).all()
        assert (found.information, found.groups[0].mean) == approx((80, 0.25))


def test_a_stage_of_totals_is_the_difference_in_counts():
    before = totals((30, 10), (31, 12))
    stage = analyse_stage(HIGHER, before, totals((70, 21), (69, 33)))
    assert stage.z == approx(analyse(HIGHER, totals((40, 11), (38, 21))).z)
    for impossible in (70, 9), (32, 13), (29, 10):
        with pytest.raises(DataError, match="cumulative totals"):
            analyse_stage(HIGHER, before, totals(impossible, (69, 33)))
