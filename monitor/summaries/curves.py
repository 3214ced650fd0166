"""Kaplan-Meier curves."""

import math

import numpy as np

from monitor.arrays import Flags, Floats, Ints
from monitor.endpoints.survival.risk import RiskSets
from monitor.record import Record
from monitor.summaries.labels import Z_95

MOST_POINTS = 200


class Curve(Record):
    """A step function from day 0 to the longest follow-up, with pointwise 95% limits.

    With more than `MOST_POINTS` event times, an even choice of them is kept, at exact values.
    """

    days: list[float]
    survival: list[float]
    # None once survival is 0.
    lower: list[float | None]
    upper: list[float | None]
    # None when the curve stays above one half.
    median: float | None
    # Subjects followed for at least each of `at_risk_days`, which all arms share.
    at_risk_days: list[float]
    at_risk: list[int]


def kaplan_meier(time: Floats, event: Flags, ticks: list[float]) -> Curve:
    """Limits are from Greenwood's variance, on the log(-log) scale so that they stay in 0 to 1."""
    sets = RiskSets(time, event, np.zeros(len(time), dtype=np.intp))
    left = sets.at_risk - sets.events
    days = np.concatenate([[0], sets.time])
    survival = np.concatenate([[1], np.cumprod(left / sets.at_risk)])
    greenwood = np.concatenate([[0], np.cumsum(sets.events / sets.at_risk / np.maximum(left, 1))])
    median = _median(days, survival)
    if time.max() > days[-1]:
        days = np.append(days, time.max())
        survival, greenwood = np.append(survival, survival[-1]), np.append(greenwood, greenwood[-1])
    kept = thin(len(days))
    days, survival, greenwood = days[kept], survival[kept], greenwood[kept]
    inside = (survival > 0) & (survival < 1)
    spread = np.exp(Z_95 * np.sqrt(greenwood) / -np.log(np.where(inside, survival, 0.5)))
    lower, upper = (
        [limit if limit or alive else None for limit, alive in zip(limits, survival, strict=True)]
        for limits in ((survival**spread).tolist(), (survival ** (1 / spread)).tolist())
    )
    return Curve(
        days=days.tolist(),
        survival=survival.tolist(),
        lower=lower,
        upper=upper,
        median=median,
        at_risk_days=ticks,
        at_risk=[int(np.count_nonzero(time >= tick)) for tick in ticks],
    )


def _median(days: Floats, survival: Floats) -> float | None:
    """The first day at or below one half; the middle of a stretch that is at exactly one half."""
    reached, passed = days[survival < 0.5 + 1e-10], days[survival < 0.5 - 1e-10]
    if len(reached) == 0:
        return None
    return float(reached[0] + passed[0]) / 2 if len(passed) else float(reached[0])


def round_days(longest: float) -> list[float]:
    """At most nine round times, from 0 up to the longest."""
    if longest < 1e-6:
        return [0.0]
    power = 10.0 ** math.floor(math.log10(longest / 8))
    step = next(size * power for size in (1, 2, 5, 10) if longest < 9 * size * power)
    return [round(step * tick, 10) for tick in range(int(longest / step) + 1)]


def thin(length: int) -> Ints:
    """At most `MOST_POINTS` evenly spread rows, with the first and the last."""
    points = min(length, MOST_POINTS)
    return np.arange(points) * (length - 1) // max(points - 1, 1)
