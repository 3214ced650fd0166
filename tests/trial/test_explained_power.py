"""What a look's explanation says of conditional power is what the look itself gives."""

import re

import pytest

from tests.support import RATES, rate_rows

OWN = {"method": "conditional-error", "first_stage": 200, "futility_z": 0.5}
OWN |= {"conditional_power": 0.8, "looks": None, "efficacy": None, "max_information": 4000}
RESIZE = {"rule": "conditional-power", "cap": 4000, "power": 0.9}


def first_look(locked, design):
    trial = locked(**RATES | {"design": RATES["design"] | design})
    return trial.look(rate_rows((30, 100, 42, 100)))


@pytest.mark.parametrize(
    ("design", "target"),
    [
        (OWN | {"variant": "proschan-hunsberger"}, 0.8),
        ({"method": "weighted", "resize": RESIZE}, 0.9),
        (OWN | {"variant": "li"}, None),
    ],
)
def test_the_explanation_ends_with_the_look_s_own_conditional_power(locked, design, target):
    look = first_look(locked, design)
    power = look.conditional_power.observed
    assert f"at the estimate is {power:.1%}" in look.explanation[-1]
    assert power == pytest.approx(target, abs=0.01) if target else power > 0.85


def test_a_size_that_stays_has_one_conditional_power(locked):
    resize = RESIZE | {"rule": "promising-zone", "zone": [0.1, 0.2]}
    look = first_look(locked, {"method": "weighted", "resize": resize})
    said = re.findall(r"\d+\.\d%", " ".join(look.explanation))
    assert said == [f"{look.conditional_power.observed:.1%}"] * 2
