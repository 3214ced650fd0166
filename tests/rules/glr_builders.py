"""Plans and looks that the tests of the adaptive GLR rule share."""

import pytest

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Observation, Statistic
from monitor.rules.base.rule import Situation
from monitor.rules.glr import RULE
from monitor.validation.references.bartroff_lai import (
    FOUR_STAGE,
    TABLE_1A,
    TABLE_3,
    TABLE_4,
    THREE_STAGE,
    plan_of,
)
from monitor.validation.trials import EXTERNAL

SMALL_FOUR = FOUR_STAGE | {"second_stage_cap": 45, "third_stage_cap": 70, "max_information": 110}
SINGLE = THREE_STAGE | {"first_stage": 15, "max_information": 40}
SIMULATED = {"calibration": "monte-carlo", "seed": 7, "replicates": 20_000}
# Those of Bartroff and Lai's Table 3.
PRINTED = {"thresholds": {"b": 2.12, "b_futility": 1.03, "c": 1.56}}
THREE = plan_of(EXTERNAL, THREE_STAGE)
FOUR = plan_of(EXTERNAL, SMALL_FOUR)
BY_POWER = plan_of(EXTERNAL, THREE_STAGE | {"sizing": "conditional-power"})
ONE_RATE = plan_of(TABLE_1A[0], SINGLE)
TWO_RATES = plan_of(*TABLE_3)
MEANS = plan_of(
    TABLE_4[0] | {"better": "lower", "null": 0.3}, TABLE_4[1] | {"implied_alternative": None}
)
each_normal = pytest.mark.parametrize("plan", [THREE, FOUR, BY_POWER], ids=["3", "4", "power"])


def look(plan, statistic, before=None, final=False):
    history = [*before.history, before.ruling] if before else []
    observation = Observation(statistic=statistic, final=final)
    return Situation(plan, history, observation, RULE.evaluate(plan, history, observation))


def at(z, information):
    return Statistic.normal(z, information, information)


def rates(plan, *arms):
    return from_groups(plan.comparison, tuple(Group.of_events(*arm) for arm in arms))
