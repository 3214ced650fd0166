"""What changed in the data between two looks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Ints, take
from monitor.data.findings import some
from monitor.data.subjects import TREATMENT, Sample, Subjects, Totals
from monitor.data.traits import Values, is_missing
from monitor.text import plural

_NAMED = 5
_KINDS = (
    "new_subjects",
    "vanished",
    "switched_arm",
    "new_outcomes",
    "changed_outcome",
    "changed_stratum",
    "changed_covariates",
    "changed_entry",
)


@dataclass(frozen=True)
class Changes:
    """Pooled counts of subjects, and what the statistician must explain, if anything."""

    counts: dict[str, int]
    needs_reason: str | None


def compare(previous: Sample, current: Sample, since: str = "the last look") -> Changes:
    if isinstance(previous, Totals) or isinstance(current, Totals) or not current.named:
        return _compare_sizes(previous, current, since)
    rows = _rows_in(previous, current)
    stayed = rows >= 0
    then, now = take(previous, rows[stayed]), take(current, stayed)
    vanished = np.delete(previous.id, rows[stayed])
    switched = now.id[_differ(then.arm, now.arm, len(now.id))]
    arrived, revised = _outcome_changes(then, now)
    counts = (
        (~stayed).sum(),
        len(vanished),
        len(switched),
        arrived.sum(),
        revised.sum(),
        _any_differ(then.stratum_values, now.stratum_values, len(now.id)).sum(),
        _any_differ(then.covariate_values, now.covariate_values, len(now.id)).sum(),
        _differ(then.entry, now.entry, len(now.id)).sum(),
    )
    lost = {
        "vanished from the data": vanished,
        "switched arm": switched,
        "left the analysis": now.id[then.analysed & ~now.analysed],
    }
    faults = [
        f"{plural(len(ids), 'subject')} {what} ({some(map(str, ids), _NAMED)})"
        for what, ids in lost.items()
        if len(ids)
    ]
    message = f"Since {since}, {' and '.join(faults)}." if faults else None
    return Changes(dict(zip(_KINDS, map(int, counts), strict=True)), message)


def disagreeing(previous: Subjects, current: Subjects, keys: Iterable[str]) -> tuple[Flags, int]:
    """The previous subjects whose values under these keys of [data] are not what they were.

    Also gives how many could have shown it. Two rare events agree on nearly everyone, so for an
    outcome of yes or no that is the number with the rarer answer.
    """
    rows = _rows_in(current, previous)
    stayed = rows >= 0
    then, now = take(previous, stayed), take(current, rows[stayed])
    size, differ = len(then.id), np.zeros(len(previous.id), bool)
    telling = len(previous.id)
    for key in keys:
        if key == "where":
            differ |= ~stayed
        elif key == "arm":
            differ[stayed] |= _differ(then.arm, now.arm, size)
        elif key == "subject":
            differ[stayed] |= _differ(then.arm, now.arm, size) | _outcome_changes(then, now)[1]
        elif key == "entry":
            differ[stayed] |= _differ(then.entry, now.entry, size)
        elif key == "strata":
            differ[stayed] |= _revised(then.stratum_values, now.stratum_values, size)
        elif key == "covariates":
            differ[stayed] |= _revised(then.covariate_values, now.covariate_values, size)
        else:
            differ[stayed] |= _outcome_changes(then, now)[1]
            known = previous.outcome[~np.isnan(previous.outcome)]
            events, others = int((known == 1).sum()), int((known == 0).sum())
            telling = min(events, others) if events + others == len(known) else len(known)
    return differ, telling


def _revised(then: tuple[Values, ...], now: tuple[Values, ...], size: int) -> Flags:
    """To fill in a gap revises nothing."""
    changed = np.zeros(size, bool)
    for before, after in zip(then, now, strict=True):
        changed |= _differ(before, after, size) & ~is_missing(before)
    return changed


def new_levels(then: Values, now: Values) -> list[str]:
    """The categories that no subject had before. A column of numbers has none."""
    if then.dtype != object or now.dtype != object:
        return []
    return sorted(set(now.tolist()) - set(then.tolist()) - {""})


def new_since(previous: Subjects, current: Subjects) -> Flags:
    """The rows of `current` that are analysed now and were not then."""
    # A subject who was absent has row -1, which finds the False put at the end.
    return current.analysed & ~np.append(previous.analysed, False)[_rows_in(previous, current)]


def _rows_in(previous: Subjects, current: Subjects) -> Ints:
    """Each current subject's row in the previous sample, or -1."""
    known = len(previous.id)
    if np.array_equal(previous.id, current.id[:known]):
        return np.concatenate([np.arange(known), np.full(len(current.id) - known, -1)])
    row_of = dict(zip(previous.id.tolist(), range(known), strict=True))
    return np.array([row_of.get(subject, -1) for subject in current.id.tolist()], np.intp)


def _differ(then: NDArray[Any] | None, now: NDArray[Any] | None, size: int) -> Flags:
    """Where two columns differ by more than a change of file format could explain."""
    if then is None or now is None:
        return np.zeros(size, bool)
    if then.dtype.kind == now.dtype.kind == "f":
        return ~np.isclose(then, now, rtol=1e-8, atol=0, equal_nan=True)
    return then != now


def _any_differ(then: tuple[NDArray[Any], ...], now: tuple[NDArray[Any], ...], size: int) -> Flags:
    changed = np.zeros(size, bool)
    for before, after in zip(then, now, strict=False):
        changed |= _differ(before, after, size)
    return changed


def _outcome_changes(then: Subjects, now: Subjects) -> tuple[Flags, Flags]:
    """The outcomes (or events) that have arrived, and those that were revised."""
    known, size = ~np.isnan(then.outcome), len(now.id)
    changed = _differ(then.outcome, now.outcome, size)
    if then.time is None or now.time is None:
        return ~known & changed, known & changed
    moved = _differ(then.time, now.time, size)
    # Further follow-up of a censored subject, with or without an event, revises nothing.
    followed = (then.outcome == 0) & moved & (now.time > then.time)
    return (now.outcome == 1) & (followed | ~known), known & (changed | moved) & ~followed


def _sizes(sample: Sample) -> list[int]:
    if isinstance(sample, Totals):
        return [arm.n for arm in sample.arms]
    if sample.arm is None or (sample.arm == TREATMENT).all():
        return [int(sample.analysed.sum())]
    return np.bincount(sample.arm[sample.analysed], minlength=2).tolist()


def _compare_sizes(previous: Sample, current: Sample, since: str) -> Changes:
    """Without names there are only net changes: of each arm's size, or of all if one is pooled."""
    then, now = _sizes(previous), _sizes(current)
    growth = np.subtract(now, then) if len(then) == len(now) else np.array([sum(now) - sum(then)])
    gained, lost = int(growth[growth > 0].sum()), int(-growth[growth < 0].sum())
    counts = dict.fromkeys(_KINDS, 0) | {"new_subjects": gained, "vanished": lost}
    message = f"Since {since}, the totals have lost {plural(lost, 'subject')}."
    return Changes(counts, message if lost else None)
