import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize as direct

from monitor.errors import Refusal
from monitor.planning.optimize import optimize
from monitor.rules.base.plan import fixed_drift
from monitor.sequential.walk import Region, performance
from monitor.spec import parse_spec, read_spec
from tests.support import CGD_SPEC, run


@settings(max_examples=3)
@given(
    st.sampled_from([0.001, 0.025, 0.1]),
    st.sampled_from([0.7, 0.9, 0.99]),
    st.sampled_from([1.02, 1.3, 4]),
    st.lists(
        st.tuples(st.sampled_from([-1, 0, 0.5, 1, 3]), st.integers(1, 5)), min_size=1, max_size=3
    ),
)
def test_a_wider_class_is_no_worse_and_every_class_keeps_its_limits(alpha, power, most, effects):
    found = [
        optimize(name, alpha=alpha, power=power, max_inflation=most, effects=effects)
        for name in "ABCD"
    ]
    for one in found:
        assert one.type_one_error <= alpha * (1 + 1e-9)
        assert one.design.power >= power - 1e-7
        assert one.inflation_factor <= most * (1 + 1e-9)
    assert max(np.diff([one.average_asn for one in found])) < 0.05


@pytest.mark.parametrize(
    ("alpha", "power", "multiples"),
    # In the last two, going on pays only away from where the two decisions have equal risk.
    [(0.025, 0.9, [0, 0.5, 3]), (0.25, 0.8, [2]), (1e-6, 0.8, [0, 2])],
)
def test_backward_induction_agrees_with_a_direct_search(alpha, power, multiples):
    drift = fixed_drift(alpha, power)

    def judged(x):
        regions = [Region(x[0], x[1], x[2]), Region(1.1, x[3], x[3])]
        return performance(regions, drift * np.array([0, 1, *multiples]))

    best = direct.minimize(
        lambda x: judged(x)[1][2:].mean(),
        [0.5, -0.5, 0.5 + fixed_drift(alpha, 0.5), fixed_drift(alpha, 0.5)],
        method="SLSQP",
        bounds=[(0.05, 1), (-6, 6), (0, 9), (0, 9)],
        constraints={
            "type": "ineq",
            "fun": lambda x: [math.log(alpha / judged(x)[0][0]), judged(x)[0][1] - power],
        },
        options={"ftol": 1e-10},
    )
    effects = [[multiple] for multiple in multiples]
    found = optimize("C", alpha=alpha, power=power, effects=effects, max_inflation=1.1)
    assert found.average_asn == pytest.approx(100 * best.fun, abs=0.02)


def test_heavy_losses_buy_more_power_than_was_asked_for():
    found = optimize("bayes", effects=[(0, 1, 10), (1, 1, 500)])
    assert found.power > 0.95
    assert found.design.power == pytest.approx(found.power)
    assert found.type_one_error == pytest.approx(0.025, abs=1e-5)


@pytest.mark.parametrize("name", ["A", "C", "D"])
def test_a_base_spec_keeps_its_trial_and_gives_the_units(name):
    base, _ = read_spec(CGD_SPEC)
    found = optimize(name, base=CGD_SPEC, effects=[(1,), (0.35, 3)])
    spec = parse_spec(found.spec)
    assert spec.model_dump(exclude={"design"}) == base.model_dump(exclude={"design"})
    events = 4 * (1.959964 + 0.841621) ** 2 / math.log(0.35) ** 2  # Schoenfeld
    assert spec.design.max_information == math.ceil(events * found.inflation_factor)
    assert [(at.multiple, at.weight) for at in found.effects] == [(0, 0.25), (1, 0.75)]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("E", {}, "no class 'E'"),
        ("A", {"looks": 1}, "--looks must be from 2 to 10"),
        ("A", {"alpha": math.nan}, "--alpha"),
        ("C", {"max_inflation": 1}, "--max-inflation"),
        ("C", {"multiple": 2, "effects": [(1,)]}, "not both"),
        ("C", {"effects": [(1, -1)]}, "weight"),
        ("D", {"effects": [(1, 1, 5)]}, "--class bayes"),
        ("bayes", {}, "needs a prior and losses"),
        ("A", {"effects": [(-1,)], "base": CGD_SPEC}, "above 0"),
    ],
)
def test_a_problem_that_cannot_be_solved_is_refused_with_the_cause(name, keys, message):
    with pytest.raises(Refusal, match=message):
        optimize(name, **keys)


def test_the_command_writes_a_spec_that_locks_and_never_overwrites_one(tmp_path):
    out = tmp_path / "best.toml"
    command = "optimize", "--class", "c", "--looks", 3, "--max-inflation", 1.2, "--out", out
    # Jennison and Turnbull, Table 3.
    assert run(*command, "--json").json["average_asn"] == pytest.approx(58.5, abs=0.05)
    assert run("lock", out, tmp_path / "best.trial").status == 0
    out.write_text("mine")
    assert (run(*command).status, out.read_text()) == (2, "mine")


def test_an_effect_that_is_no_number_is_refused():
    ran = run("optimize", "--effect", "0.7,2")
    assert ran.status == 2 and "joined by colons" in ran.err


def test_rounding_a_table_never_takes_it_over_alpha():
    found = optimize("D", looks=3, alpha=1e-6, power=0.999, effects=[(-2,)])
    assert found.design.type_one_error <= 1e-6
