"""Stopping and sample-size rules. Each method has a module, named for it, that defines `RULE`."""

import importlib

from monitor.rules.base.rule import Rule
from monitor.spec import Comparison


def rule_for(comparison: Comparison) -> Rule:
    return importlib.import_module(f"{__name__}.{comparison.design.method.replace('-', '_')}").RULE
