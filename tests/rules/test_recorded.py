"""Typed terms and constants, and their JSON."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from monitor.arrays import Num, take
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import Flag, Terms
from monitor.spec.parsing import parse_spec

SPECS = sorted((Path(__file__).parents[2] / "specs").glob("*.toml"))


class Example(Terms):
    size: Num
    short: Flag
    unknown: Num = math.nan
    absent: Num = None


def test_one_of_many_trials_has_its_terms_recorded_as_numbers_and_read_back_typed():
    many = Example(size=np.array([10, 20]), short=np.array([False, True]))
    record = take(many, 1).to_json()
    assert json.dumps(record) == '{"size": 20.0, "short": 1.0, "unknown": null}'
    read = Example.from_json(record | {"of_another_method": 1.0})
    assert read.short is True and read.absent is None and math.isnan(read.unknown)


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_a_plan_reads_back_with_the_constants_that_it_had(path):
    comparison = parse_spec(path.read_text(encoding="utf-8"))
    plan = rule_for(comparison).plan(comparison)
    read = Plan.from_json(comparison, json.loads(json.dumps(plan.to_json())))
    assert read.constants == plan.constants
