"""Kaplan-Meier curves."""

import math

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.endpoints.description import Z_95, Curve, thin
from monitor.endpoints.survival.risk import RiskSets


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
