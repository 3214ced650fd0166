"""Each method in words, from the numbers of its plan and its looks.

A method has a module here, named for it, with `describe` and `assumptions`, and with `explain` if
it has something to say of a look.
"""

import importlib
from typing import Any

from monitor.notice import Notice
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.wording.table import Table


def _module(plan: Plan) -> Any:
    name = f"{__name__}.{plan.comparison.design.method.replace('-', '_')}"
    return importlib.import_module(name)


def describe(plan: Plan) -> list[str | Table]:
    """The design."""
    return _module(plan).describe(plan)


def explain(situation: Situation) -> list[str]:
    """How a look's bounds and its next size came about."""
    return getattr(_module(situation.plan), "explain", lambda _: [])(situation)


def explain_power(situation: Situation, observed: float | None) -> list[str]:
    """For a method that sizes by conditional power: the look's own figure, at the size chosen."""
    if observed is None or not getattr(_module(situation.plan), "SIZES_BY_POWER", False):
        return []
    if not 0.001 <= observed <= 0.999:  # the look gives such a chance only as a limit
        return []
    return [str(Notice("power_at_new_size", power=observed))]


def assumptions(situation: Situation) -> dict[str, str]:
    """A sentence each for `repeated`, `conditional_power` and `adjusted`, where they exist."""
    return _module(situation.plan).assumptions(situation)
