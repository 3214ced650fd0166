"""The weighted designs of Tsiatis and Mehta (section 4) and Bartroff and Lai (Table 6)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from monitor.rules.base.plan import Plan
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.weighted import plan_of
from monitor.validation.trials import MILLION

_ONE_SAMPLE = {"type": "external", "arms": 1, "null": 0}

# Null chances of having rejected, and of having accepted, by 25, 50, ... 250 pairs.
REJECTED = (0.0028, 0.0056, 0.0103, 0.0136, 0.0160, 0.0176, 0.0188, 0.0197, 0.0205, 0.0250)
ACCEPTED = (0.6693, 0.6736, 0.6876, 0.7054, 0.7236, 0.7410, 0.7570, 0.7716, 0.7849, 0.9750)

# For each effect, power (%) and expected size of C4, C5 and C5 with stochastic curtailment.
_TABLE_6 = {
    -0.03: ((1.0, 338.5), (0.8, 361.6), (0.8, 269.1)),
    0.0: ((2.6, 341.5), (2.5, 362.5), (2.5, 294.8)),
    0.13: ((51.4, 279.2), (54.8, 288.6), (55.2, 285.0)),
    0.15: ((61.1, 285.1), (64.6, 263.6), (64.6, 262.3)),
    0.22: ((78.4, 175.2), (81.3, 176.6), (81.5, 175.9)),
    0.29: ((83.8, 122.5), (86.3, 125.0), (86.4, 125.3)),
}


def tsiatis_mehta_plan() -> Plan:
    """Their bounds on the sum of 25 pairs, 13.84 and 2.19, are Zs of 2.768 and 0.438."""
    first = float(ndtr(-13.84 / 5))
    return plan_of(
        _ONE_SAMPLE | {"alternative": 0.466},
        max_information=50,
        looks=[0.5, 1],
        efficacy={"spending": "fixed", "amounts": [first, 0.025 - first]},
        futility={"z": 2.19 / 5, "binding": True},
        resize={"rule": "ratio", "trigger": [1, 1], "step": 25, "cap": 250},
    )


def tsiatis_mehta() -> Iterator[Check]:
    plan, source = tsiatis_mehta_plan(), "Tsiatis and Mehta 2003, section 4"
    yield Check(
        "Last bound on the sum", source, 13.84, plan.looks[1].bounds.efficacy * 50**0.5, 0.01
    )
    endings = trials.simulated(plan, trials.normal(0.0), MILLION)
    rejects = trials.rejects(endings.recommendation)
    for name, ended, printed in (
        ("Rejected", rejects, REJECTED),
        ("Accepted", ~rejects, ACCEPTED),
    ):
        for size, chance in zip(range(25, 251, 25), printed, strict=True):
            found = float(np.mean(ended & (endings.information <= size)))
            label, table = f"{name} by {size} pairs", f"{source}, Table 1"
            # The table is rounded to four decimals.
            tolerance = 3 * trials.standard_error(chance, MILLION) + 5e-5
            yield Check(label, table, chance, found, tolerance, error_rate=True)


def _cui_plan(stages: int, **design: Any) -> Plan:
    return plan_of(
        _ONE_SAMPLE | {"alternative": 0.29},
        max_information=125,
        looks=[*np.linspace(0.2, 1, stages)],
        resize={"rule": "ratio", "looks": [1], "floor": 25, "cap": 500},
        **design,
    )


def table_6() -> Iterator[Check]:
    source = "Bartroff and Lai 2008, Table 6"
    curtailed = _cui_plan(5, futility={"conditional_power": 0.1})
    plans = {"C4": _cui_plan(4), "C5": _cui_plan(5), "C5 SC": curtailed}
    for theta, row in _TABLE_6.items():
        for (name, plan), printed in zip(plans.items(), row, strict=True):
            label, draw = f"{name} at {theta}", trials.normal(theta)
            yield from trials.simulated_beside_table(label, source, printed, plan, draw)


QUICK = [tsiatis_mehta]
FULL = [table_6]
