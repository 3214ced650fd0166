"""Exact chances for two arms' counts of events, for designs whose bound is found by enumeration."""

from collections.abc import Sequence

import numpy as np

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.sequential.two_stage_binomial import SLACK, binomial
from monitor.spec import Comparison

# Enumeration grows with the cube of the size, and beyond this the normal model is close.
MOST_ENUMERATED = 1000


def null_rates(comparison: Comparison) -> list[tuple[float, float]]:
    """The (control, treatment) rates at which type I error is held.

    The control arm's rarer outcome runs from half to twice its planned rate. With no planned rate,
    the control rate runs from 0.1 to 0.9.
    """
    planned, rates = comparison.endpoint.control_rate, np.linspace(0.1, 0.9, 9)
    if planned is not None:
        rarer = min(planned, 1 - planned) * 2 ** np.linspace(-1, 1, 7)
        rates = rarer if planned <= 0.5 else 1 - rarer
    pairs = ((float(rate), float(rate) + comparison.null) for rate in rates)
    return [pair for pair in pairs if min(pair) > 0 and max(pair) < 1]


def z_of_counts(comparison: Comparison, sizes: Sequence[int], counts: Num) -> Floats:
    """`counts` has the events on control, and those on treatment."""
    return from_groups(comparison, tuple(map(Group.of_events, sizes, counts))).z


def z_table(comparison: Comparison, sizes: Sequence[int]) -> Floats:
    """Z for every count of events on control (rows) and on treatment (columns)."""
    return z_of_counts(comparison, sizes, np.indices((sizes[0] + 1, sizes[1] + 1)))


def chance_table(sizes: Sequence[int], rates: Sequence[float]) -> Floats:
    return np.outer(*map(binomial, sizes, rates))


def carried(chances: Floats, sizes: Sequence[int], rates: Sequence[float]) -> Floats:
    """A table of chances, once the arms have grown to these sizes."""
    control, treated = map(_onward, chances.shape, sizes, rates)
    rows, columns = chances.any(axis=1), chances.any(axis=0)
    return control[rows].T @ chances[np.ix_(rows, columns)] @ treated[columns]


def _onward(counts: int, size: int, rate: float) -> Floats:
    """The chance of each later count of events (columns), from each count now (rows)."""
    added = np.pad(binomial(size - counts + 1, rate), counts - 1)
    return np.lib.stride_tricks.sliding_window_view(added, size + 1)[::-1]


def least_bound(z: Floats, chances: Floats, alpha: float, floor: float) -> float:
    """The least bound from `floor` up that Z reaches with a chance of at most alpha.

    `chances` has a row for each null hypothesis, and a column for each value in `z`. A raised bound
    lies midway between two values of Z, so that rounding cannot decide a trial.
    """
    beyond = np.flatnonzero(z >= floor)
    beyond = beyond[np.argsort(-z[beyond])]
    too_likely = chances[:, beyond].cumsum(axis=1).max(axis=0) > alpha * (1 + SLACK)
    if not too_likely.any():
        return floor
    last = float(z[beyond[too_likely.argmax()]])
    return (last + float(z[z > last + 1e-6].min(initial=last + 0.1))) / 2
