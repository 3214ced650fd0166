import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.errors import Refusal, Undefined
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import Recommendation
from monitor.rules.mueller_schaefer import RULE
from monitor.validation.references.conditional_error_redesign import original, redesigned, seen
from monitor.validation.references.spending import plan_of
from monitor.validation.trials import followed


def after(plan, *looks, history=()):
    situations = followed(plan, [seen(*look) for look in looks], history)
    return [*history, *(look.ruling for look in situations)]


def null_chances(z, now, looks):
    """Of efficacy and of harm in two more looks, by scipy's bivariate normal."""
    gains = [look.information - now for look in looks]
    law = stats.multivariate_normal(cov=[[gains[0]] * 2, gains])
    (high, higher), (low, lower) = (
        [
            max(getattr(look.bounds, side) * look.information**0.5 - z * now**0.5, -1e4)
            for look in looks
        ]
        for side in ("efficacy", "harm")
    )
    first = stats.norm(scale=gains[0] ** 0.5)
    return (
        first.sf(high) + law.cdf([high, 1e4], lower_limit=[low, higher]),
        first.cdf(low) + law.cdf([high, lower], lower_limit=[low, -1e4]),
    )


@pytest.mark.parametrize("z", [-2.0, 0.3, 3.4])
@pytest.mark.parametrize(
    "design", [{}, {"sides": 2, "alpha": 0.05}, {"method": "weighted", "sides": 2}]
)
def test_each_side_keeps_its_conditional_error(design, z):
    old = original(**design)
    new = redesigned(old, after(old, (z, 100)), 700, [0.4, 1])
    expected = null_chances(z, 100, old.looks[1:])
    assert null_chances(z, 100, new.looks[1:]) == pytest.approx(expected, abs=3e-5)


def test_a_conditional_error_above_a_half_is_not_cut_down():
    old = plan_of(max_information=300, looks=[0.9, 1], efficacy={"spending": "power", "rho": 30})
    history = after(old, (2.9, 270))
    new = redesigned(old, history, 300, [1])
    assert new.constants.redesigns[0].conditional_error > 0.9
    assert new.looks[1].bounds.efficacy == pytest.approx(old.looks[1].bounds.efficacy)


def test_a_second_redesign_keeps_the_error_of_the_first():
    old = original()
    history = after(old, (1.0, 100))
    first = redesigned(old, history, 700, [1 / 3, 2 / 3, 1])
    first = Plan.from_json(first.comparison, json.loads(json.dumps(first.to_json())))
    history = after(first, (1.4, 300), history=history)
    second = redesigned(first, history, 1000, [0.5, 1])
    expected = null_chances(1.4, 300, first.looks[2:])
    assert null_chances(1.4, 300, second.looks[2:]) == pytest.approx(expected, abs=3e-5)


def test_amending_twice_between_looks_starts_from_the_same_error():
    old = original()
    history = after(old, (1.0, 100))
    twice = redesigned(redesigned(old, history, 700, [1]), history, 400, [0.5, 1])
    assert twice.to_json() == redesigned(old, history, 400, [0.5, 1]).to_json()


def test_an_amendment_elsewhere_in_the_spec_does_not_restart_the_spending():
    old = original()
    history = after(old, (1.0, 100))
    new = redesigned(old, history, 700, [0.5, 1])
    assert RULE.amend(new.comparison, new, after(new, (1.2, 400), history=history)) == new


@pytest.mark.parametrize(
    ("design", "look", "size", "words"),
    [
        ({"futility": {"z": 0, "binding": True}}, (-0.5, 100), 500, "binding futility"),
        ({}, (1.0, 300), 500, "final look"),
        ({}, (1.0, 100), 90, "must be above 100"),
        ({}, (-12.0, 100), 500, "no type I error left"),
    ],
)
def test_a_redesign_that_cannot_keep_alpha_is_refused(design, look, size, words):
    old = original(**design)
    with pytest.raises(Refusal, match=words):
        redesigned(old, after(old, look), size, [1])


