"""The one world in which designs are judged: its effects, and its data at each of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.endpoints.scale import Scale
from monitor.errors import Refusal
from monitor.planning.samplers.sampler import MeansSampler, NormalSampler, RatesSampler, Sampler
from monitor.planning.truth import Truth
from monitor.rules.base.plan import Plan, fixed_drift
from monitor.spec import Comparison

_MULTIPLES = (-0.5, 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
# In standard errors at the planned size. Anything further is a slip of units.
_FURTHEST = 100


def _arms(comparison: Comparison, control: float | None, effect: float) -> list[float]:
    """(control, treatment), or a single arm's rate or mean."""
    return [effect] if comparison.single_arm else [control or 0.0, (control or 0.0) + effect]


def _possible(comparison: Comparison, control: float | None, effect: float) -> bool:
    known_rates = comparison.endpoint.type == "binary" and (comparison.single_arm or control)
    return not known_rates or 0 < _arms(comparison, control, effect)[-1] < 1


def _per_unit(
    comparison: Comparison, control: float | None, sd: float | None, effect: float
) -> float:
    """Fisher information in a unit. Rates take their variance at `effect`, if it is possible."""
    at = next((at for at in (effect, comparison.null) if _possible(comparison, control, at)), 0.0)
    endpoint = comparison.endpoint.model_copy(
        update={"alternative": at, "control_rate": control, "sd": sd}
    )
    return Scale(comparison.model_copy(update={"endpoint": endpoint})).fisher_per_unit or math.nan


@dataclass(frozen=True)
class World:
    """`truth` is settled. The first design gives the default effects."""

    truth: Truth
    first: Plan

    @classmethod
    def of(cls, truth: Truth, plans: Sequence[Plan]) -> "World":
        return cls(truth.settled(plans), plans[0])

    def planned_per_unit(self, effect: float) -> float:
        """Fisher information in a unit, by the first spec's values where it has them."""
        comparison, truth = self.first.comparison, self.truth
        control, sd = (
            comparison.endpoint.control_rate or truth.control,
            comparison.endpoint.sd or truth.sd,
        )
        return _per_unit(comparison, control, sd, effect)

    @property
    def design_effect(self) -> float:
        """The design's own, or else the one that a fixed trial of its size has 90% power for."""
        plan, comparison = self.first, self.first.comparison
        if comparison.endpoint.alternative is not None:
            return comparison.endpoint.alternative
        drift = plan.drift or fixed_drift(comparison.design.side_alpha, 0.9)
        fisher = self.planned_per_unit(comparison.null) * plan.max_information
        return float(plan.scale.effect(drift / math.sqrt(fisher)))

    def fisher_per_unit(self, comparison: Comparison) -> float:
        """The normal model has one variance at all effects: that at the design effect."""
        return _per_unit(comparison, self.truth.control, self.truth.sd, self.design_effect)

    def sampler(
        self, comparison: Comparison, effect: float, trials: int, rng: np.random.Generator
    ) -> Sampler:
        """For the models that have no calendar."""
        if self.truth.model == "normal":
            theta = float(Scale(comparison).theta(effect))
            return NormalSampler(theta, self.fisher_per_unit(comparison), trials, rng)
        arms = _arms(comparison, self.truth.control, effect)
        if comparison.endpoint.type == "binary":
            return RatesSampler(comparison, arms, trials, rng)
        return MeansSampler(comparison, arms, self.truth.sd or math.nan, trials, rng)

    def _fault(self, effect: float) -> str | None:
        plan, comparison = self.first, self.first.comparison
        if not math.isfinite(effect):
            return "is not a finite number"
        if comparison.is_ratio and effect <= 0:
            return f"is a {plan.scale.effect_name}, so it must be above 0"
        if not _possible(comparison, self.truth.control, effect):
            return "gives a rate that is not between 0 and 1. Write 10% as 0.1"
        fisher = self.fisher_per_unit(comparison) * plan.max_information
        if abs(float(plan.scale.theta(effect))) * math.sqrt(fisher) > _FURTHEST:
            return f"is over {_FURTHEST} standard errors from the null. Check its units"
        return None

    def effects(self, given: Sequence[float] = ()) -> list[float]:
        """Those given, or round multiples of the design effect, from worst to best."""
        scale, null, design = self.first.scale, self.first.comparison.null, self.design_effect
        for effect in (null, *given):
            if fault := self._fault(effect):
                raise Refusal(f"The effect {effect:g} {fault}.")
        if given:
            return list(dict.fromkeys(given))
        digits = 2 - math.floor(math.log10(abs(design - null)))
        exact = {0.0: null, 1.0: design}
        effects = [
            exact.get(multiple, round(float(scale.effect(multiple * scale.theta(design))), digits))
            for multiple in _MULTIPLES
        ]
        return [effect for effect in dict.fromkeys(effects) if not self._fault(effect)]
