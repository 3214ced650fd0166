"""The figures in which an endpoint's outcomes are described. They are small, and hold no ids."""

import numpy as np
from scipy import special

from monitor.arrays import Floats, Ints
from monitor.record import Record

# Descriptive intervals are pointwise 95% intervals, with no allowance for repeated looks.
Z_95 = float(special.ndtri(0.975))
MOST_POINTS = 200


class Spread(Record):
    """A summary of some numbers. `sd` is None for a single one."""

    n: int
    mean: float
    sd: float | None
    median: float
    quartiles: tuple[float, float]
    range: tuple[float, float]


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


class OutcomeSummary(Record):
    """Of the analysed subjects. What the endpoint does not have is None."""

    # Survival and rates.
    events: int | None = None
    # Rates.
    rate: float | None = None
    # Means.
    mean: float | None = None
    sd: float | None = None
    # Survival: the curve, and the days to an event or censoring.
    curve: Curve | None = None
    days_at_risk: Spread | None = None


def spread(values: Floats) -> Spread | None:
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    ranks, places = np.arange(len(values)), np.linspace(0, len(values) - 1, 5)
    least, lower, median, upper, most = np.interp(places, ranks, np.sort(values)).tolist()
    # Scaling keeps the squares of huge values finite.
    size = max(-least, most, 1.0)
    return Spread(
        n=len(values),
        mean=float((values / size).mean()) * size,
        sd=float((values / size).std(ddof=1)) * size if len(values) > 1 else None,
        median=median,
        quartiles=(lower, upper),
        range=(least, most),
    )


def thin(length: int) -> Ints:
    """At most `MOST_POINTS` evenly spread rows, with the first and the last."""
    points = min(length, MOST_POINTS)
    return np.arange(points) * (length - 1) // max(points - 1, 1)
