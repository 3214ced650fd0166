"""Cox's partial likelihood, with Efron's ties, as a function of the log hazard ratio beta."""

import math
from functools import cached_property

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.endpoints.survival.risk import RiskSets
from monitor.sequential.roots import solve


class Cox:
    """Treatment alone. The risk sets are tabulated once, as each event's odds of being treated."""

    # Beyond this, the likelihood is at its limit to rounding.
    reach = 200.0

    def __init__(self, sets: RiskSets, treated: Flags, weights: Floats) -> None:
        at_risk, events = sets.count(treated)
        rows, gone = sets.efron()
        informative = ((at_risk > 0) & (at_risk < sets.at_risk) & (weights > 0))[rows]
        rows, gone = rows[informative], gone[informative]
        control = (sets.at_risk - at_risk)[rows] - gone * (sets.events - events)[rows]
        self._odds = (at_risk[rows] - gone * events[rows]) / control
        self._treated = (weights * events / sets.events)[rows]
        self._control = weights[rows] - self._treated
        self._squares = weights[rows] ** 2

    def score(self, beta: float) -> tuple[float, float]:
        """The score for beta, and its variance."""
        treated = self._odds * math.exp(self._within_reach(beta))
        control = 1 / (1 + treated)
        treated *= control
        score = self._treated @ control - self._control @ treated
        return float(score), float(self._squares @ (treated * control))

    def log_likelihood(self, beta: float) -> float:
        """Up to a constant."""
        odds = self._odds * math.exp(self._within_reach(beta))
        return -float(self._treated @ np.log1p(1 / odds) + self._control @ np.log1p(odds))

    @cached_property
    def estimate(self) -> float:
        """Infinite when the events with both arms at risk are all in one arm."""
        if not (self._treated.any() and self._control.any()):
            return math.inf if self._treated.any() else -math.inf
        score, variance = self.score(0.0)
        guess = min(max(score / variance, -2), 2)
        found = solve(
            lambda beta: -self.score(beta)[0],
            guess,
            min(0.1, variance**-0.5),
            low=-self.reach,
            high=self.reach,
            tolerance=1e-11,
        )
        return found if abs(found) < self.reach else math.copysign(math.inf, found)

    def _within_reach(self, beta: float) -> float:
        return min(max(beta, -self.reach), self.reach)
