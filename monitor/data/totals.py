"""Aggregate input: a row for each arm, with counts, or with a mean and its SD."""

import numpy as np

from monitor.arrays import Flags
from monitor.data.arms import arm_codes
from monitor.data.numbers import numbers, settle_decimal
from monitor.data.subjects import CONTROL, TREATMENT, Group, Totals
from monitor.data.table import DataTable
from monitor.spec.data import Data

_MOST_SUBJECTS = 10**9


def read_totals(table: DataTable, keys: Data, arm_column: str | None, blind: bool) -> Totals:
    """The totals, control first. There is no `arm_column` for one arm or a file without arms."""
    names = keys.totals
    assert names
    arm = None if arm_column is None else arm_codes(table, arm_column, keys, blind)
    one_each = len(table) == 1 if arm is None else sorted(arm.tolist()) == [CONTROL, TREATMENT]
    if not one_each and (arm is not None or not keys.names_arms):
        problem = "each arm needs exactly one row, with its totals so far. Choose with data.where."
        table.request.findings.add(table.request.source.name, problem)
    named = names.model_dump(exclude_none=True)
    settle_decimal(table, named.values())
    values = {key: numbers(table, name) for key, name in named.items()}

    def require(key: str, holds: Flags, what: str) -> None:
        given, absent = values[key]
        table.flag(named[key], absent | (~holds & ~np.isnan(given)), f"must be {what}. Correct it.")

    n = values["n"][0]
    require("n", (n % 1 == 0) & (n >= 1) & (n <= _MOST_SUBJECTS), "a count of subjects, from 1")
    if names.events:
        events = values["events"][0]
        require("events", (events % 1 == 0) & (events >= 0) & ~(events > n), "a count from 0 to n")
    else:
        require("mean", np.ones(len(n), bool), "a number")
        require("sd", values["sd"][0] >= 0, "0 or more")
    table.request.findings.refuse_if_any()
    if names.events:
        mean, squares = events / n, events * (n - events) / n
    else:
        mean, squares = values["mean"][0], values["sd"][0] ** 2 * (n - 1)
    order = range(len(n)) if arm is None else np.argsort(arm)
    totals = Totals(tuple(Group(int(n[i]), float(mean[i]), float(squares[i])) for i in order))
    table.flow.append(("subjects analysed", sum(total.n for total in totals.arms)))
    return totals.pooled() if blind else totals
