"""A repeated confidence interval for the adaptive GLR test. This is our own extension.

An effect is excluded if the design, with that effect as its null, rejects it. That design sees
each look's Z against the effect, chooses its own sizes, and obeys its own futility bound. It is fed
the trial's real increments, weighted by those sizes (see `weighting`), so its level is alpha
however the real sizes were chosen. The upper limit comes from the same test of -Z.

The two trials need not have the same number of stages. If the real one ends first, its last stage
is tested at the other's conditional error. If the other is due to end first, its last stage is
spread over the real ones that are left, and is tested at the end.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy.special import ndtr

from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.growth import has_stalled
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Recommendation, ever
from monitor.rules.glr.model import Start
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import is_enumerable
from monitor.rules.glr.recalibration import found_model, thresholds_for
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.statistic import theta_where
from monitor.rules.glr.thresholds import Thresholds
from monitor.rules.glr.weighting import Standing, least_bound
from monitor.sequential.walk import increment

# In standard errors: the steps by which effects are tried, and how near a limit is found.
_STEP, _TOLERANCE = 0.1, 1e-7


@dataclass(frozen=True)
class _ShiftedTest:
    model: NormalModel
    thresholds: Thresholds
    # Of the real looks, and whether the latest is the last.
    sizes: Sequence[float]
    final: bool

    def rejects(self, zs: Sequence[float]) -> bool:
        """At the latest look, given each look's Z against the effect."""
        sizing, thresholds = self.model.sizing, self.thresholds
        threshold = thresholds.z_c if self.final else thresholds.z_b
        if zs[-1] < least_bound(sizing.alpha, threshold):
            return False
        at, stage, target, crossed = Standing(), 1, self.sizes[0], False
        for number, (z, size) in enumerate(zip(zs, self.sizes, strict=True), 1):
            latest = number == len(zs)
            if latest and crossed:  # it is excluded already, so any test of it keeps the level
                return z >= threshold
            if latest and self.final:
                u = increment(at.z, at.size, z, size)
                return bool(ndtr(-u) <= self._conditional_error(at, stage, target))
            if stage == sizing.last:
                share = (size - at.size) / (sizing.maximum - at.size)
                at = at.onward(z, size, at.design_size + share * (target - at.design_size))
                continue
            at = at.onward(z, size, target)
            crossed = crossed or at.weighted_z >= thresholds.z_b
            if not crossed and at.weighted_z <= self.model.futility_bound(target, thresholds):
                return False
            roots = self.model.signed_roots(target, at.weighted_z)
            stage, target = sizing.after(stage, target, roots)
        return bool(crossed)

    def _conditional_error(self, at: Standing, stage: int, target: float) -> float:
        start = Start(int(stage), float(target), 0, float(at.design_size), float(at.weighted_z))
        return self.model.outcomes(self.thresholds, start).power(0.0)

    def limit(self, zs: Sequence[float], null_rejected: bool | None = None) -> float:
        """The least fall in the latest Z at which the test does not reject.

        The sizes are steps in Z, so the effects rejected need not form an interval. This is the
        first that is not. Where the trial's own test has judged the null, that verdict stands.
        """
        rates = [math.sqrt(size / self.sizes[-1]) for size in self.sizes]

        def rejects(fall: float) -> bool:
            if fall >= 0 and null_rejected is False:
                return False
            return self.rejects([z - fall * rate for z, rate in zip(zs, rates, strict=True)])

        # Up to here the first look rejected, and the latest is beyond any bound.
        z_b, highest = self.thresholds.z_b, max(self.thresholds.z_b, self.thresholds.z_c)
        start = min((zs[0] - z_b) / rates[0], zs[-1] - highest) - _STEP
        if null_rejected:
            return _end_of_run(rejects, max(start, 0.0))
        return _end_of_run(rejects, start if null_rejected is None else min(start, -_STEP))


def _end_of_run(holds: Callable[[float], bool], low: float) -> float:
    while holds(low + _STEP):
        low += _STEP
    high = low + _STEP
    while high - low > _TOLERANCE:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low or high


def interval(situation: Situation) -> tuple[float, float]:
    plan, ruling, looks = situation.plan, situation.ruling, situation.looks
    comparison, statistic = plan.comparison, situation.statistic
    if has_stalled(situation.history, ruling.information):
        raise Undefined(Notice("no_alpha_no_interval"))
    if not situation.history and not is_enumerable(plan):
        bound = float(ruling.bounds.efficacy)
        return theta_where(comparison, statistic, bound), theta_where(comparison, statistic, -bound)
    model, thresholds = found_model(plan, looks[0].statistic), GlrTerms.of(ruling).thresholds
    if is_enumerable(plan):  # exact thresholds fit the counts of the null alone
        thresholds = thresholds_for(plan, model)
    if ruling.final and not situation.history:
        fixed = least_bound(model.sizing.alpha)
        thresholds = Thresholds.at_z(fixed, c=fixed)
    sizes = [float(look.information) for look in looks]
    zs = [float(Standing.after(plan, [look]).z) for look in looks]
    test = _ShiftedTest(model, thresholds, sizes, bool(ruling.final and situation.history))
    # After futility has been overruled, the trial's own test no longer has its level.
    valid = not ever(situation.history, Recommendation.FUTILITY)
    lower = test.limit(zs, valid and bool(ruling.recommendation == Recommendation.EFFICACY))
    upper = -test.limit([-z for z in zs])
    low, high = (theta_where(comparison, statistic, zs[-1] - fall) for fall in (lower, upper))
    return low, high
