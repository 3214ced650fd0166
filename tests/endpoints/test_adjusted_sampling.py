"""Statistics reduced in arrays are those that `analyse` gives for the same subjects."""

import numpy as np
import pytest

from monitor.endpoints.analysis import analyse, analyse_stage
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scenario import Scenario
from monitor.spec.parsing import build_spec

TRIALS = 6
TYPES = {
    "continuous": ({"outcome": "y"}, -0.3, {"effect": 0.4, "sd": 2.0}),
    "binary": ({"outcome": "y"}, -0.1, {"effect": 0.1, "control": 0.3}),
    "survival": (
        {"time": "t", "event": "e"},
        0.8,
        {"effect": 1.4, "control": 1.0, "subjects": 203, "accrual_rate": 100.0},
    ),
}
ADJUSTED = [(kind, strata, count) for kind in TYPES for strata in (0, 17) for count in (0, 2)]


def drawn(kind, strata, covariates, margin=False, trials=TRIALS, **endpoint):
    columns, null, truth = TYPES[kind]
    data = {"subject": "id", "arm": "arm", "control": "a", "treatment": "b", **columns}
    data |= {"strata": ["site"]} if strata else {}
    data |= {"covariates": ["u", "v"][:covariates]} if covariates else {}
    unit = "fisher" if "weights" in endpoint else "events" if kind == "survival" else "subjects"
    design = {"method": "spending", "alpha": 0.025, "information": unit, "allocation": 2}
    design |= {"max_information": 150, "looks": [1.0], "efficacy": {"spending": "pocock"}}
    endpoint |= {"type": kind, "better": "higher"} | ({"null": null} if margin else {})
    spec = build_spec({"trial": {"id": "T"}, "endpoint": endpoint, "data": data, "design": design})
    scenario = Scenario(strata=strata, explained=0.3, by_subject=True, keeps_rows=True, **truth)
    return spec, endpoint_type(spec).sampler(scenario, trials, np.random.default_rng(5))


@pytest.mark.parametrize("margin", [False, True])
@pytest.mark.parametrize("case", [case for case in ADJUSTED if case[::2] != ("binary", 2)], ids=str)
def test_each_look_and_stage_is_the_live_one(case, margin):
    spec, sampler = drawn(*case, margin)
    sampler.advance(60.0)
    sampler.keep(np.array([1, 2, 5]))
    before = [sampler.subjects_of(row) for row in range(3)]
    seen = sampler.advance(np.array([120.0, 131.0, 150.0]))
    many = seen.statistic
    for row in range(3):
        live = analyse(spec, sampler.subjects_of(row))
        ours = many.z, many.information, many.fisher, many.z_at(0.15), many.root_at(0.15)
        theirs = live.z, live.information, live.fisher, live.z_at(0.15), live.root_at(0.15)
        assert [each[row] for each in ours] == pytest.approx(theirs, rel=2e-4, abs=2e-4)
        if stage := analyse_stage(spec, before[row], sampler.subjects_of(row)):
            assert seen.stage.z[row] == pytest.approx(stage.z)


@pytest.mark.parametrize(("kind", "covariates"), [("continuous", 2), ("binary", 0)])
def test_a_stage_too_sparse_to_adjust_is_tested_as_it_is_live(kind, covariates):
    spec, sampler = drawn(kind, 17, covariates, trials=40)
    sampler.advance(90.0)
    before = [sampler.subjects_of(row) for row in range(40)]
    stage = sampler.advance(97.0).stage
    live = [analyse_stage(spec, before[row], sampler.subjects_of(row)).z for row in range(40)]
    assert stage.z == pytest.approx(live, abs=1e-6)


def test_weights_follow_each_stratums_own_curve():
    spec, sampler = drawn("survival", 5, 0, weights={"rho": 1, "gamma": 1})
    seen = sampler.advance(0.5).statistic
    live = [analyse(spec, sampler.subjects_of(row)).z for row in range(TRIALS)]
    assert seen.z == pytest.approx(live, abs=1e-5)


def test_a_blinded_look_takes_out_strata_and_covariates_but_not_arms():
    spec, sampler = drawn("continuous", 17, 2)
    blind = sampler.advance(60.0).statistic.without_arms()
    for row in range(TRIALS):
        subjects = sampler.subjects_of(row)
        live = analyse(spec, type(subjects)(**vars(subjects) | {"arm": None}))
        assert (blind.fisher[row], blind.df[row]) == pytest.approx((live.fisher, live.df))


def test_strata_and_covariates_explain_their_share_and_leave_the_sd():
    _, sampler = drawn("continuous", 17, 2, trials=1)
    seen = sampler.advance(60_000.0).statistic
    assert 60_000 * (2 / 9) / seen.fisher[0] == pytest.approx(4, rel=0.02)
    assert seen.groups[0].squares[0] / seen.groups[0].n[0] == pytest.approx(4 / 0.7, rel=0.03)


@pytest.mark.parametrize("kind", TYPES)
def test_a_look_too_small_to_test_gives_a_z_of_zero(kind):
    _, sampler = drawn(kind, 17, 0 if kind == "binary" else 2, trials=300)
    z = sampler.advance(2.0).statistic.z
    assert np.isfinite(z).all() and (z == 0).any()
