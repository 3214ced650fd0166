"""Cox's partial likelihood, with Efron's ties, as a function of the log hazard ratio beta."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from monitor.arrays import Flags, Floats, Ints, Num
from monitor.endpoints.survival.risk import RiskSets
from monitor.errors import DataError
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


@dataclass(frozen=True)
class _Fit:
    """The model at one beta, with the covariates' coefficients at their best."""

    coefficients: Floats
    log_likelihood: float
    # The efficient score: what the covariates' scores leave of treatment's, and its variance.
    score: float
    variance: float
    # Of treatment's score on the covariates' scores.
    slopes: Floats


class AdjustedCox(Cox):
    """With covariates, whose coefficients are fitted anew at each beta."""

    reach = 20.0

    def __init__(self, sets: RiskSets, treated: Flags, covariates: Floats) -> None:
        super().__init__(sets, treated, np.ones(len(sets.start)))
        self._sets = sets
        self._x = np.ascontiguousarray(np.column_stack([treated, covariates])[sets.order].T)
        self._rows, self._gone = sets.efron()
        self._failed = np.flatnonzero(sets.event)
        self._observed = self._x[:, self._failed].sum(axis=1)
        self._anchor = self._fit(np.zeros(len(self._x)))
        self._near: tuple[Chebyshev, Chebyshev] | None = None
        if self._anchor.variance > 1e4:
            self._interpolate()

    def score(self, beta: float) -> tuple[float, float]:
        if self._near and self._near[0].domain[0] <= beta <= self._near[0].domain[1]:
            return float(self._near[0](beta)), float(self._near[1](beta))
        fit = self._profile(beta)
        return fit.score, fit.variance

    def log_likelihood(self, beta: float) -> float:
        return self._profile(beta).log_likelihood

    def _interpolate(self) -> None:
        """In a huge trial, seven fits give the score within ten SEs of the estimate.

        That stretch is so short that the error in Z is below 1e-8, and a look's confidence limits
        would otherwise take a hundred fits.
        """
        for _ in range(5):
            centre = self._anchor.coefficients[0] + self._anchor.score / self._anchor.variance
            if self._anchor.score**2 < 4 * self._anchor.variance:
                break
            self._anchor = self._profile(centre)
        if self._anchor.variance > 1e4:
            nodes = centre + chebyshev.chebpts1(7) * 10 / math.sqrt(self._anchor.variance)
            fits = [self._profile(beta) for beta in nodes]
            self._near = (
                Chebyshev.fit(nodes, [fit.score for fit in fits], 6),
                Chebyshev.fit(nodes, [fit.variance for fit in fits], 6),
            )

    def _profile(self, beta: float) -> _Fit:
        start, beta = self._anchor.coefficients, self._within_reach(beta)
        if beta == start[0]:
            return self._anchor
        # The slopes say how the other coefficients follow beta, but only nearby.
        shift = self._anchor.slopes * min(max(beta - start[0], -0.5), 0.5)
        return self._fit(np.concatenate([[beta], start[1:] - shift]))

    def _fit(self, coefficients: Floats) -> _Fit:
        """Newton's method over all coefficients but the first, halving steps that overshoot."""
        value, score, information = self._derivatives(coefficients)
        for _ in range(200):
            step = np.concatenate([[0], _divide(information[1:, 1:], score[1:])])
            # A level with no events has no finite coefficient, but the likelihood settles.
            if step @ score < 1e-17 * len(self._failed):
                slopes = _divide(information[1:, 1:], information[1:, 0])
                variance = max(float(information[0, 0] - slopes @ information[1:, 0]), 1e-300)
                efficient = float(score[0] - slopes @ score[1:])
                return _Fit(coefficients, value, efficient, variance, slopes)
            step *= min(1, 5 / np.abs(step @ self._x).max())
            trial = self._derivatives(coefficients + step)
            while not trial[0] >= value - 1e-9 * (1 + abs(value)):
                step /= 2
                trial = self._derivatives(coefficients + step)
            coefficients, (value, score, information) = coefficients + step, trial
        raise DataError(
            "The Cox model does not converge: the covariates predict the order of events almost "
            "exactly. Wait for more events, or amend data.covariates to fewer."
        )

    def _derivatives(self, coefficients: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, its gradient and the information matrix."""
        sets, rows, gone = self._sets, self._rows, self._gone
        linear = coefficients @ self._x
        linear = np.maximum(linear - linear.max(), -300)
        risk = np.exp(linear)
        terms = np.vstack([risk, self._x * risk])
        tied = np.add.reduceat(terms.take(self._failed, axis=1), np.flatnonzero(gone == 0), axis=1)
        at_risk = _sums_within(np.add.reduceat(terms * self._counted, sets.start, axis=1), sets.end)
        sums = at_risk.take(rows, axis=1) - gone * tied.take(rows, axis=1)
        means = sums[1:] / sums[0]
        # Each subject's expected events turn the sums over risk sets into one over subjects.
        hazard = _sums_within(np.bincount(rows, 1 / sums[0])[None, ::-1], sets.end[::-1])[0, ::-1]
        exposure = hazard[self._last_set] * self._counted
        exposure[self._failed] -= np.bincount(rows, gone / sums[0])[rows]
        information = (terms[1:] * exposure) @ self._x.T - means @ means.T
        value = linear[self._failed].sum() - np.log(sums[0]).sum()
        return float(value), self._observed - means.sum(axis=1), information

    @cached_property
    def _last_set(self) -> Ints:
        return np.searchsorted(self._sets.start, np.arange(self._x.shape[1]), side="right") - 1

    @cached_property
    def _counted(self) -> Flags:
        """False for those who left before their stratum's first event."""
        last = self._last_set
        return (last >= 0) & (np.arange(len(last)) < self._sets.end[last])


def _sums_within(values: Num, stratum: Ints) -> Floats:
    """The sum of each column and those after it in the same stratum.

    Strata are summed apart: a difference of running totals would lose a small stratum's digits.
    """
    parts = np.split(values, np.flatnonzero(np.diff(stratum)) + 1, axis=1)
    return np.hstack([np.cumsum(part[:, ::-1], axis=1)[:, ::-1] for part in parts])


def _divide(information: Floats, vector: Floats) -> Floats:
    """information^-1 vector, leaving out directions in which the data say nothing."""
    sizes, directions = np.linalg.eigh(information)
    known = sizes > 1e-12 * max(sizes[-1], 1)
    return directions[:, known] @ (vector @ directions[:, known] / sizes[known])
