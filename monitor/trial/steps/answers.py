"""The board's questions at a look: how large, how sure, what chance. The rule answers each."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from monitor.arrays import Num, plain
from monitor.endpoints.external.reported import Unscaled
from monitor.errors import Undefined
from monitor.rules.base.rule import Rule, Situation
from monitor.wording import methods

T = TypeVar("T")

_NO_POWER = dict.fromkeys(("design", "observed", "null"))
_CURVE_POINTS = 25
_UNSCALED = "A Z alone gives no effect size without endpoint.sd or endpoint.control_rate."
_UNBOUNDED = "A limit that is null is infinite: the data exclude no effect on that side."


class Answers:
    """Fields of a `LookResult`, with the reason for each that does not exist."""

    def __init__(self, rule: Rule, situation: Situation) -> None:
        self._rule, self._situation, self._scale = rule, situation, situation.plan.scale
        self._statistic, self._design = situation.statistic, situation.plan.comparison.design
        self._scaled = not isinstance(self._statistic, Unscaled)
        self.undefined: dict[str, str] = {}

    def fields(
        self, blinded: bool, stopping: bool, going_on: bool, overrun: bool = False
    ) -> dict[str, Any]:
        closed = "This look is blinded." if blinded else None
        running = closed or (None if stopping else "It is given when the trial stops.")
        ended = closed or (None if going_on else "The trial has ended.")
        untested = closed or ("An overrun analysis has no bound." if overrun else None)
        rule, situation = self._rule, self._situation
        power = self._ask("conditional_power", self._conditional_power, ended) or {}
        values = {
            "confidence": 1 - 2 * self._design.side_alpha,
            "estimate": self._ask("estimate", self._estimate, closed),
            "ci": self._ask("ci", self._naive_interval, closed),
            "p_value": self._ask("p_value", self._naive_p, closed),
            "repeated_ci": self._ask("repeated_ci", self._repeated_interval, untested),
            "repeated_p": self._ask("repeated_p", lambda: rule.repeated_p(situation), untested),
            "conditional_power": power.get("at", _NO_POWER),
            "conditional_power_effects": power.get("effects", _NO_POWER),
            "conditional_power_curve": power.get("curve"),
            "predictive_power": self._ask("predictive_power", self._predictive_power, ended),
            "adjusted": self._ask("adjusted", self._adjusted, running),
        }
        return values | {"assumptions": self._assumptions(values)}

    def _ask(self, name: str, compute: Callable[[], T], barred: str | None) -> T | None:
        try:
            if barred:
                raise Undefined(barred)
            return plain(compute())
        except Undefined as reason:
            self.undefined[name] = str(reason)
        except ArithmeticError as error:  # the recommendation must not be lost for a side figure
            self.undefined[name] = f"It could not be computed: {error}."
        return None

    def _effect(self, theta: Num) -> Num:
        return self._scale.effect(theta) * (1 if self._scaled else math.nan)

    def _interval(self, name: str, lower: float, upper: float) -> list[float]:
        if not self._scaled:
            raise Undefined(_UNSCALED)
        limits = self._scale.interval(lower, upper)
        if not np.isfinite(limits).all():
            self.undefined[name] = _UNBOUNDED
        return limits

    def _estimate(self) -> float:
        if not self._scaled:
            raise Undefined(_UNSCALED)
        if not math.isfinite(self._statistic.theta):
            raise Undefined("The estimate is 0 or infinite, as when one arm has all the events.")
        return self._scale.effect(self._statistic.theta)

    def _naive_interval(self) -> list[float]:
        z = -float(ndtri(self._design.side_alpha))
        return self._interval("ci", self._statistic.theta_at(z), self._statistic.theta_at(-z))

    def _naive_p(self) -> float:
        z = self._statistic.z
        return ndtr(-z) if self._design.sides == 1 else 2 * ndtr(-abs(z))

    def _repeated_interval(self) -> list[float]:
        return self._interval("repeated_ci", *self._rule.repeated_interval(self._situation))

    def _adjusted(self) -> dict[str, Any]:
        found = self._rule.adjusted(self._situation)
        interval = [math.nan, math.nan]
        if self._scaled:
            interval = self._interval("adjusted.ci", found.lower, found.upper)
        else:
            self.undefined["adjusted.ci"] = _UNSCALED
        return {"p_value": found.p_value, "estimate": self._effect(found.median), "ci": interval}

    def _design_theta(self) -> float | None:
        plan, per_unit = self._situation.plan, self._situation.fisher_per_unit
        if self._scaled:
            return plan.design_theta(per_unit)
        return plan.drift and plan.drift / math.sqrt(plan.max_information * per_unit)

    def _conditional_power(self) -> dict[str, Any]:
        se, design = 1 / math.sqrt(self._statistic.fisher), self._design_theta()
        thetas = {"observed": float(self._statistic.z) * se, "null": 0.0}
        if design is None:
            self.undefined["conditional_power.design"] = "The spec states no design effect."
        else:
            thetas["design"] = design
        low, high = self._statistic.theta_range
        first, last = max(min(thetas.values()) - se, low), min(max(thetas.values()) + se, high)
        curve = np.linspace(first, last, _CURVE_POINTS)
        asked = np.concatenate([list(thetas.values()), curve])
        power = self._rule.conditional_power(self._situation, asked)
        sized = self._scaled and self._scale.drift_gives_effect
        effects = self._effect(asked if sized else asked * math.nan)
        drawn = slice(len(thetas), None)
        return {
            "at": _NO_POWER | dict(zip(thetas, power, strict=False)),
            "effects": _NO_POWER | dict(zip(thetas, effects, strict=False)),
            "curve": {"effect": effects[drawn], "power": power[drawn]} if sized else None,
        }

    def _predictive_power(self) -> float:
        precision, prior = float(self._statistic.fisher), self._situation.plan.comparison.prior
        score = float(self._statistic.z) * math.sqrt(precision)
        if prior is not None:
            if not self._scaled:
                raise Undefined(_UNSCALED)
            precision += prior.sd**-2
            score += float(self._scale.theta(prior.mean)) * prior.sd**-2
        return self._rule.predictive_power(self._situation, score / precision, 1 / precision)

    def _assumptions(self, values: dict[str, Any]) -> dict[str, str]:
        stated, prior = methods.assumptions(self._situation), self._situation.plan.comparison.prior
        belief = "a flat prior"
        if prior is not None:
            on_log = " on the log scale" if self._situation.plan.comparison.is_ratio else ""
            belief = f"a normal prior centred on {prior.mean:g}, with SD {prior.sd:g}{on_log}"
        power = stated.get("conditional_power")
        every = {
            "ci": "As if this were the only look. It inverts the test that gives Z.",
            "repeated_ci": stated.get("repeated"),
            "repeated_p": "The least alpha at which this look would have rejected.",
            "conditional_power": power and f"{power} The observed effect is the one Z implies.",
            "predictive_power": f"Conditional power averaged over the effect, under {belief}.",
            "adjusted": stated.get("adjusted"),
        }
        return {k: text for k, text in every.items() if text and values[k] not in (None, _NO_POWER)}
