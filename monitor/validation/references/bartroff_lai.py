"""The ADAPT columns of Bartroff and Lai (2008), Sequential Analysis 27:254-276.

The paper counts subjects per arm. Specs count them over both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from monitor.rules.base.plan import Plan
from monitor.rules.glr.planning import planned_outcomes
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.trials import EXTERNAL, Draw, Keys, constants, planned

SEED = 2008
HALVES: Keys = {"method": "glr", "epsilon": 0.5, "epsilon_futility": 0.5}
THREE_STAGE: Keys = HALVES | {"alpha": 0.05, "power": 0.8, "first_stage": 25, "max_information": 78}
FOUR_STAGE: Keys = HALVES | {
    "alpha": 0.025,
    "power": 0.9,
    "first_stage": 25,
    "second_stage_cap": 125,
    "third_stage_cap": 250,
    "max_information": 500,
}
# The paper prints Table 1(a) but not its thresholds. These lie between the values of the log GLR
# that the table stops at and those that it goes on from.
TABLE_1A: tuple[Keys, Keys] = (
    {"type": "binary", "arms": 1, "null": 0.1},
    THREE_STAGE
    | {"first_stage": 10, "max_information": 29, "inflation": 0, "implied_alternative": 0.3}
    | {"thresholds": {"b": 2.5, "b_futility": 0.9, "c": 1.1}},
)
TABLE_3: tuple[Keys, Keys] = (
    {"type": "binary", "control_rate": 0.5},
    THREE_STAGE | {"first_stage": 50, "max_information": 156, "implied_alternative": 0.2},
)
TABLE_4: tuple[Keys, Keys] = (
    {"type": "continuous", "sd": 1.4},
    {"method": "glr", "alpha": 0.05, "power": 0.95, "implied_alternative": 1.2}
    | {"first_stage": 10, "max_information": 62},
)

_PAPER = "Bartroff and Lai (2008)"
# Rate: expected size, and power in percent.
_TABLE_2A = {
    0.05: (11.6, 0.3),
    0.1: (14.5, 5.0),
    0.2: (18.8, 43.3),
    0.3: (18.1, 79.4),
    0.4: (14.8, 94.9),
    0.5: (12.1, 98.9),
    0.6: (10.1, 99.9),
}
# Control rate: the same, for treatment rates from 0.1 below it to 0.3 above.
_TABLE_3 = {
    0.4: [(33.3, 0.4), (46.1, 5.3), (57.5, 32.3), (56.4, 76.0), (43.8, 97.0)],
    0.5: [(34.7, 0.4), (47.3, 5.0), (57.5, 32.2), (55.1, 77.8), (41.0, 97.6)],
    0.6: [(34.7, 0.4), (46.0, 5.2), (55.8, 33.2), (52.3, 81.1), (35.9, 98.5)],
}
# (difference, SD): the same, with a common variance and then with unequal ones.
_TABLE_4 = {
    (0.0, 0.35): [(5.0, 1.6), (5.0, 1.8)],
    (0.0, 0.7): [(9.4, 4.0), (10.2, 4.1)],
    (0.6, 0.7): [(15.5, 65.0), (13.7, 68.1)],
    (1.2, 0.7): [(9.4, 97.8), (8.0, 98.5)],
    (0.0, 1.4): [(22.1, 5.0), (22.7, 5.3)],
    (0.6, 1.4): [(25.5, 44.0), (26.0, 44.5)],
    (1.2, 1.4): [(22.1, 91.9), (20.2, 91.4)],
    (0.0, 2.1): [(26.3, 5.1), (26.7, 5.2)],
    (0.0, 3.5): [(27.6, 5.2), (28.6, 5.1)],
    (0.0, 7.0): [(28.7, 5.1), (29.3, 5.1)],
}
_TABLE_5 = {
    (0.0, 1.0): (56.5, 4.8),
    (0.0, 2.0): (93.5, 5.4),
    (0.25, 1.0): (76.1, 48.3),
    (0.375, 1.0): (73.5, 77.5),
    (0.5, 1.0): (63.3, 92.8),
    (0.5, 2.0): (98.7, 56.1),
    (0.75, 2.0): (87.0, 85.6),
}
_TABLE_6 = {
    -0.03: (263.1, 0.7),
    0.0: (316.12, 2.5),
    0.13: (388.2, 72.6),
    0.15: (368.5, 84.0),
    0.22: (245.0, 98.6),
    0.29: (153.8, 99.6),
}


def plan_of(endpoint: Keys, design: Keys) -> Plan:
    """Higher is better. The unit is subjects, or Fisher information for an external statistic."""
    unit = "fisher" if endpoint["type"] == "external" else "subjects"
    return planned(endpoint, {"information": unit} | design)


def _two_arm_row(
    table: str, plan: Plan, truth: Sequence[float], draw: Draw, printed: Sequence[float]
) -> Iterator[Check]:
    """This paper's tables give the size first."""
    name, source = f"GLR, Table {table} at ({truth[0]:g}, {truth[1]:g})", f"{_PAPER}, Table {table}"
    power, size = trials.simulated_beside_table(name, source, printed[::-1], plan, draw, SEED)
    yield replace(size, name=f"{name}: size per arm")
    yield replace(power, name=f"{name}: power %")


