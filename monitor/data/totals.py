"""Aggregate input: a row for each arm, with counts, or with a mean and its SD."""

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data.numbers import numbers, settle_decimal
from monitor.data.subjects import Group, Totals
from monitor.data.table import DataTable
from monitor.spec.data import TotalColumns

_MOST_SUBJECTS = 10**9


def read_totals(table: DataTable, names: TotalColumns, arm: Ints | None, blind: bool) -> Totals:
    """The totals, control first. `arm` is None for a single arm or a file without arms."""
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
    return totals.pooled() if blind else totals
