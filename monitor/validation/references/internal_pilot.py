"""Internal pilots against Bartroff and Lai's Table 4, and against alpha."""

from collections.abc import Iterator
from typing import Any

from monitor.rules.base.plan import Plan
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.trials import MEANS, RATES, Keys

SOURCE = "Bartroff and Lai 2008, Table 4"

_VARIANTS = ("stein", "wittes-brittain", "birkett-day")
# For each difference and multiple of the planned SD, power (%) and expected size for each arm.
_TABLE_4 = {
    (0, 0.5): ((5.0, 5.0), (4.9, 9.0), (5.0, 5.0)),
    (0, 1): ((5.0, 10.1), (5.4, 10.1), (6.0, 10.1)),
    (0.6, 1): ((53.0, 10.1), (59.5, 10.1), (55.4, 10.1)),
    (1.2, 1): ((96.6, 10.1), (98.0, 10.1), (95.8, 10.1)),
    (0, 2): ((5.0, 38.2), (5.5, 38.2), (5.5, 38.2)),
    (0.6, 2): ((50.3, 38.1), (50.0, 38.2), (49.7, 38.2)),
    (1.2, 2): ((95.2, 38.1), (89.1, 38.2), (91.3, 38.2)),
    (0, 3): ((5.0, 85.2), (5.3, 85.2), (5.3, 85.3)),
    (0, 5): ((5.0, 236), (5.4, 235), (5.4, 236)),
    (0, 10): ((5.0, 942), (5.4, 940), (3.8, 943)),
}


def plan_of(variant: str, endpoint: Keys | None = None, **design: Any) -> Plan:
    """By default the cholesterol trial of Table 4."""
    usual = {"method": "internal-pilot", "alpha": 0.05, "power": 0.95, "first_stage": 10}
    endpoint = endpoint or MEANS | {"alternative": 1.2, "sd": 0.7}
    return trials.planned(endpoint, usual | {"variant": variant} | design)


def stein() -> Iterator[Check]:
    plan = plan_of("stein")
    yield Check("Planned size for each arm", SOURCE, 9, plan.max_information / 2, 0)
    for difference, multiple in ((0, 1), (0.6, 2)):
        draw = trials.means(difference, 0.7 * multiple)
        name, printed = f"Stein at ({difference}, {multiple} SD)", _TABLE_4[difference, multiple][0]
        yield from trials.simulated_beside_table(name, SOURCE, printed, plan, draw)


def table_4() -> Iterator[Check]:
    plans = [plan_of(variant) for variant in _VARIANTS]
    for (difference, multiple), row in _TABLE_4.items():
        draw = trials.means(difference, 0.7 * multiple)
        for variant, plan, printed in zip(_VARIANTS, plans, row, strict=True):
            name = f"{variant} at ({difference}, {multiple} SD)"
            yield from trials.simulated_beside_table(name, SOURCE, printed, plan, draw)


def type_one_errors() -> Iterator[Check]:
    for variant in (*_VARIANTS, "blinded"):
        for sd in (0.7, 1.4):
            name, draw = f"{variant}, pilot of 10, SD {sd}", trials.means(0.0, sd)
            yield trials.type_one_error(name, plan_of(variant), draw)
        large = plan_of(variant, MEANS | {"alternative": 0.2, "sd": 0.7}, first_stage=200)
        yield trials.type_one_error(f"{variant}, pilot of 200", large, trials.means(0.0, 0.8))
    margin = plan_of("blinded", MEANS | {"null": -1.2, "alternative": 0, "sd": 0.7}, floor=10)
    yield trials.type_one_error("blinded, with a margin", margin, trials.means(-1.2, 0.7))
    endpoint = RATES | {"alternative": 0.3, "control_rate": 0.2}
    binary = plan_of("blinded", endpoint, first_stage=30, power=0.8)
    for rate in (0.1, 0.3, 0.5):
        yield trials.type_one_error(f"blinded, rates of {rate}", binary, trials.rates(rate, rate))


def adjusted_coverage() -> Iterator[Check]:
    looks = trials.last_looks(plan_of("stein"), trials.means(0.6, 0.9), 4000)
    yield from trials.coverage("Stein", looks, 0.6)


QUICK = [stein]
FULL = [table_4, type_one_errors, adjusted_coverage]
