"""The time to a first event, from a file with a row for each of a subject's events."""

from datetime import date

import numpy as np

from monitor.data.column import encode
from monitor.data.dates import dates, settle_dates
from monitor.data.labels import indicator
from monitor.data.table import DataTable
from monitor.spec.data import Data


def keep_first_event(table: DataTable, keys: Data, today: date, blind: bool) -> None:
    """Keep each subject's earliest event, or without one, the latest row."""
    assert keys.subject and keys.event and keys.end
    findings, subject = table.request.findings, table[keys.subject].codes
    if keys.event not in table.columns or keys.end not in table.columns:
        return
    # The rows that stay are read again, and give their warnings then.
    warned = len(findings.warnings)
    settle_dates(table, filter(table.columns.__contains__, keys.date_columns), today)
    event = indicator(table, keys.event, keys.event_value, keys.non_event_value)
    end, undated = dates(table, keys.end, today)
    del findings.warnings[warned:]
    is_event, repeated = event == 1, np.bincount(subject)[subject] > 1
    table.flag(keys.end, is_event & undated, "an event has no time. Fill it in.")
    table.flag(keys.event, np.isnan(event) & repeated, "this may be the first event. Fill it in.")
    day = np.where(np.isnat(end), -np.inf, end.astype(float))
    order = np.lexsort([np.where(is_event, day, -day), ~is_event, subject])
    chosen = order[np.unique(subject[order], return_index=True)[1]]
    row_of = np.zeros(subject.max() + 1, np.intp)
    row_of[subject[chosen]] = chosen
    for name in (None if blind else keys.arm, keys.entry, *keys.strata, *keys.covariates):
        if name and name in table.columns:
            values = encode(table[name].keys)[1][table[name].codes]
            problem = f"'{name}' is not the same in all of the subject's rows. Correct it."
            table.flag(keys.subject, values != values[row_of[subject]], problem)
    findings.refuse_if_any()
    table.drop("rows other than the first event's", row_of[subject] != np.arange(len(table)))
