"""REDCap's longitudinal export: a row for each event or repeated form of a subject.

A field is filled in only on the rows of its own form, so the arm is seldom on the outcome's row.
"""

from collections import defaultdict

import numpy as np

from monitor.arrays import Flags
from monitor.data.column import Column
from monitor.data.labels import matching
from monitor.data.numbers import missing_marks
from monitor.data.table import DataTable
from monitor.spec.data import Data, named, spelling

COLUMNS = ("redcap_event_name", "redcap_repeat_instrument")


def gather_rows(table: DataTable, keys: Data) -> None:
    """Give the rows that `where` chooses the fields that stand on the subject's other rows.

    A field with a value on any chosen row belongs to that visit, and its gaps are left as they
    are. So is the outcome, whose value at another visit is another outcome. But the date of an
    event counts wherever it stands.
    """
    if not (keys.subject and keys.where and any(name in table.columns for name in COLUMNS)):
        return
    visit = [name for name in keys.where if spelling(name).startswith("redcap_")] or [*keys.where]
    chosen = np.logical_and.reduce([matching(table, name) for name in visit])
    follow_up = [*named(keys.event_date), *named(keys.last_contact)]
    traits = [keys.arm, keys.entry, *keys.strata, *keys.covariates, *keys.baseline, *keys.where]
    for name in dict.fromkeys([*traits, *follow_up]):
        if name is None or name not in table.columns or name in visit:
            continue
        empty = table[name].among(missing_marks(table))
        if name in follow_up or empty[chosen].all():
            _fill(table, keys.subject, name, chosen & empty, ~empty)


def _fill(table: DataTable, subject: str, name: str, gaps: Flags, given: Flags) -> None:
    column, ids = table[name], table[subject].spread(table[subject].texts, object)
    values: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for who, code in zip(ids[given], column.codes[given].tolist(), strict=True):
        values[who][column.keys[code]] = code
    codes, several = column.codes.copy(), np.zeros(len(table), bool)
    for row in np.flatnonzero(gaps).tolist():
        if found := values.get(ids[row]):
            codes[row], several[row] = min(found.values()), len(found) > 1
    table.flag(
        subject,
        several,
        f"'{name}' is empty here, and has several values on the subject's other rows. Export "
        "that field for one event only.",
    )
    table.columns[name] = Column(column.cells, codes)
