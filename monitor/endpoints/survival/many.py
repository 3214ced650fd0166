"""The log-rank test and Cox's score test, for many simulated trials at once.

These are the statistics of `log_rank` and `cox` for untied times. Arrays are by trial, stratum and
subject, with the longest follow-up first, so that a sum over a risk set is a running sum.
"""

from typing import NamedTuple

import numpy as np

from monitor.arrays import Floats, Num
from monitor.endpoints.survival.risk import fleming_harrington
from monitor.spec.endpoint import FlemingHarrington

# Steps are of 1 at most, so this also stands for an infinite coefficient.
_MOST_STEPS = 20


def log_rank(
    event: Num, treated: Num, ratio: Num, family: FlemingHarrington | None
) -> tuple[Floats, Floats]:
    """The treated arm's observed less expected events at each hazard ratio, and their variance."""
    at_risk = np.arange(1, event.shape[-1] + 1, dtype=np.float32)
    share = np.cumsum(treated, axis=-1, dtype=np.int32).astype(np.float32)
    share /= at_risk
    if np.any(ratio != 1):
        share /= share + (1 - share) / ratio.astype(np.float32)[:, None, None]
    weight = squares = event
    if family:
        weight = event * fleming_harrington(family, _survival_before(event, at_risk))
        squares = weight**2
    return _dot(weight, treated.astype(np.float32) - share), _dot(squares, share * (1 - share))


class Fit(NamedTuple):
    # The efficient score for the log hazard ratio, and its variance.
    score: Floats
    variance: Floats
    log_likelihood: Floats


def cox(event: Num, x: Floats, start: Floats, fixed: bool = True) -> Fit:
    """Newton's method from `start`, over every coefficient but treatment's if that is `fixed`.

    `x` is by trial, column, stratum and subject, and its first column is treatment.
    """
    coefficients, free = start.copy(), slice(int(fixed), None)
    for _ in range(_MOST_STEPS):
        value, score, information = _derivatives(event, x, coefficients)
        step = _divide(information[:, free, free], score[:, free])
        if np.vecdot(step, score[:, free]).max() < 1e-6:
            break
        coefficients[:, free] += np.clip(step, -1, 1)
    slopes = _divide(information[:, 1:, 1:], information[:, 1:, 0])
    variance = information[:, 0, 0] - np.vecdot(slopes, information[:, 1:, 0])
    value += np.vecdot(step, score[:, free]) / 2  # what the last step would have added
    return Fit(score[:, 0] - np.vecdot(slopes, score[:, 1:]), variance, value)


def _derivatives(event: Num, x: Floats, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
    """The log partial likelihood, its gradient and the information matrix."""

    def flat(values: Floats) -> Floats:
        return values.reshape(*x.shape[:2], -1)

    linear = (coefficients[:, None] @ flat(x)).reshape(event.shape).clip(-200, 200)
    risk = np.exp(linear)
    total, weighted = np.cumsum(risk, axis=-1), x * risk[:, None]
    hazard = event / total
    # Each risk set's mean, or 0 where there is no event.
    means = flat(np.cumsum(weighted, axis=-1) * hazard[:, None])
    weighted *= np.cumsum(hazard[..., ::-1], axis=-1)[:, None, :, ::-1]
    information = flat(weighted) @ flat(x).mT - np.vecdot(means[:, None], means[:, :, None])
    score = np.vecdot(flat(x), event.reshape(len(x), 1, -1)) - means.sum(axis=-1)
    return _dot(event, linear - np.log(total)), score, information


def _divide(information: Floats, vector: Floats) -> Num:
    """information^-1 vector. The ridge leaves out directions in which the data say nothing."""
    ridge = 1e-9 * np.eye(vector.shape[1])
    return np.linalg.solve(information + ridge, vector[..., None])[..., 0]


def _dot(one: Num, other: Num) -> Floats:
    total: Floats = np.vecdot(one.reshape(len(one), -1), other.reshape(len(one), -1))
    return total


def _survival_before(event: Num, at_risk: Num) -> Floats:
    """The stratum's Kaplan-Meier estimate just before each time."""
    survival, steps = np.ones(event.shape), 1 - event / at_risk.astype(float)
    np.cumprod(steps[..., :0:-1], axis=-1, out=survival[..., -2::-1])
    return survival
