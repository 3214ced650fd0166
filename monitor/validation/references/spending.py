"""Bounds and inference of error-spending designs, through the live rule."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np

from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.validation.check import Check
from monitor.validation.trials import EXTERNAL, Keys, followed, planned, seen

_RECURSION = "an independent Gauss-Legendre recursion"
_GSDESIGN = "gsDesign 3.11 (r = 80)"
_BOTH = f"{_RECURSION}, within 1e-5 of {_GSDESIGN}"
_RPACT = "rpact 4.5"
_OBF = {"spending": "obrien-fleming"}


def plan_of(**design: Any) -> Plan:
    """A one-sided design at 0.025 on 100 units of information, unless `design` says otherwise."""
    defaults = {"alpha": 0.025, "max_information": 100, "looks": [0.5, 1], "efficacy": _OBF}
    return planned(EXTERNAL, {"method": "spending", "information": "fisher", **defaults, **design})


def monitored(
    plan: Plan,
    information: Sequence[float],
    z: Sequence[float] = (),
    final: bool = False,
    cutoffs: Sequence[str] = (),
) -> list[Situation]:
    """Take a look at each information. `final` makes the last one so."""
    looks = [
        seen(
            z[index] if z else 0.5,
            size,
            final=final and index == len(information) - 1,
            cutoff=date.fromisoformat(cutoffs[index]) if cutoffs else None,
        )
        for index, size in enumerate(information)
    ]
    return followed(plan, looks, refusing=False)


def _each(
    name: str, source: str, expected: Sequence[float], obtained: Sequence[float], tolerance: float
) -> Iterator[Check]:
    for number, (theirs, ours) in enumerate(zip(expected, obtained, strict=True), 1):
        yield Check(f"{name} {number}", source, theirs, float(ours), tolerance)


# Name, source, design, whether the last look is declared final; information and bound by look.
_OFF_PLAN: list[tuple[str, str, Keys, bool, dict[float, float]]] = [
    (
        "Looks 0.1% apart",
        _RECURSION,
        {"max_information": 1000},
        False,
        {500: 2.9625880427, 501: 3.0079982589, 995: 1.9750484674, 1000: 2.0398917781},
    ),
    (
        "A look at 2%",
        _RECURSION,
        {},
        False,
        {2: 15.8054890482, 5: 9.9551455775, 10: 6.9913517071, 50: 2.9625880428, 100: 1.9685956406},
    ),
    ("Overrun", _BOTH, {}, False, {50: 2.9625880427, 120: 1.9715117722}),
    (
        "Short final look",
        _BOTH,
        {"max_information": 57, "looks": [0.65, 1.0]},
        True,
        {37: 2.548938039, 56: 1.9880307001},
    ),
    (
        "KEYNOTE-189 survival",
        _BOTH,
        {"alpha": 0.0155, "max_information": 416, "looks": [0.577, 0.798, 1.0]},
        False,
        {235: 3.0161654188},
    ),
    (
        "Two-sided",
        _BOTH,
        {"alpha": 0.05, "sides": 2, "max_information": 230, "looks": [0.66, 1.0]},
        False,
        {152: 2.522235794},
    ),
    (
        "Unplanned looks, O'Brien-Fleming",
        _BOTH,
        {},
        False,
        {52: 2.8973107114, 68: 2.5130955845, 84: 2.245221886, 111: 2.0846398886},
    ),
    (
        "Unplanned looks, two-sided Pocock",
        _BOTH,
        {"alpha": 0.05, "sides": 2, "efficacy": {"spending": "pocock"}},
        False,
        {36: 2.2558902366, 40: 2.4844435622, 48: 2.4955503682, 76: 2.3397680679, 100: 2.3502536147},
    ),
    (
        "Unplanned looks, rho = 2",
        _BOTH,
        {"efficacy": {"spending": "power", "rho": 2}},
        False,
        {24: 2.9802640632, 28: 3.0358291745, 52: 2.5439132997, 111: 2.0341691522},
    ),
    (
        "Unplanned looks, two-sided rho = 1",
        _BOTH,
        {"alpha": 0.05, "sides": 2, "efficacy": {"spending": "power", "rho": 1}},
        True,
        {40: 2.326347874, 52: 2.4556631154, 68: 2.39245847, 97: 2.206527395},
    ),
    (
        "Unplanned looks, Hwang-Shih-DeCani",
        _BOTH,
        {"efficacy": {"spending": "hwang-shih-decani", "gamma": -4}},
        True,
        {48: 2.7803409062, 84: 2.2670864057, 99: 2.0238927112},
    ),
]


def bounds_off_plan() -> Iterator[Check]:
    for name, source, design, final, bounds in _OFF_PLAN:
        looks = monitored(plan_of(**design), list(bounds), final=final)
        ours = [look.ruling.bounds.efficacy for look in looks]
        yield from _each(f"{name}: bound", source, list(bounds.values()), ours, 1e-8)


def calendar_time() -> Iterator[Check]:
    plan = plan_of(
        alpha=0.05,
        sides=2,
        max_information=400,
        efficacy={"spending": "power", "rho": 1},
        spending_time="calendar",
        start="1978-06-01",
        end="1982-05-11",
    )
    days = ["1979-04-27", "1979-09-24", "1980-02-21", "1980-09-18", "1981-03-17", "1981-09-13"]
    looks = monitored(plan, [56, 77, 126, 177, 247, 318], cutoffs=days)
    bounds = [2.5284011939, 2.5903252415, 2.6328678013, 2.5036627496, 2.5073590015, 2.4656095315]
    ours = [look.ruling.bounds.efficacy for look in looks]
    yield from _each("Beta-Blocker Heart Attack Trial: bound", _BOTH, bounds, ours, 1e-8)


def _beta_spending(
    name: str, plan: Plan, inflation: float, bounds: list[float], actual: dict[float, list[float]]
) -> Iterator[Check]:
    """Bounds are listed as efficacy then futility, look by look."""
    yield Check(f"{name}: inflation", _GSDESIGN, inflation, plan.inflation_factor or 0, 1e-4)
    ours = [bound for look in plan.looks for bound in (look.bounds.efficacy, look.bounds.futility)]
    yield from _each(f"{name}: planned bound", _GSDESIGN, bounds, ours, 1e-4)
    for look, theirs in zip(monitored(plan, list(actual)), actual.values(), strict=True):
        ours = [look.ruling.bounds.efficacy, look.ruling.bounds.futility]
        yield from _each(
            f"{name} at {look.ruling.information}: bound", _GSDESIGN, theirs, ours, 1e-4
        )


def beta_spending() -> Iterator[Check]:
    squared = {"spending": "power", "rho": 2}
    yield from _beta_spending(
        "Binding futility",
        plan_of(
            looks=[0.25, 0.5, 0.75, 1],
            power=0.8,
            efficacy=squared,
            futility=squared | {"binding": True},
        ),
        1.0870630815,
        [2.955167, -0.780904, 2.559331, 0.365770, 2.298966, 1.233595, 2.043891, 2.043891],
        {31: [2.819824, -0.443789], 44: [2.697735, 0.074475], 80: [2.216888, 1.419403]},
    )
    yield from _beta_spending(
        "Non-binding futility",
        plan_of(looks=[0.4, 0.7, 1], power=0.9, futility=_OBF),
        1.0683433757,
        [3.356869, -0.234350, 2.444542, 1.122793, 2.000539, 2.000539],
        {35: [3.612789, -0.564972], 62: [2.622294, 0.826339], 81: [2.276627, 1.432257]},
    )


def _inference(
    name: str, looks: list[Situation], repeated: list[list[float]], adjusted: list[float]
) -> Iterator[Check]:
    rule = rule_for(looks[0].plan.comparison)
    for number, (look, theirs) in enumerate(zip(looks, repeated, strict=True), 1):
        ours = [rule.repeated_p(look), *rule.repeated_interval(look)]
        for part, expected, obtained in zip(("p", "lower", "upper"), theirs, ours, strict=True):
            yield Check(f"{name}: repeated {part} {number}", _RPACT, expected, obtained, 1e-5)
    for (part, obtained), expected in zip(
        vars(rule.adjusted(looks[-1])).items(), adjusted, strict=True
    ):
        yield Check(f"{name}: stagewise {part}", _RPACT, expected, obtained, 1e-5)


def inference() -> Iterator[Check]:
    plan = plan_of(max_information=50, looks=[0.25, 0.55, 0.8, 1])
    looks = monitored(plan, [12.5, 27.5, 40], [1.0, 1.8, 2.7])
    yield from _inference(
        "O'Brien-Fleming",
        looks,
        [
            [0.4809313202, -0.9426111562, 1.5082965172],
            [0.1210306118, -0.191889955, 0.8783830193],
            [0.0092449467, 0.0670405252, 0.7867744424],
        ],
        [0.0049447195, 0.4187773423, 0.1021147133, 0.7314695149],
    )
    power = rule_for(plan.comparison).conditional_power(
        looks[1], np.array([0.4, 1.8 / 27.5**0.5, 0])
    )
    theirs = [0.8210926636, 0.7436343397, 0.1760890787]
    yield from _each("Conditional power, effect", _RPACT, theirs, list(power), 1e-6)
    plan = plan_of(max_information=50, looks=[0.3, 0.6, 1], efficacy={"spending": "pocock"})
    yield from _inference(
        "Pocock",
        monitored(plan, [15, 30], [1.6, 2.6]),
        [[0.131812832, -0.1837950851, 1.0100315322], [0.0120792611, 0.0509440958, 0.8984415864]],
        [0.0133564614, 0.4504135486, 0.0563236058, 0.8188386996],
    )


QUICK = (bounds_off_plan, calendar_time, beta_spending, inference)
