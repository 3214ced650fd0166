import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from monitor.errors import SpecError, Undefined
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import regions_of
from monitor.rules.base.ruling import Recommendation
from monitor.sequential.walk import crossings
from monitor.validation.references.classical import plan_of
from monitor.validation.references.spending import monitored

GIVEN = {
    "shape": "given",
    "efficacy_bounds": ["none", 2.8, 2.5, 2.0],
    "futility_bounds": [0, "none", 1],
    "binding": True,
}
SHAPES = [
    {"shape": "pocock", "sides": 2},
    {"shape": "obrien-fleming"},
    {"shape": "wang-tsiatis", "delta": 0.7},
    {"shape": "haybittle-peto", "sides": 2},
    {"shape": "power-family", "delta": 0, "delta_futility": 0.5},
    {"shape": "triangular", "binding": True},
    {"shape": "sprt"},
    {"shape": "2-sprt", "intermediate": 0.4, "binding": True},
    GIVEN,
    GIVEN | {"binding": False, "sides": 2, "alpha": 0.06},
]


@pytest.mark.parametrize("keys", SHAPES, ids=lambda keys: keys["shape"])
def test_looks_on_plan_get_the_planned_bounds(keys):
    plan = plan_of(**keys)
    taken = monitored(plan, [look.information for look in plan.looks])
    foreseen = rule_for(plan.comparison).remaining(taken[0])
    for planned, live in zip(plan.looks, taken, strict=True):
        assert vars(live.ruling.bounds) == pytest.approx(vars(planned.bounds), abs=1e-8)
    for planned, ahead in zip(plan.looks[1:], foreseen, strict=True):
        assert vars(ahead.bounds) == pytest.approx(vars(planned.bounds), abs=1e-8)


@given(
    st.sampled_from(SHAPES),
    st.lists(st.integers(2, 99), max_size=7, unique=True),
    st.integers(1, 60),
)
def test_no_schedule_of_looks_changes_the_type_one_error(keys, interims, last_stage):
    plan = plan_of(**keys)
    sizes = [*sorted(interims), max(interims, default=0) + last_stage]
    verdicts = [look.ruling for look in monitored(plan, sizes, final=True)]
    design = plan.comparison.design
    alpha = design.sides * crossings(regions_of(verdicts, design.binding), 0.0)[0].sum()
    # Binding futility can leave too few paths to spend the rest, which only lowers the error.
    assert alpha <= plan.constants.type_one_error + 1e-10
    if not design.binding:
        assert alpha == pytest.approx(plan.constants.type_one_error, abs=1e-10)


def test_a_late_look_gains_no_bound_that_the_protocol_left_out():
    first, second = (look.ruling.bounds for look in monitored(plan_of(**GIVEN), [34, 60]))
    assert (first.efficacy, second.futility) == (math.inf, -math.inf)
    assert math.isfinite(first.futility) and math.isfinite(second.efficacy)


def test_haybittle_peto_keeps_its_bound_at_unplanned_looks():
    taken = monitored(plan_of(shape="haybittle-peto"), [7, 21, 40, 66, 90, 100])
    assert [look.ruling.bounds.efficacy for look in taken[:-1]] == pytest.approx([3] * 5)


def test_haybittle_peto_cannot_use_up_alpha_before_the_end():
    taken = monitored(plan_of(shape="haybittle-peto", interim_bound=2.7), range(4, 101, 4))
    assert taken[-2].ruling.alpha_spent == pytest.approx(0.0125)
    assert taken[-1].ruling.bounds.efficacy < 2.25  # the bound of a lone test at 0.0125


def test_bounds_over_alpha_are_refused_with_their_error_and_a_bound_that_works():
    keys = {"shape": "given", "looks": [0.5, 1]}
    # 1 - P(both below 1.96) at correlation sqrt(1/2) is 0.04156, by R's mvtnorm.
    with pytest.raises(SpecError, match=r"type I error of 0\.0415") as refusal:
        plan_of(**keys, efficacy_bounds=[1.96, 1.96])
    last = float(re.search(r"to (\d\.\d+)", str(refusal.value))[1])
    assert plan_of(**keys, efficacy_bounds=[1.96, last]).constants.type_one_error <= 0.025


def test_a_cautious_bound_is_never_contradicted_by_its_p_values():
    plan = plan_of(shape="given", looks=[1], efficacy_bounds=[2.5])
    assert "unused" in str(plan.warnings[0])
    rule, (look,) = rule_for(plan.comparison), monitored(plan, [100], [2.3])
    assert look.ruling.recommendation == Recommendation.NOT_SIGNIFICANT
    assert rule.repeated_p(look) == pytest.approx(0.025 * ndtr(-2.3) / ndtr(-2.5))
    with pytest.raises(Undefined):
        rule.adjusted(look)


def test_an_overrun_that_falls_back_inside_the_bounds_keeps_its_p_value():
    plan = plan_of(shape="pocock", looks=[0.5, 1], max_information=100)
    (overrun,) = monitored(plan, [55], [2.1])
    assert overrun.ruling.recommendation == Recommendation.CONTINUE
    assert rule_for(plan.comparison).adjusted(overrun).p_value == pytest.approx(ndtr(-2.1))


def test_a_look_without_new_information_spends_nothing():
    plan = plan_of(shape="triangular")
    _, idle, later = monitored(plan, [30, 29, 55])
    assert idle.ruling.bounds.efficacy == math.inf
    assert later.ruling.bounds.efficacy == pytest.approx(plan.looks[1].bounds.efficacy)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": "wang-tsiatis"}, "needs 'delta'"),
        ({"shape": "pocock", "delta": 0.2}, "'delta' belongs"),
        ({"shape": "pocock", "binding": True}, "no futility bound"),
        ({"shape": "triangular", "sides": 2}, "one-sided"),
        ({"shape": "sprt", "power": None}, "needs 'power'"),
        ({"shape": "haybittle-peto", "interim_bound": 2}, "spend it all"),
        (GIVEN | {"efficacy_bounds": [3, 2]}, "each of the 4 looks"),
        (GIVEN | {"efficacy_bounds": [3, 3, 3, "none"]}, "must be a number"),
        (GIVEN | {"efficacy_bounds": [3, "no", 3, 2]}, 'or "none"'),
        (GIVEN | {"efficacy_bounds": [-3, -3, -3, -2]}, "above 0"),
        (GIVEN | {"futility_bounds": [0, 0, 0, 0]}, "futility meets efficacy"),
        (GIVEN | {"futility_bounds": [0, 3, 1]}, "no later look"),
    ],
)
def test_a_design_that_cannot_be_is_refused_with_the_cause(keys, message):
    with pytest.raises(SpecError, match=message):
        plan_of(**keys)
