import math

import pytest
from pytest import approx

from monitor.endpoints.reported import reported
from monitor.errors import DataError
from tests.endpoints.builders import make_spec

EVENTS = make_spec("external", "lower", unit="events", null=1.2, design={"allocation": 2})
FISHER = make_spec("external", unit="fisher")
RATES = make_spec("binary")


def test_a_z_is_not_turned_round_by_better_or_the_margin():
    found = reported(EVENTS, z=2, information=90)
    assert (found.z, found.information, found.fisher) == approx((2, 90, 20))
    assert found.theta_at(0) == approx(2 / math.sqrt(20))


def test_a_ratio_is_tested_on_the_log_scale_against_the_margin():
    found = reported(EVENTS, estimate=0.8, se=0.2, information=90)
    assert (found.z, found.information, found.fisher) == approx((math.log(1.5) / 0.2, 90, 25))


def test_fisher_information_comes_from_the_standard_error():
    found = reported(FISHER, estimate=-1, se=0.5)
    assert (found.z, found.information) == (-2, 4)


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_a_z_without_a_planning_variance_is_given_no_made_up_effect(kind):
    found = reported(make_spec(kind), z=2, information=100)
    assert found.z == 2 and math.isnan(found.theta) and math.isnan(found.theta_at(1.96))


@pytest.mark.parametrize(
    ("spec", "given", "reason"),
    [
        (FISHER, {}, "either --z"),
        (FISHER, {"z": 1}, "not --z"),
        (FISHER, {"z": 1, "information": 4, "se": 0.5}, "not --z and --information and --se"),
        (FISHER, {"z": math.nan, "information": 4}, "--z must be a finite"),
        (FISHER, {"z": 1e6, "information": 4}, "--z is 1e"),
        (FISHER, {"z": 1, "information": 0}, "--information must"),
        (FISHER, {"estimate": 1, "se": 0}, "--se must"),
        (FISHER, {"estimate": 1e300, "se": 1e-10}, "same units"),
        (FISHER, {"estimate": 1, "se": 1, "information": 4}, "Leave out --information"),
        (EVENTS, {"z": 1, "information": 0.5}, "not a fraction"),
        (EVENTS, {"estimate": 0.8, "se": 0.2}, "with --information"),
        (EVENTS, {"estimate": -0.2, "se": 0.2, "information": 9}, "--estimate is a ratio"),
        (RATES, {"estimate": 12, "se": 4, "information": 90}, "10% as 0.1"),
    ],
)
def test_wrong_input_is_refused_by_its_flag(spec, given, reason):
    with pytest.raises(DataError, match=reason):
        reported(spec, **given)
