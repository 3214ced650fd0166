"""Who is not analysed, and why. Only a subject who awaits an outcome is left out in silence."""

import numpy as np

from monitor.arrays import Flags
from monitor.data.labels import matching
from monitor.data.numbers import BLANK_MARKS, WORD_MARKS, own_marks
from monitor.data.outcomes import Enrolled, Outcomes
from monitor.data.table import DataTable
from monitor.data.traits import Values, is_missing
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import Data

# Visits have windows, and data take time to come in.
_GRACE = np.timedelta64(30, "D")
_NOT_YET = BLANK_MARKS | WORD_MARKS | {"pending", "awaited", "ongoing", "not yet"}
# A loss of fewer subjects than this may be all of one outcome by chance.
_FEW = 5


def warn_of_filters(table: DataTable, keys: Data) -> None:
    """Count the subjects of whom `where` keeps no row, such as those who died before a visit."""
    if not keys.where or keys.subject not in table.columns:
        return
    assert keys.subject
    kept = np.logical_and.reduce([matching(table, name) for name in keys.where])
    if kept.all():
        return
    compared = ~kept
    if keys.arm and keys.arm in table.columns:
        compared &= ~table[keys.arm].among(keys.ignore_arms)
    subjects = table[keys.subject]
    lost = set(subjects.take(compared).texts) - set(subjects.take(kept).texts) - {""}
    if lost:
        columns = list(keys.where)
        table.warn(
            Notice("subjects_filtered_out", file=table.file, count=len(lost), columns=columns)
        )


def account(enrolled: Enrolled, outcomes: Outcomes, needed: dict[str, Values]) -> Flags:
    """Those with an outcome and each `needed` value. The others go into the flow, and warnings."""
    table = enrolled.table
    known = ~np.isnan(outcomes.value)
    analysed, missing = known.copy(), ~known & ~outcomes.hidden
    for name, values in needed.items():
        lacking = is_missing(values)
        analysed &= ~lacking
        flag_one_sided_loss(enrolled, name, outcomes, lacking)
    table.flow.append(("subjects enrolled", len(table)))
    table.count("outcome after the cut-off", outcomes.hidden)
    table.count("outcome missing", missing)
    table.count("stratum or covariate missing", known & ~analysed)
    table.flow.append(("subjects analysed", int(analysed.sum())))
    if rows := table.rows[known & ~analysed].tolist():
        table.warn(Notice("incomplete_subjects_left_out", count=len(rows), row=rows[0]))
    if missing.any():
        _warn_of_missing(enrolled, outcomes, missing)
    return analysed


@revised
def flag_one_sided_loss(enrolled: Enrolled, name: str, outcomes: Outcomes, lacking: Flags) -> None:
    """A column that is filled in only after an event, or only without one, keeps one outcome."""
    events, others = outcomes.value == 1, outcomes.value == 0
    if not lacking.any() or not (events | others | np.isnan(outcomes.value)).all():
        return
    for lost, kept in ((events, others), (others, events)):
        if lost.sum() >= _FEW and lacking[lost].all() and not lacking[kept].all():
            enrolled.table.flag(
                name,
                lost,
                "missing for every subject with one of the two outcomes, so the test would see "
                "only the other. Fill it in.",
            )


def _warn_of_missing(enrolled: Enrolled, outcomes: Outcomes, missing: Flags) -> None:
    table = enrolled.table
    undated = enrolled.entry is None and outcomes.dated is None
    if outcomes.time is None and not undated:
        missing = missing & _overdue(enrolled, outcomes)
    if not missing.any():
        return
    count, total, row = int(missing.sum()), len(table), int(table.rows[missing][0])
    if outcomes.time is not None:
        table.warn(Notice("left_out_without_follow_up", count=count, enrolled=total, row=row))
    elif undated:
        table.warn(Notice("left_out_without_outcome", count=count, enrolled=total, row=row))
    else:
        table.warn(Notice("left_out_though_due", count=count, enrolled=total, row=row))


def _overdue(enrolled: Enrolled, outcomes: Outcomes) -> Flags:
    """Those whose outcome would have come by now, to judge by the subjects who have one."""
    entry, dated = enrolled.entry, outcomes.dated
    due = np.zeros(len(enrolled.table), bool)
    if outcomes.unmeasured is not None:
        due |= outcomes.unmeasured
    if name := enrolled.keys.outcome:
        # A code such as -99 or "not done" was entered for a visit that is past.
        due |= enrolled.table[name].among(own_marks(enrolled.table) - _NOT_YET)
    if entry is None:
        return due
    # An event can come at any time. Only another outcome shows that its visit is past.
    seen = ~np.isnan(outcomes.value) & (outcomes.value != 1) & ~np.isnat(entry)
    if seen.any():
        due |= entry + _GRACE < entry[seen].max()
    if dated is not None and (seen := seen & ~np.isnat(dated)).any():
        now = np.datetime64(enrolled.cutoff) if enrolled.cutoff else dated[seen].max()
        due |= entry + (dated - entry)[seen].max() + _GRACE < now
    return due
