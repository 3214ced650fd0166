"""A redesigned trial's p-value and interval, whatever design it began with."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy import stats

from monitor import lock
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Observation
from monitor.rules import rule_for
from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.mueller_schaefer import RULE
from monitor.validation.references.conditional_error_redesign import original, redesigned
from monitor.validation.references.spending import plan_of
from monitor.validation.trials import followed, planned, seen
from tests.support import write_spec

TABLE = [
    {"look": 1, "fraction": 1 / 3, "futility": 0.2, "efficacy": 2.7}
    | {"switch": [1.3], "next": [1.0, 0.6]},
    {"look": 2, "fraction": 0.6, "futility": 1.0, "efficacy": 2.4, "next": [1.0]},
    {"look": 2, "fraction": 1.0, "efficacy": 2.1},
    {"look": 3, "fraction": 1.0, "efficacy": 2.1},
]
OWN = {"looks": None, "efficacy": None}
DESIGNS = {
    "weighted": {"method": "weighted", "looks": [1 / 3, 2 / 3, 1]},
    "conditional-error": OWN
    | {"method": "conditional-error", "variant": "proschan-hunsberger", "first_stage": 100}
    | {"futility_z": 0.5, "conditional_power": 0.8},
    "glr": OWN | {"method": "glr", "first_stage": 100, "power": 0.8},
    "table": OWN | {"method": "sequentially-planned", "table": TABLE},
    "accrual-stopping": {"method": "accrual-stopping", "efficacy": None, "power": 0.9}
    | {"looks": [1 / 3, 2 / 3, 1], "follow_up": 0.1},
    "lai-shih": {"method": "lai-shih", "efficacy": None, "power": 0.8, "looks": [1 / 3, 2 / 3, 1]},
}


@cache
def first_design(name):
    design = {"alpha": 0.025, "information": "fisher", "max_information": 300}
    design |= {"efficacy": {"spending": "obrien-fleming"}} | DESIGNS[name]
    return planned({"type": "external", "better": "higher"}, _given(design))


def _given(keys):
    return {key: value for key, value in keys.items() if value is not None}


def ended(old, first, z_since, more):
    """One more stage, of this size and with this Z of its own, after a redesign."""
    history, now = [first.ruling], float(first.ruling.information)
    new = redesigned(old, history, now + more, [1])
    z = (first.statistic.z * math.sqrt(now) + z_since * math.sqrt(more)) / math.sqrt(now + more)
    return replace(followed(new, [seen(z, now + more)], history)[0], plan_at=lambda _: old)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("miss", [-0.01, 0.01])
def test_the_p_value_passes_alpha_where_the_redesign_rejects(name, miss):
    old = first_design(name)
    (first,) = followed(old, [seen(1.4, old.looks[0].information)])
    error = rule_for(old.comparison).conditional_power(first, np.zeros(1))[0]
    last = ended(old, first, stats.norm.isf(error) + miss, 400)
    found = RULE.adjusted(last)
    assert (last.ruling.recommendation == Recommendation.EFFICACY) == (miss > 0)
    assert found.p_value == pytest.approx(0.025, abs=6e-4)
    assert (found.p_value < 0.025) == (found.lower > 0) == (miss > 0)
    assert found.lower < found.median < found.upper


@pytest.mark.parametrize("name", ["weighted", "conditional-error", "glr", "table"])
def test_the_tail_at_the_true_effect_is_uniform(name):
    """By quadrature over both stages' Zs: a uniform tail has a mean of 1/2 and a square of 1/3."""
    old, theta = first_design(name), 0.12
    size, bounds = old.looks[0].information, old.looks[0].bounds
    mean = theta * math.sqrt(size)
    low, high = max(bounds.futility, mean - 4.2), bounds.efficacy
    # A stop at the first look has the ordinary tail, which is uniform over its own range.
    above, below = stats.norm.sf(high - mean), stats.norm.sf(low - mean)
    moments = np.array([(above**k + 1 - below**k) / k for k in (2, 3)])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    count = 40 if name == "table" else 8  # a table's tail has steps
    noises = stats.norm.ppf((np.arange(count) + 0.5) / count)
    for start, end, more in ((low, 1.3, 900), (1.3, high, 60)):
        for z, weight in zip(start + (end - start) * (nodes + 1) / 2, weights, strict=True):
            (first,) = followed(old, [seen(z, size)])
            assert not stops(first.ruling.recommendation)
            lasts = (ended(old, first, theta * more**0.5 + noise, more) for noise in noises)
            tails = np.array([RULE.ordering(last).above(theta) for last in lasts])
            mass = weight * (end - start) / 2 * stats.norm.pdf(z - mean)
            moments += mass * np.array([tails.mean(), np.square(tails).mean()])
    assert moments == pytest.approx([1 / 2, 1 / 3], abs=3e-3)


@pytest.mark.parametrize("name", ["weighted", "conditional-error"])
def test_a_redesign_that_changes_nothing_gives_the_first_design_s_own_result(name):
    old = first_design(name)
    if name == "weighted":
        old = plan_of(method="weighted", max_information=300, looks=[1 / 3, 1])
    first, theirs = followed(old, [seen(1.4, 100), seen((14 + 2 * 200**0.5) / 300**0.5, 300)])
    expected = vars(rule_for(old.comparison).adjusted(theirs))
    assert vars(RULE.adjusted(ended(old, first, 2.0, 200))) == pytest.approx(expected, abs=1e-6)


def test_a_limit_can_lie_where_the_image_leaps_over_a_look_that_was_ruled_out():
    old = first_design("table")
    (first,) = followed(old, [seen(1.0, 100)])
    found = [RULE.adjusted(ended(old, first, z, 500)) for z in np.arange(1.8, 4.4, 0.2)]
    assert np.all(np.diff([[x.lower, x.median, x.upper] for x in found], axis=0) > 0)


