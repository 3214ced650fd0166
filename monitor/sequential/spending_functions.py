"""Spending functions (Lai's lecture, part 2; Jennison and Turnbull, equation 7).

They work in logarithms, because an O'Brien-Fleming look at 0.1% of the information spends 1e-1093.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


@dataclass(frozen=True)
class SpendingCurve:
    """One side's error, exp(log_total), and the way it is spent."""

    family: str
    log_total: float
    rho: float = 1.0
    gamma: float = 0.0
    fractions: Sequence[float] = ()
    cumulative: Sequence[float] = ()
    amounts: Sequence[float] = ()

    def log_spent(self, time: float, look: int) -> float:
        """The log of the error spent by this spending time, at this look (counted from 1)."""
        if time >= 1:
            return self.log_total
        if time <= 0 or look == 0:
            return -math.inf
        if self.family == "obrien-fleming":
            quantile = ndtri_exp(self.log_total - math.log(2))
            return math.log(2) + float(log_ndtr(quantile / math.sqrt(time)))
        if self.family == "power":
            return self.log_total + self.rho * math.log(time)
        return self.log_total + _log(self._share(time, look))

    def _share(self, time: float, look: int) -> float:
        if self.family == "pocock":
            return math.log1p((math.e - 1) * time)
        if self.family == "hwang-shih-decani":
            if abs(self.gamma) < 1e-12:
                return time
            return math.expm1(-self.gamma * time) / math.expm1(-self.gamma)
        if self.family == "table":
            spent = np.interp(time, [0, *self.fractions], [0, *self.cumulative])
            return float(spent) / self.cumulative[-1]
        # Slud-Wei. The last amount is kept for the final look, however many come before it.
        return sum(self.amounts[:-1][:look]) / sum(self.amounts)


def log_difference(larger: float, smaller: float) -> float:
    """log(exp(larger) - exp(smaller)), or -inf if nothing is left."""
    if larger <= smaller:
        return -math.inf
    return larger + math.log(-math.expm1(smaller - larger))
