"""Conditional power for the test that will be run.

A rule's `future` gives bounds for the standardised increments of a Brownian score. At each effect
they are moved to where a standard normal crosses them as often as the endpoint's own Z crosses the
rule's. The correlation between looks is left as it is (our extension; see also `rules.base.power`).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Floats, Num
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import ComingTail, Outlook
from monitor.endpoints.scale import spread_of_z
from monitor.endpoints.statistic import Statistic, where
from monitor.revision import revised
from monitor.rules.base.plan import Plan
from monitor.rules.base.power import chances, uses_own_test
from monitor.sequential.power import BrownianFuture, Future, SummedFuture

if TYPE_CHECKING:
    from monitor.rules.base.rule import Situation

# The normal law stands unless the test's own moves some look's chance of efficacy by more.
CLOSE_ENOUGH = 0.02
_FURTHEST = 9.0


@revised
def observed_theta(plan: Plan, statistic: Statistic) -> Num:
    """The estimate or, where there is none that sets the drift, the effect that Z implies."""
    implied = statistic.z / np.sqrt(statistic.drift_fisher)
    return where(
        np.isfinite(statistic.theta) & plan.scale.drift_gives_effect, statistic.theta, implied
    )


def outlook_at(plan: Plan, statistic: Statistic, theta: Num, more: Num) -> Outlook:
    """A Z of rates that came without its counts takes the control rate from the spec."""
    comparison, found = plan.comparison, statistic.outlook(theta, more)
    endpoint, control = endpoint_type(comparison), comparison.endpoint.control_rate
    if statistic.groups or endpoint.family != "binomial" or plan.scale.fisher_per_unit is None:
        return found
    low, high = endpoint.effect_range(control)
    effect = np.clip(plan.scale.effect(theta), low + 1e-6, high - 1e-6)
    return replace(found, spread=spread_of_z(comparison, effect, control))


def stops_on_power(plan: Plan) -> bool:
    futility = getattr(plan.comparison.design, "futility", None)
    return bool(getattr(futility, "conditional_power", None))


@dataclass(frozen=True)
class _OwnFuture(Future):
    situation: "Situation"
    normal: BrownianFuture

    @property
    def _statistic(self) -> Statistic:
        return self.situation.statistic

    @property
    def _alone(self) -> bool:
        """Whether the new data have a Z of their own."""
        return self.situation.observation.stage is not None

    def _more(self, gain: float) -> float:
        """What a look adds in the design's unit, from its `gain` in the rule's own."""
        normal = self.normal
        lead = normal.looks[0].information * (math.sqrt(normal.stretch) - 1)
        return float((normal.unit * (gain + lead)) ** 2 / (gain * self.situation.fisher_per_unit))

    @cached_property
    def _gains(self) -> list[float]:
        return sorted({look.information for look in self.normal.looks})

    def _outlook(self, theta: Floats) -> Outlook:
        more = math.inf if self._alone else self._more(self._gains[-1])
        return outlook_at(self.situation.plan, self._statistic, theta, more)

    def _by_law(self, outlook: Outlook, gain: float, bound: float) -> Num:
        more, seen = self._more(gain), self._statistic
        lost = (1 - outlook.carry) * seen.z * math.sqrt(seen.information / more)
        return (bound + lost - outlook.mean * math.sqrt(more)) / outlook.spread

    def _by_tail(self, tail: ComingTail, theta: Floats, gain: float, bound: float) -> Num:
        if not self._alone:
            more, now = self._more(gain), float(self._statistic.information)
            score = self._statistic.z * math.sqrt(now) + bound * math.sqrt(more)
            bound = score / math.sqrt(now + more)
        return -ndtri(np.clip(tail(theta, bound), 0, 1))

    def _tails(self) -> Iterator[tuple[float, ComingTail]]:
        for gain in self._gains:
            if tail := self._statistic.coming(self._more(gain), self._alone):
                yield gain, tail

    @cached_property
    def tails(self) -> dict[float, ComingTail]:
        """By look, if needed. A rule that acts on conditional power prints the law it acts by."""
        plan = self.situation.plan
        acts = stops_on_power(plan) or getattr(plan.comparison.design, "resize", None)
        tails = {} if acts else dict(self._tails())
        if not tails:
            return tails
        seen = self._statistic
        probes = (seen.z / 2 + np.linspace(-2, 5, 22)) / math.sqrt(seen.fisher)
        theta = np.clip(probes, *seen.theta_range)
        outlook = self._outlook(theta)
        for look in self.normal.looks:
            gain, bound = look.information, _efficacy(look)
            if gain in tails and math.isfinite(bound):
                own = self._by_tail(tails[gain], theta, gain, bound)
                if abs(ndtr(own) - ndtr(self._by_law(outlook, gain, bound))).max() > CLOSE_ENOUGH:
                    return tails
        return {}

    @cached_property
    def is_brownian(self) -> bool:
        """Whether the law of Z is the one that the rule's own future takes."""
        outlook = self._outlook(np.array([1 / math.sqrt(self._statistic.fisher)]))
        return np.ndim(outlook.spread) == 0 and outlook.spread == 1

    def conditional_power(self, theta: Num) -> Num:
        if self.is_brownian and not self.tails:
            return self.normal.conditional_power(theta)
        thetas = np.atleast_1d(theta)
        outlook = self._outlook(thetas)

        @cache
        def moved(gain: float, bound: float) -> Floats:
            if math.isinf(bound):
                return np.full(len(thetas), bound)
            if tail := self.tails.get(gain):
                return np.clip(self._by_tail(tail, thetas, gain, bound), -_FURTHEST, _FURTHEST)
            return np.clip(self._by_law(outlook, gain, bound), -_FURTHEST, _FURTHEST)

        def at(row: int, gain: float) -> Callable[[float], float]:
            return lambda bound: float(moved(gain, bound)[row])

        courses = (
            [k.rescaled(k.information, at(row, k.information)) for k in self.normal.looks]
            for row in range(len(thetas))
        )
        return np.clip([chances(course, 0.0)[0] for course in courses], 0, 1).reshape(
            np.shape(theta)
        )

    def predictive_power(self, mean: float, variance: float) -> float:
        if self.is_brownian:
            return self.normal.predictive_power(mean, variance)
        width = 1 / math.sqrt(self.situation.fisher_per_unit * self._more(self._gains[-1]))
        summed = SummedFuture(self.conditional_power, width, 6.0, self._statistic.theta_range)
        return summed.predictive_power(mean, variance)


def _efficacy(look: Any) -> float:
    """Of a region, or of a tree's node."""
    return float(look.cuts[-1] if hasattr(look, "cuts") else look.upper)


@revised
def own_future(situation: "Situation", future: Future) -> Future:
    if isinstance(future, BrownianFuture) and uses_own_test(situation.plan.comparison):
        return _OwnFuture(situation, future)
    return future


@revised
def likelihood_of(statistic: Statistic) -> tuple[float, float]:
    """The centre and the precision of what the data say of theta."""
    return float(statistic.z) / math.sqrt(statistic.drift_fisher), float(statistic.precision)
