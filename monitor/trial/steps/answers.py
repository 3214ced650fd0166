"""The board's questions at a look: how large, how sure, what chance. The rule answers each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Num, plain
from monitor.endpoints.reported import Unscaled
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.curtailment import design_theta
from monitor.rules.base.look_bounds import foreseen
from monitor.rules.base.prospects import likelihood_of, observed_theta
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import stops
from monitor.trial.results import Adjusted, ByEffect, LookInference, PowerCurve
from monitor.wording import methods

T = TypeVar("T")
_NO_POWER = ByEffect.model_construct(design=None, observed=None, null=None)
_CURVE_POINTS = 25


@dataclass(frozen=True)
class _Power:
    at: ByEffect = _NO_POWER
    effects: ByEffect = _NO_POWER
    curve: PowerCurve | None = None


def fisher_per_unit(situation: Situation) -> float | None:
    """As observed. None where the statistic gives no effect."""
    return None if math.isnan(situation.statistic.theta) else situation.fisher_per_unit


@revised
def holding(theta: float, lower: float, upper: float) -> tuple[float, float]:
    """The interval, widened to its estimate, which can only add to its coverage.

    A test that weights its stages can leave out the estimate from all the data. A limit still stops
    short of the null that the test has rejected.
    """
    if not math.isfinite(theta) or lower > 0 >= theta or upper < 0 <= theta:
        return lower, upper
    return min(lower, theta), max(upper, theta)


class Answers:
    """A look's inference, with the reason for each value that does not exist."""

    def __init__(
        self, rule: Rule, situation: Situation, *, blinded: bool = False, overrun: bool = False
    ) -> None:
        self._rule, self._situation, self._scale = rule, situation, situation.plan.scale
        self._statistic, self._design = situation.statistic, situation.plan.comparison.design
        self._scaled = not isinstance(self._statistic, Unscaled)
        self.undefined: dict[str, str] = {}
        self.failures: dict[str, ArithmeticError] = {}

        last = overrun or bool(situation.ruling.final)
        stopping = overrun or bool(stops(situation.ruling.recommendation))
        closed = Notice("look_is_blinded") if blinded else None
        running = closed or (None if stopping else Notice("given_on_stopping"))
        ended = closed or (Notice("trial_ended") if last else None)
        untested = closed or (Notice("overrun_has_no_bound") if overrun else None)
        power = self._ask("conditional_power", self._conditional_power, ended) or _Power()
        later = [] if last else rule.remaining(situation)
        self.power_curve = power.curve
        self.inference = LookInference(
            confidence=1 - 2 * self._design.side_alpha,
            estimate=plain(self._ask("estimate", self._estimate, closed)),
            ci=plain(self._ask("ci", self._naive_interval, closed)),
            p_value=plain(self._ask("p_value", self._naive_p, closed)),
            repeated_ci=plain(self._ask("repeated_ci", self._repeated_interval, untested)),
            repeated_p=plain(self._ask("repeated_p", lambda: rule.repeated_p(situation), untested)),
            conditional_power=power.at,
            conditional_power_effects=power.effects,
            predictive_power=plain(self._ask("predictive_power", self._predictive_power, ended)),
            adjusted=self._ask("adjusted", self._adjusted, running),
            remaining=[foreseen(situation.plan, x, fisher_per_unit(situation)) for x in later],
        )

    def _ask(self, name: str, compute: Callable[[], T], barred: Notice | None) -> T | None:
        try:
            if barred:
                raise Undefined(barred)
            return compute()
        except Undefined as reason:
            self.undefined[name] = reason.words("page")
        except ArithmeticError as error:  # the recommendation must not be lost for a side figure
            self.undefined[name] = str(Notice("could_not_compute", error=str(error)))
            self.failures[name] = error
        return None

    def _effect(self, theta: Num) -> Num:
        return self._scale.effect(theta) * (1 if self._scaled else math.nan)

    def _interval(self, name: str, lower: float, upper: float) -> list[float]:
        if not self._scaled:
            raise Undefined(Notice("z_has_no_scale"))
        limits = self._scale.interval(lower, upper)
        if not np.isfinite(limits).all():
            self.undefined[name] = str(Notice("limit_is_infinite"))
        return limits

    def _estimate(self) -> float:
        if not self._scaled:
            raise Undefined(Notice("z_has_no_scale"))
        if not math.isfinite(self._statistic.theta):
            raise Undefined(Notice("estimate_not_finite"))
        return self._scale.effect(self._statistic.theta)

    def _naive_interval(self) -> list[float]:
        z = -float(ndtri(self._design.side_alpha))
        return self._interval("ci", self._statistic.theta_at(z), self._statistic.theta_at(-z))

    def _naive_p(self) -> float:
        z = self._statistic.z
        return ndtr(-z) if self._design.sides == 1 else 2 * ndtr(-abs(z))

    def _repeated_interval(self) -> list[float]:
        limits = self._rule.repeated_interval(self._situation)
        return self._interval("repeated_ci", *holding(float(self._statistic.theta), *limits))

    def _adjusted(self) -> Adjusted:
        found = self._rule.adjusted(self._situation)
        interval = [math.nan, math.nan]
        if self._scaled and math.isnan(found.median):
            self.undefined["adjusted.ci"] = str(Notice("no_effect_scale"))
        elif self._scaled:
            interval = self._interval("adjusted.ci", found.lower, found.upper)
        else:
            self.undefined["adjusted.ci"] = str(Notice("z_has_no_scale"))
        estimate = plain(self._effect(found.median))
        return Adjusted(p_value=plain(found.p_value), estimate=estimate, ci=plain(interval))

    def _conditional_power(self) -> _Power:
        plan, se = self._situation.plan, 1 / math.sqrt(self._statistic.fisher)
        design = design_theta(plan, self._statistic)
        thetas = {"observed": float(observed_theta(plan, self._statistic)), "null": 0.0}
        if design is None:
            self.undefined["conditional_power.design"] = str(Notice("no_design_effect_stated"))
        else:
            thetas["design"] = design
        low, high = self._statistic.theta_range
        first, last = max(min(thetas.values()) - se, low), min(max(thetas.values()) + se, high)
        curve = np.linspace(first, last, _CURVE_POINTS)
        asked = np.concatenate([list(thetas.values()), curve])
        power = self._rule.conditional_power(self._situation, asked)
        sized = self._scaled and self._scale.drift_gives_effect
        effects = self._effect(asked if sized else asked * math.nan)
        at, of = (
            _NO_POWER.model_copy(update=dict(zip(thetas, plain(values), strict=False)))
            for values in (power, effects)
        )
        drawn = PowerCurve(effect=plain(effects[len(thetas) :]), power=plain(power[len(thetas) :]))
        return _Power(at, of, drawn if sized else None)

    def _predictive_power(self) -> float:
        centre, precision = likelihood_of(self._statistic)
        score, prior = centre * precision, self._situation.plan.comparison.prior
        if prior is not None:
            if not self._scaled:
                raise Undefined(Notice("z_has_no_scale"))
            precision += prior.sd**-2
            score += float(self._scale.theta(prior.mean)) * prior.sd**-2
        return self._rule.predictive_power(self._situation, score / precision, 1 / precision)

    def assumptions(self) -> dict[str, str]:
        """A sentence for each answer that exists."""
        stated, comparison = methods.assumptions(self._situation), self._situation.plan.comparison
        belief, prior = Notice("assumes_flat_prior"), comparison.prior
        if prior and comparison.is_ratio:
            belief = Notice("assumes_log_prior", mean=prior.mean, sd=prior.sd)
        elif prior:
            belief = Notice("assumes_prior", mean=prior.mean, sd=prior.sd)
        power = stated.get("conditional_power")
        every = {
            "ci": Notice("assumes_ci"),
            "repeated_ci": stated.get("repeated"),
            "repeated_p": Notice("assumes_repeated_p"),
            "conditional_power": power and f"{power} {Notice('assumes_observed_effect')}",
            "predictive_power": belief,
            "adjusted": stated.get("adjusted"),
        }
        given = {k for k, value in vars(self.inference).items() if value not in (None, _NO_POWER)}
        return {name: str(said) for name, said in every.items() if said and name in given}