def test_non_binding_futility_counts_as_in_the_spending_design():
    design, looks = {"futility": {"z": [0.8, 1.0]}}, [seen(1.0, 90), seen(1.5, 215), seen(1.4, 320)]
    ours, theirs = (
        followed(original(method=m, **design), looks)[-1] for m in ("mueller-schaefer", "spending")
    )
    expected = rule_for(theirs.plan.comparison).adjusted(theirs)
    assert vars(RULE.adjusted(ours)) == pytest.approx(vars(expected), abs=1e-6)
    assert expected.median > RULE.ordering(ours).invert(0.025)[0] + 0.005


def test_the_futility_bound_of_the_design_before_a_redesign_counts_too():
    old = plan_of(max_information=300, looks=[1 / 3, 1], futility={"z": 1.0})
    first, theirs = followed(old, [seen(1.4, 100), seen((14 + 200**0.5) / 300**0.5, 300)])
    expected = vars(rule_for(old.comparison).adjusted(theirs))
    assert vars(RULE.adjusted(ended(old, first, 1.0, 200))) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("responses", "rejects"), [(9, False), (16, True)])
def test_simon_s_design_can_be_redesigned(responses, rejects):
    endpoint = {"type": "binary", "better": "higher", "null": 0.1, "alternative": 0.3, "arms": 1}
    design = {"method": "simon", "alpha": 0.05, "power": 0.8, "criterion": "optimal"}
    old = planned(endpoint, design)

    def counts(size, events):
        return Observation(statistic=from_groups(old.comparison, (Group.of_events(size, events),)))

    history = [followed(old, [counts(10, 2)])[0].ruling]
    (last,) = followed(redesigned(old, history, 70, [1]), [counts(70, responses)], history)
    found = RULE.adjusted(replace(last, plan_at=lambda _: old))
    assert (found.p_value < 0.05) == (found.lower > 0) == rejects
    assert found.lower < responses / 70 - 0.1 < found.upper


ONE_RATE = {"type": "binary", "better": "higher", "null": 0.8, "alternative": 0.95, "arms": 1}
LAI_SHIH = {"method": "lai-shih", "alpha": 0.025, "power": 0.9, "looks": [0.33, 0.66, 1]}
LAI_SHIH |= {"information": "subjects", "max_information": 48, "epsilon_futility": 0.3}


def test_a_redesign_of_one_rate_takes_the_conditional_error_of_its_counts(tmp_path):
    def spec(name, design):
        tables = {"trial": {"id": "T"}, "endpoint": ONE_RATE, "design": design}
        tables["data"] = {"subject": "id", "outcome": "y"}
        (tmp_path / name).write_text(tomli_w.dumps(tables))
        return tmp_path / name

    rows = pd.DataFrame({"id": range(80), "y": [0] * 2 + [1] * 30 + [0] * 7 + [1] * 41})
    trial = lock(spec("old.toml", LAI_SHIH), tmp_path / "t.trial")
    for size in (16, 32):
        trial.look(rows[:size])
        trial.decide("continue", "No bound is crossed")
    design = {"method": "mueller-schaefer", "alpha": 0.025, "information": "subjects"}
    design |= {"max_information": 80, "looks": [1.0], "efficacy": {"spending": "pocock"}}
    trial.amend(spec("new.toml", design), "A smaller effect matters")
    look = trial.look(rows)
    # The first design needed 45 of 48, and so 15 of its last 16.
    z = stats.norm.isf(stats.binom.sf(14, 16, 0.8))
    before = trial.status().looks[1].statistic["z"]
    assert look.efficacy_bound == pytest.approx((before * 32**0.5 + z * 48**0.5) / 80**0.5)
    assert look.recommendation == "not_significant" and look.adjusted.p_value > 0.025
    assert trial.verify().ok


@pytest.mark.parametrize("keys", [{}, {"sides": 2, "alpha": 0.05}])
@pytest.mark.parametrize("firsts", [[(16, 14)], [(16, 14), (32, 30)]])
def test_one_rates_p_value_after_a_redesign_is_on_the_side_of_its_decision(keys, firsts):
    old = planned(ONE_RATE, LAI_SHIH | keys)

    def counts(size, events):
        return Observation(statistic=from_groups(old.comparison, (Group.of_events(size, events),)))

    history = [look.ruling for look in followed(old, [counts(*look) for look in firsts])]
    new, ends = redesigned(old, history, 80, [1]), []
    for events in range(68, 77):
        (last,) = followed(new, [counts(80, events)], history)
        found = RULE.adjusted(replace(last, plan_at=lambda _: old))
        ends.append(last.ruling.recommendation == Recommendation.EFFICACY)
        assert (found.p_value < old.comparison.design.alpha) == (found.lower > 0) == ends[-1]
        assert found.lower < events / 80 - 0.8 < found.upper
    assert set(ends) == {False, True}


def test_a_live_trial_has_the_plan_that_it_began_with(tmp_path):
    design = DESIGNS["glr"] | {"max_information": 300}
    trial = lock(write_spec(tmp_path / "old.toml", design=design), tmp_path / "t.trial")
    trial.look(z=1.4, information=100)
    design = {"method": "mueller-schaefer", "max_information": 500, "looks": [1.0]}
    trial.amend(write_spec(tmp_path / "new.toml", design=design), "A smaller effect matters")
    look = trial.look(z=3.0, information=500)
    assert look.adjusted.p_value < 0.025 and 0 < look.adjusted.ci[0] < look.estimate
    assert trial.verify().ok
