"""Classical bounds keep alpha in seeded trials through the live rule, on plan and off it."""

from collections.abc import Iterator

from monitor.validation.check import Check
from monitor.validation.references.classical import plan_of
from monitor.validation.trials import Keys, level, normal, off_target

_DESIGNS: dict[str, Keys] = {
    "Haybittle-Peto": {"shape": "haybittle-peto"},
    "triangular": {"shape": "triangular", "binding": True},
    "two-sided Pocock": {"shape": "pocock", "sides": 2, "alpha": 0.05},
    "O'Brien-Fleming": {"shape": "obrien-fleming"},
    "Wang-Tsiatis": {"shape": "wang-tsiatis", "delta": 0.25},
    "power family": {"shape": "power-family", "delta": 0.25, "binding": True},
    "truncated SPRT": {"shape": "sprt", "binding": True},
    "2-SPRT": {"shape": "2-sprt", "binding": True},
    "given bounds": {
        "shape": "given",
        "efficacy_bounds": ["none", 2.8, 2.5, 2.0],
        "futility_bounds": [0, "none", 1],
        "binding": True,
    },
}


def looks_off_plan() -> Iterator[Check]:
    for name in list(_DESIGNS)[:2]:
        yield level(f"{name}, looks off plan", plan_of(**_DESIGNS[name]), off_target, 50_000)


def every_shape_at_alpha() -> Iterator[Check]:
    for name, keys in _DESIGNS.items():
        yield level(f"{name}, looks on plan", plan_of(**keys), normal(0))
        yield level(f"{name}, looks off plan", plan_of(**keys), off_target)


QUICK = (looks_off_plan,)
FULL = (every_shape_at_alpha,)