def three_stage_thresholds() -> Iterator[Check]:
    source = f"{_PAPER}, (2.5)-(2.9), by an independent quadrature"
    thirds = {"method": "glr", "alpha": 0.025, "power": 0.9}
    cases = [
        (THREE_STAGE, 0.2815378381, (2.18341704, 0.9562613841, 1.558663691)),
        (
            thirds | {"first_stage": 40, "max_information": 120},
            0.2959085312,
            (3.257078554, 1.9751317148, 2.055105425),
        ),
    ]
    for design, alternative, thresholds in cases:
        ours = constants(plan_of(EXTERNAL, design))
        name = f"GLR, m = {design['first_stage']}, M = {design['max_information']}"
        implied = ours["implied_alternative"]
        yield Check(f"{name}: implied alternative", source, alternative, implied, 1e-9)
        for key, value in zip(("b", "b_futility", "c"), thresholds, strict=True):
            yield Check(f"{name}: {key}", source, value, ours["thresholds"][key], 2e-4)


def table_2a() -> Iterator[Check]:
    plan, source = plan_of(*TABLE_1A), f"{_PAPER}, Table 2(a)"
    outcomes = planned_outcomes(plan)
    # The paper's "p1 = .3" is the implied alternative, rounded.
    implied = plan_of(TABLE_1A[0], TABLE_1A[1] | {"implied_alternative": None})
    rates = {0.3: constants(implied)["implied_alternative"]}
    for rate, (size, power) in _TABLE_2A.items():
        theta = rates.get(rate, rate) - 0.1
        name = f"GLR, Table 2(a) at {theta + 0.1:.3g}"
        # The printed figures have one decimal, and some are cut off rather than rounded.
        yield Check(f"{name}: size", source, size, outcomes.expected_information(theta), 0.1)
        yield Check(f"{name}: power %", source, power, 100 * outcomes.power(theta), 0.1)


def _table_3(controls: Sequence[float]) -> Iterator[Check]:
    printed = {"thresholds": {"b": 2.12, "b_futility": 1.03, "c": 1.56}}
    plan = plan_of(TABLE_3[0], TABLE_3[1] | printed)
    for control in controls:
        for step, row in enumerate(_TABLE_3[control], -1):
            truth = control, control + step / 10
            yield from _two_arm_row("3", plan, truth, trials.rates(*truth), row)


def table_3() -> Iterator[Check]:
    return _table_3([0.5])


def table_3_other_control_rates() -> Iterator[Check]:
    return _table_3([0.4, 0.6])


def table_4() -> Iterator[Check]:
    for column, variance in enumerate(("common", "unequal")):
        plan = plan_of(TABLE_4[0] | {"variance": variance}, TABLE_4[1])
        for truth, rows in _TABLE_4.items():
            draw = trials.means(*truth)
            yield from _two_arm_row(f"4 ({variance} variance)", plan, truth, draw, rows[column])


def table_5() -> Iterator[Check]:
    sizes = {"first_stage": 40, "max_information": 242}
    printed = {"thresholds": {"b": 2.68, "b_futility": 1.75, "c": 1.75}}
    plan = plan_of({"type": "continuous", "sd": 1}, THREE_STAGE | sizes | printed)
    for truth, row in _TABLE_5.items():
        yield from _two_arm_row("5", plan, truth, trials.means(*truth), row)


def table_6() -> Iterator[Check]:
    source = f"{_PAPER}, Table 6"
    printed = {"b": 3.48, "b_futility": 2.1, "c": 2.31}
    for reading in ("initial", "extended"):
        design = FOUR_STAGE | {"second_stage_alternative": reading, "thresholds": printed}
        plan = plan_of(EXTERNAL, design)
        outcomes = planned_outcomes(plan)
        for theta, (size, power) in _TABLE_6.items():
            name = f"GLR, Table 6 ({reading} alternative) at {theta}"
            ours = outcomes.expected_information(theta), 100 * outcomes.power(theta)
            yield Check(f"{name}: size", source, size, ours[0], 0.02 * size)
            yield Check(f"{name}: power %", source, power, ours[1], 1)


QUICK = [three_stage_thresholds, table_2a, table_3, table_6]
FULL = [table_3_other_control_rates, table_4, table_5]
