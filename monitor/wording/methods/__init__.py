"""Each method in words, from the numbers of its plan and its looks.

A method has a module here, named for it, with `describe` and `assumptions`, and with `explain` if
it has something to say of a look.
"""

import importlib
from typing import Any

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


def assumptions(situation: Situation) -> dict[str, str]:
    """A sentence each for `repeated`, `conditional_power` and `adjusted`, where they exist."""
    return _module(situation.plan).assumptions(situation)
