"""The exact binomial performance of a two-arm, two-stage design."""

import numpy as np

from monitor.arrays import Floats
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.rules.base.plan import Plan
from monitor.sequential.two_stage_binomial import binomial


def exact_performance(plan: Plan, control: float, treated: float) -> tuple[float, float]:
    """The chance of rejecting, and the expected number of subjects, at these event rates."""
    first, last = plan.looks
    before, after = _arms(plan, first.information), _arms(plan, last.information)
    chances = np.outer(binomial(before[0], control), binomial(before[1], treated))
    chances *= _z(plan, before) > first.bounds.futility
    later = (
        _onward(before[0], after[0], control).T @ chances @ _onward(before[1], after[1], treated)
    )
    size = first.information + chances.sum() * (last.information - first.information)
    return float(later[_z(plan, after) >= last.bounds.efficacy].sum()), float(size)


def _arms(plan: Plan, subjects: float) -> tuple[int, int]:
    treated = int(subjects * plan.scale.treated_share + 0.5)
    return int(subjects) - treated, treated


def _z(plan: Plan, sizes: tuple[int, int]) -> Floats:
    """Z for every count of events on control (rows) and on treatment (columns)."""
    counts = np.indices((sizes[0] + 1, sizes[1] + 1))
    return from_groups(plan.comparison, tuple(map(Group.of_events, sizes, counts))).z


def _onward(before: int, after: int, rate: float) -> Floats:
    """The chance of each later count of events (columns), from each count now (rows)."""
    added = binomial(after - before, rate)
    return np.array([np.pad(added, (count, before - count)) for count in range(before + 1)])
