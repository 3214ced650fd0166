"""Who is not analysed, and why. Only a subject who awaits an outcome is left out in silence."""

import numpy as np

from monitor.arrays import Flags
from monitor.data.labels import matching
from monitor.data.numbers import own_marks
from monitor.data.outcomes import FEW, Enrolled, Outcomes, flag_gaps
from monitor.data.table import DataTable
from monitor.data.traits import Values, is_missing
from monitor.data.waiting import overdue, waiting
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import Data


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
    if missing.any() and outcomes.time is None:
        missing &= ~waiting(enrolled, outcomes)
        flag_unticked(enrolled, outcomes, missing)
    if missing.any():
        _warn_of_missing(enrolled, outcomes, missing)
    return analysed


def _is_yes_or_no(outcomes: Outcomes) -> bool:
    return bool((np.isin(outcomes.value, (0, 1)) | np.isnan(outcomes.value)).all())


@revised
def flag_one_sided_loss(enrolled: Enrolled, name: str, outcomes: Outcomes, lacking: Flags) -> None:
    """A loss goes with the outcome if the share kept of one is under half that of the other."""
    if not (lacking.any() and _is_yes_or_no(outcomes)):
        return
    events, others = outcomes.value == 1, outcomes.value == 0
    for one, other in ((events, others), (others, events)):
        lost = one & lacking
        if lost.sum() < FEW or not other.any():
            continue
        if (~lacking[one]).mean() < (~lacking[other]).mean() / 2:
            enrolled.table.flag(
                name,
                lost,
                "missing for most subjects with one of the two outcomes, and far less often with "
                "the other, so leaving them out would bias the test. Fill it in.",
            )


@revised
def flag_unticked(enrolled: Enrolled, outcomes: Outcomes, missing: Flags) -> None:
    """A flag of "Y" or missing, with a stray "N": the gaps hold nearly all who had no event.

    They must be over four times the non-events. So are those who wait in a young trial, so they
    must also be overdue, or else over nine in ten of the known outcomes be events.
    """
    table, name = enrolled.table, enrolled.keys.outcome
    events, others = (outcomes.value == 1).sum(), (outcomes.value == 0).sum()
    if not (name and events and others and _is_yes_or_no(outcomes)):
        return
    gaps = missing & ~table[name].among(own_marks(table))
    telling = gaps if events > 9 * others else gaps & overdue(enrolled, outcomes)
    if telling.sum() > 4 * others:
        flag_gaps(table, name, outcomes.value, gaps, "non_event_value")


def _warn_of_missing(enrolled: Enrolled, outcomes: Outcomes, missing: Flags) -> None:
    table = enrolled.table
    count, total, row = int(missing.sum()), len(table), int(table.rows[missing][0])
    if outcomes.time is not None:
        table.warn(Notice("left_out_without_follow_up", count=count, enrolled=total, row=row))
    elif enrolled.entry is None and outcomes.dated is None:
        table.warn(Notice("left_out_without_outcome", count=count, enrolled=total, row=row))
    elif overdue(enrolled, outcomes)[missing].all():
        table.warn(Notice("left_out_though_due", count=count, enrolled=total, row=row))
    else:
        table.warn(Notice("left_out_perhaps_due", count=count, enrolled=total, row=row))
