"""The reference values hold, and the checks on error rates are able to fail."""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from monitor.rules import rule_for
from monitor.rules.base.ruling import Recommendation
from monitor.validation import references, trials
from monitor.validation.groups import checks_of, groups
from monitor.validation.references import jennison_turnbull

# Enough to tell a rule that always rejects, since the tolerances stay those of the whole run.
FEW = 20


def named(group):
    return f"{group.__module__.split('.')[-1]}-{group.__name__}"


@pytest.mark.parametrize("group", groups(), ids=named)
def test_agrees_with_its_source(group):
    checks = list(checks_of(group))
    assert checks
    assert [check for check in checks if check.status == "fail"] == []


def test_every_table_of_pins_belongs_to_a_group():
    paths = Path(references.__file__).parent.glob("*.toml")
    pinned = {f"{p.stem}-{name}" for p in paths for name in tomllib.loads(p.read_text("utf-8"))}
    assert pinned
    assert pinned <= set(map(named, groups(full=True)))


class BrokenRules:
    """Runs a group on a few trials, with rules that give one recommendation whatever the data.

    They break once the group seeds a generator, so one that simulates nothing runs as usual.
    """

    def __init__(self, patch):
        self.simulating, self.recommendation = False, None
        simulated, planned, plans = trials.simulated, trials.planned, {}
        search, default_rng = jennison_turnbull._optimum, np.random.default_rng

        def seeded(seed):
            self.simulating = True
            return default_rng(seed)

        def few(plan, draw, count, *more, **options):
            return simulated(plan, draw, min(count, FEW), *more, **options)

        def planned_once(*tables):
            if repr(tables) not in plans:
                plans[repr(tables)] = planned(*tables)
            return plans[repr(tables)]

        patch.setattr(np.random, "default_rng", seeded)
        # One search stands for all eighty, which take minutes.
        patch.setattr(jennison_turnbull, "_optimum", lambda *setting: search(3, "C", 3))
        stand_ins = {"simulated": few, "planned": planned_once, "rule_for": self._rule_for}
        for name, module in list(sys.modules.items()):
            if name.startswith("monitor.validation."):
                for function in stand_ins.keys() & vars(module).keys():
                    patch.setattr(module, function, stand_ins[function])

    def _rule_for(self, comparison):
        rule = rule_for(comparison)

        def evaluate(*look):
            ruling = rule.evaluate(*look)
            forced = np.full_like(ruling.recommendation, self.recommendation)
            return replace(ruling, recommendation=forced) if self.simulating else ruling

        # A stand-in, so that the product's own caches never see a broken rule.
        return Mock(wraps=rule, evaluate=evaluate)

    def checks(self, group, recommendation):
        self.recommendation = recommendation
        return list(checks_of(group))


@pytest.mark.parametrize("group", groups(full=True), ids=named)
def test_a_rule_that_always_rejects_fails_every_error_rate_check(group, monkeypatch):
    broken = BrokenRules(monkeypatch)
    rejecting = broken.checks(group, Recommendation.EFFICACY)
    assert any(check.error_rate for check in rejecting) == broken.simulating
    assert [check for check in rejecting if check.error_rate and check.status != "fail"] == []
    if broken.simulating:
        # Whatever it is called, a figure that depends on whether trials reject must be marked.
        pairs = zip(rejecting, broken.checks(group, Recommendation.FUTILITY), strict=True)
        for one, other in pairs:
            if one.obtained != other.obtained or "type i error" in one.name.lower():
                assert one.error_rate, one.name
