"""Simon's and Thall's designs against Bartroff and Lai's Tables 2 and 3, and against clinfun."""

from collections.abc import Iterator
from dataclasses import astuple
from typing import Any

from monitor.rules.base.plan import Plan
from monitor.rules.thall import normal_design
from monitor.rules.thall.exact import exact_performance
from monitor.sequential.two_stage_binomial import TwoStage
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.trials import RATES

# The null and design rates, alpha and power; then the criterion and (r1, n1, r, n).
_SEARCHES = [
    ("Bartroff and Lai 2008, Table 1", (0.1, 0.3, 0.05, 0.8), "optimal", (1, 10, 5, 29)),
    # Printed for 0.44, where its power is 87%. It is the optimal design for 0.45.
    ("Bartroff and Lai 2008, Table 1", (0.3, 0.45, 0.1, 0.9), "optimal", (9, 30, 29, 82)),
    ("clinfun's ph2simon", (0.2, 0.4, 0.05, 0.8), "optimal", (3, 13, 12, 43)),
    ("clinfun's ph2simon", (0.2, 0.4, 0.05, 0.8), "minimax", (4, 18, 10, 33)),
    ("clinfun's ph2simon", (0.25, 0.45, 0.1, 0.9), "optimal", (3, 14, 14, 44)),
    ("clinfun's ph2simon", (0.25, 0.45, 0.1, 0.9), "minimax", (5, 23, 13, 39)),
]
# For each design and rate, power (%) and expected size.
_TABLE_2 = {
    TwoStage(1, 10, 5, 29): {
        0.05: (0.2, 11.6),
        0.1: (4.7, 15.0),
        0.2: (43.1, 21.9),
        0.3: (79.6, 26.1),
        0.4: (95.0, 28.1),
        0.5: (98.9, 28.8),
        0.6: (99.9, 29.0),
    },
    TwoStage(9, 30, 29, 82): {
        0.2: (0.03, 33.2),
        0.3: (10.0, 51.4),
        0.35: (36.2, 63.4),
        0.44: (87.8, 77.7),
        0.5: (97.5, 80.9),
        0.6: (99.9, 82.0),
    },
}
# For each control rate, power (%) and size for each arm at differences of -0.1 to 0.3.
_TABLE_3 = {
    0.4: ((0.2, 37.8), (5.3, 48.9), (35.6, 63.3), (78.9, 73.5), (97.7, 77.3)),
    0.5: ((0.2, 38.2), (5.6, 49.0), (35.5, 63.3), (80.4, 73.7), (98.2, 77.5)),
    0.6: ((0.2, 38.2), (5.3, 48.9), (35.6, 63.3), (84.2, 74.4), (99.4, 77.8)),
}
OPT2 = {"first_stage": 66, "max_information": 156, "futility_z": 0.356, "efficacy_z": 1.584}


def simon_plan(null: float, alternative: float, alpha: float, power: float, criterion: str) -> Plan:
    endpoint = RATES | {"arms": 1, "null": null, "alternative": alternative}
    design = {"method": "simon", "alpha": alpha, "power": power, "criterion": criterion}
    return trials.planned(endpoint, design)


def thall_plan(**design: Any) -> Plan:
    endpoint = RATES | {"alternative": 0.2, "control_rate": 0.5}
    return trials.planned(endpoint, {"method": "thall", "alpha": 0.05, "power": 0.8} | design)


def simon_search() -> Iterator[Check]:
    for source, errors, criterion, printed in _SEARCHES:
        found = trials.constants(simon_plan(*errors, criterion))["simon"]
        for (key, ours), theirs in zip(found.items(), printed, strict=True):
            yield Check(f"{criterion} for {errors}: {key}", source, theirs, ours, 0)


def table_2() -> Iterator[Check]:
    for design, column in _TABLE_2.items():
        for rate, printed in column.items():
            ours = 100 * design.rejects(rate), design.expected_size(rate)
            name = f"Simon's design of {design.n} at {rate}"
            yield from trials.beside_table(name, "Bartroff and Lai 2008, Table 2", printed, ours)


def table_3() -> Iterator[Check]:
    plan = thall_plan(**OPT2)
    for control, row in _TABLE_3.items():
        for tenths, printed in enumerate(row, -1):
            power, size = exact_performance(plan, control, control + tenths / 10)
            name = f"Opt2 at ({control}, {control + tenths / 10:.1f})"
            ours = 100 * power, size / 2
            yield from trials.beside_table(name, "Bartroff and Lai 2008, Table 3", printed, ours)


def thall_search() -> Iterator[Check]:
    """Under the normal model, as the paper's. A plan then holds the exact error at alpha."""
    source = "Bartroff and Lai 2008, section 3.2"
    ours = astuple(normal_design(thall_plan().comparison))
    for (key, printed), found in zip(OPT2.items(), ours, strict=True):
        yield Check(f"Search for Opt2: {key}", source, printed, found, 5e-4)


def type_one_errors() -> Iterator[Check]:
    for criterion in ("optimal", "minimax"):
        plan = simon_plan(0.1, 0.3, 0.05, 0.8, criterion)
        yield trials.type_one_error(f"Simon, {criterion}", plan, trials.rates(0.1))
    for name, plan in (("Thall, searched", thall_plan()), ("Opt2", thall_plan(**OPT2))):
        yield trials.type_one_error(f"{name}, normal model", plan, trials.normal(0.0))
        draw = trials.rates(0.5, 0.5)
        yield trials.type_one_error(f"{name}, rates of 0.5", plan, draw)


QUICK = [simon_search, table_2, table_3, thall_search]
FULL = [type_one_errors]
