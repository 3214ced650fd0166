"""Stopping and sample-size rules. Each method has a module, named for it, that defines `RULE`."""

import importlib
from dataclasses import replace

from monitor.endpoints.doubts import doubts
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Rule
from monitor.spec import Comparison


def rule_for(comparison: Comparison) -> Rule:
    return importlib.import_module(f"{__name__}.{comparison.design.method.replace('-', '_')}").RULE


def plan_for(comparison: Comparison) -> Plan:
    """The method's plan for a user's spec, with any doubt about the scale of its effects."""
    plan = rule_for(comparison).plan(comparison)
    return replace(plan, warnings=(*doubts(comparison), *plan.warnings))