def test_until_it_is_amended_it_is_a_spending_design():
    design = {"sides": 2, "futility": {"z": [-0.2, 0.3]}}
    looks = [seen(1.0, 90), seen(1.5, 215), seen(2.3, 320)]
    ours = followed(original(method="mueller-schaefer", **design), looks)
    theirs = followed(original(**design), looks)
    for one, other in zip(ours, theirs, strict=True):
        assert vars(one.ruling.bounds) == pytest.approx(vars(other.ruling.bounds))
        assert RULE.repeated_p(one) == pytest.approx(
            rule_for(other.plan.comparison).repeated_p(other)
        )
    expected = rule_for(theirs[2].plan.comparison).adjusted(theirs[2])
    assert vars(RULE.adjusted(ours[2])) == pytest.approx(vars(expected))


def test_a_redesign_that_changes_nothing_changes_no_inference():
    old = plan_of(max_information=300, looks=[0.5, 1])
    history = after(old, (1.0, 150))
    (ours,) = followed(redesigned(old, history, 300, [1]), [seen(2.2, 300)], history)
    (theirs,) = followed(old, [seen(2.2, 300)], history)
    assert vars(RULE.adjusted(ours)) == pytest.approx(
        vars(rule_for(old.comparison).adjusted(theirs))
    )
    with pytest.raises(Undefined, match="null hypothesis alone"):
        RULE.repeated_interval(ours)


@pytest.mark.parametrize("idle", [(1.1, 95), (9.0, 100)])
def test_a_look_with_no_new_information_spends_nothing_and_changes_nothing(idle):
    old = original()
    history = after(old, (1.0, 100))
    new = redesigned(old, history, 700, [0.5, 1])
    looks = followed(new, [seen(*look) for look in (idle, (1.2, 400), idle, (2.2, 700))], history)
    plain = followed(new, [seen(1.2, 400), seen(2.2, 700)], history)
    for look, due in zip(looks[::2], (400, 700), strict=True):
        assert look.ruling.recommendation == Recommendation.CONTINUE
        assert look.ruling.next_information == RULE.remaining(look)[0].information == due
        assert "spends nothing" in str(RULE.warnings(look)[0])
    assert [look.ruling.bounds for look in looks[1::2]] == [look.ruling.bounds for look in plain]
    assert RULE.adjusted(looks[-1]) == RULE.adjusted(plain[-1])
    with pytest.raises(Refusal, match="nothing new"):
        followed(new, [replace(seen(*idle), final=True)], history)


def test_a_success_that_all_the_data_contradict_is_flagged():
    old = plan_of(max_information=300, looks=[0.9, 1], efficacy={"spending": "power", "rho": 30})
    history = after(old, (2.9, 270))
    (last,) = followed(redesigned(old, history, 9000, [1]), [seen(-0.5, 9000)], history)
    assert last.ruling.recommendation == Recommendation.EFFICACY
    assert "favours the other side" in str(RULE.warnings(last)[0])


@given(st.floats(-3, 3), st.floats(-5, 5), st.floats(5, 2000), st.sampled_from([1, 2]))
def test_decision_p_value_and_interval_never_contradict(first, second, more, sides):
    old = original(sides=sides)
    history = after(old, (first, 100))
    z = (10 * first + second * math.sqrt(more)) / math.sqrt(100 + more)
    (last,) = followed(redesigned(old, history, 100 + more, [1]), [seen(z, 100 + more)], history)
    choice, found = last.ruling.recommendation, RULE.adjusted(last)
    assert (found.p_value <= 0.025) == (choice != Recommendation.NOT_SIGNIFICANT)
    assert (found.lower > 0) == (choice == Recommendation.EFFICACY)
    assert sides == 1 or (found.upper < 0) == (choice == Recommendation.HARM)
    assert np.all(np.diff([found.lower, found.median, found.upper]) > 0)
