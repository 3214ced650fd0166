"""Of the subjects without an outcome, who is overdue, and who can be shown to be waiting."""

import numpy as np

from monitor.arrays import Flags
from monitor.data.numbers import BLANK_MARKS, WORD_MARKS, own_marks
from monitor.data.outcomes import FEW, Enrolled, Outcomes

# Visits have windows, and data take time to come in.
_GRACE = np.timedelta64(30, "D")
_PENDING = frozenset({"pending", "awaited", "ongoing", "not yet"})


def overdue(enrolled: Enrolled, outcomes: Outcomes) -> Flags:
    """Those whose outcome would have come by now, to judge by the subjects who have one."""
    entry, dated = enrolled.entry, outcomes.dated
    due = np.zeros(len(enrolled.table), bool)
    if outcomes.unmeasured is not None:
        due |= outcomes.unmeasured
    if name := enrolled.keys.outcome:
        # A code such as -99 or "not done" was entered for a visit that is past.
        codes = own_marks(enrolled.table) - BLANK_MARKS - WORD_MARKS - _PENDING
        due |= enrolled.table[name].among(codes)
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


def waiting(enrolled: Enrolled, outcomes: Outcomes) -> Flags:
    """Those of whom the file shows that the outcome is still to come."""
    entry, dated, cutoff = enrolled.entry, outcomes.dated, enrolled.cutoff
    shown = np.zeros(len(enrolled.table), bool)
    if outcomes.scheduled is not None:
        shown |= outcomes.scheduled
    if name := enrolled.keys.outcome:
        shown |= enrolled.table[name].among(_PENDING)
    if entry is not None:
        seen = ~np.isnan(outcomes.value) & ~np.isnat(entry)
        last = entry > entry[seen].max() if seen.any() else ~seen
        # The last one or two to enter may as well be lost, if that was long ago.
        if cutoff is None or last.sum() >= FEW:
            shown |= last
        else:
            shown |= last & (entry + _GRACE >= np.datetime64(cutoff))
        if dated is not None and (seen := seen & ~np.isnat(dated)).any():
            now = np.datetime64(cutoff) if cutoff else dated[seen].max()
            shown |= entry + (dated - entry)[seen].max() + _GRACE >= now
    return shown & ~overdue(enrolled, outcomes)
