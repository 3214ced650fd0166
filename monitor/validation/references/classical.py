"""Classical bounds, against rpact and the formulas of Lai's lecture."""

import math
from collections.abc import Iterator
from typing import Any

from scipy.special import ndtri

from monitor.rules.base.plan import Plan
from monitor.validation.check import Check
from monitor.validation.trials import EXTERNAL, Keys, constants, planned

_RPACT = "rpact 3.3.4"
_TWO_SIDED = {"alpha": 0.05, "sides": 2, "looks": [0.2, 0.4, 0.6, 0.8, 1]}

# The keys, the efficacy bounds, the futility bounds and the inflation factor at 90% power.
_SHAPES: dict[str, tuple[Keys, list[float], list[float], float]] = {
    "Pocock, two-sided": ({"shape": "pocock", **_TWO_SIDED}, [2.413176] * 5, [], 1.206603),
    "O'Brien-Fleming, two-sided": (
        {"shape": "obrien-fleming", **_TWO_SIDED},
        [4.561742, 3.225639, 2.633723, 2.280871, 2.040073],
        [],
        1.026486,
    ),
    "O'Brien-Fleming": (
        {"shape": "obrien-fleming"},
        [3.714935, 2.743661, 2.274924, 2.034753],
        [],
        1.024353,
    ),
    "Wang-Tsiatis": (
        {"shape": "wang-tsiatis", "delta": 0.25},
        [2.867933, 2.464669, 2.244279, 2.122508],
        [],
        1.060288,
    ),
    "Haybittle-Peto": ({"shape": "haybittle-peto"}, [3, 3, 3, 1.979147], [], 1.008435),
    "Pampallona-Tsiatis, binding": (
        {"shape": "power-family", "delta": 0.1, "delta_futility": 0.3, "binding": True},
        [3.202432, 2.512947, 2.163179, 1.978465],
        [-0.020579, 0.879917, 1.539138],
        1.167517,
    ),
    "Pampallona-Tsiatis, non-binding": (
        {"shape": "power-family", "delta": 0.25},
        [2.867933, 2.464669, 2.244279, 2.122508],
        [-0.02871, 0.952005, 1.656844],
        1.236933,
    ),
}


def plan_of(**design: Any) -> Plan:
    """One-sided at 0.025 with 90% power and 100 units of information, unless `design` says not."""
    defaults = {"alpha": 0.025, "power": 0.9, "max_information": 100, "looks": [0.3, 0.55, 0.8, 1]}
    return planned(EXTERNAL, {"method": "classical", "information": "fisher", **defaults, **design})


def shapes_against_rpact() -> Iterator[Check]:
    for name, (keys, efficacy, futility, inflation) in _SHAPES.items():
        plan = plan_of(**keys)
        for kind, bounds in (("efficacy", efficacy), ("futility", futility)):
            for number, (theirs, look) in enumerate(zip(bounds, plan.looks, strict=False), 1):
                ours = getattr(look.bounds, kind)
                yield Check(f"{name}: {kind} bound {number}", _RPACT, theirs, ours, 1e-5)
        yield Check(f"{name}: inflation", _RPACT, inflation, plan.inflation_factor or 0, 1e-5)


def given_bounds_against_rpact() -> Iterator[Check]:
    """rpact's O'Brien-Fleming bounds for alpha 0.025 under these binding futility bounds."""
    plan = plan_of(
        shape="given",
        efficacy_bounds=[3.701394, 2.733661, 2.266632, 2.027337],
        futility_bounds=[-0.5, 0, 0.5],
        binding=True,
        alpha=0.0251,
    )
    yield Check(
        "Given bounds: type I error", _RPACT, 0.025, constants(plan)["type_one_error"], 1e-7
    )


def triangular_against_whitehead() -> Iterator[Check]:
    """Whitehead and Stratton's test of -mu against mu, with errors alpha, as Lai gives it.

    It stops when |S| >= log(1 / (2 alpha)) / mu - 0.583 sqrt(group) - mu n / 2. With the lines
    meeting at n = 1 that is a quadratic for mu, and the last bound for Z is mu. The 0.583 is an
    approximation for many looks, where ours is exact.
    """
    for looks in (5, 10, 20):
        overshoot = 0.583 / math.sqrt(looks)
        mu = math.sqrt(overshoot**2 + 2 * math.log(1 / 0.05)) - overshoot
        fractions = [(look + 1) / looks for look in range(looks)]
        for shape in ("triangular", "2-sprt"):
            plan = plan_of(shape=shape, power=0.975, binding=True, looks=fractions)
            ours, source = plan.looks[-1].bounds.efficacy, "Lai (2011), part 2"
            yield Check(f"{shape}, {looks} looks: last bound", source, mu, ours, 0.005)


def sprt_against_wald() -> Iterator[Check]:
    """At each interim bound, the likelihood ratio of the design effect to the null is Wald's."""
    plan = plan_of(shape="sprt", binding=True)
    drift = math.sqrt(plan.inflation_factor or 0) * float(ndtri(0.9) - ndtri(0.025))
    for number, look in enumerate(plan.looks[:-1], 1):
        mean = drift * math.sqrt(look.information / plan.max_information)
        for kind, ratio in (("efficacy", 0.9 / 0.025), ("futility", 0.1 / 0.975)):
            ours = math.exp(getattr(look.bounds, kind) * mean - mean**2 / 2)
            name = f"Truncated SPRT: likelihood ratio at {kind} bound {number}"
            yield Check(name, "Wald's thresholds", ratio, ours, 1e-6)


QUICK = (
    shapes_against_rpact,
    given_bounds_against_rpact,
    triangular_against_whitehead,
    sprt_against_wald,
)
