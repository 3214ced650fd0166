"""Inference for any design whose looks do not depend on the effect seen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from scipy.special import ndtr

from monitor.arrays import Floats, by_distinct, take
from monitor.endpoints.statistic import Observation
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base.plan import Plan, PlannedLook, fixed_drift, stated_drift
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Recommendation, Ruling
from monitor.sequential import inference
from monitor.sequential.inference import Estimate
from monitor.sequential.walk import LEAST_GAIN, Region, performance
from monitor.spec.designs import Design

AnyLook = TypeVar("AnyLook", Ruling, PlannedLook)


def informative(looks: Sequence[AnyLook]) -> list[AnyLook]:
    """The looks at which information had grown."""
    grown: list[AnyLook] = []
    for look in looks:
        if not grown or has_grown(grown[-1].information, look.information):
            grown.append(look)
    return grown


def has_grown(before: float, now: float) -> bool:
    return now > before * (1 + LEAST_GAIN)


def no_gain_warnings(situation: Situation) -> list[Notice]:
    """If information has not grown at this look."""
    earlier, now = informative(situation.history), float(situation.ruling.information)
    if not earlier or has_grown(before := float(earlier[-1].information), now):
        return []
    unit = situation.plan.comparison.design.information
    if situation.ruling.final:
        return [Notice("no_gain_at_final_look", now=now, before=before, unit=unit)]
    return [Notice("no_gain_spends_nothing", now=now, before=before, unit=unit)]


def regions_of(looks: Sequence[AnyLook], with_futility: bool) -> list[Region]:
    return [look.bounds.region(look.information, with_futility) for look in informative(looks)]


def fractions_ahead(planned: Sequence[float], fraction: float) -> list[float]:
    """The planned looks still to come. One that is three quarters reached counts as taken."""
    steps = zip([0, *planned], planned[:-1], strict=False)
    ahead = [now for before, now in steps if fraction < now - (now - before) / 4]
    return [later for later in (*ahead, 1.0) if has_grown(fraction, later)]


def with_performance(plan: Plan) -> Plan:
    """Fill in power, inflation and expected information, with every planned bound obeyed."""
    design, size = plan.comparison.design, plan.max_information
    regions = regions_of(plan.looks, with_futility=True)
    stated = stated_drift(plan.comparison, size)
    drifts = [0.0] if plan.drift is None else [0.0, plan.drift, stated or plan.drift]
    powers, sizes = performance(regions, [drift / math.sqrt(size) for drift in drifts])
    plan = replace(plan, expected_information={"null": float(sizes[0])})
    if plan.drift is None:
        return plan
    power, warnings = min(float(powers[2]), 1.0), plan.warnings
    if design.power is not None and power < design.power - 0.005:
        warnings += (
            Notice(
                "power_short", size=size, power=power, wanted=design.power, unit=design.information
            ),
        )
    comparable = design.side_alpha < powers[1] < 1 - 1e-9
    return replace(
        plan,
        power=power,
        inflation_factor=(plan.drift / fixed_drift(design.side_alpha, powers[1])) ** 2
        if comparable
        else None,
        expected_information={"null": float(sizes[0]), "design": float(sizes[2])},
        warnings=warnings,
    )


def ruling_at_information(
    solve: Callable[[Plan, History, Observation], tuple[PlannedLook, float]],
    plan: Plan,
    history: History,
    observation: Observation,
) -> Ruling:
    """For bounds that depend on the looks' information, and on no Z.

    `solve` gives one trial's look and next information. Simulated trials share its answer.
    """

    def numbers(row: int) -> list[float]:
        look, following = solve(plan, take(history, row), take(observation, row))
        spent = look.spending_time, look.alpha_spent, look.beta_spent
        return [following, *spent, *vars(look.bounds).values()]

    statistic = observation.statistic
    keys = [*(look.information for look in history), statistic.information, observation.final]
    following, time, alpha_spent, beta_spent, *limits = by_distinct(keys, numbers)
    bounds = Bounds(*limits)
    return Ruling(
        statistic=statistic,
        z=statistic.z,
        bounds=bounds,
        recommendation=bounds.recommend(statistic.z, time >= 1),
        final=time >= 1,
        next_information=plan.scale.round_up(following),
        spending_time=time,
        alpha_spent=alpha_spent,
        beta_spent=beta_spent,
    )


def regions_obeyed(looks: History) -> list[Region]:
    """With each futility bound, unless the board overruled it."""
    return [
        look.bounds.region(look.information, look.recommendation != Recommendation.FUTILITY)
        for look in informative(looks)
    ]


def require_futility_obeyed(situation: Situation) -> None:
    """For a binding stop. An order that counts it takes any later outcome for a better one."""
    if any(look.recommendation == Recommendation.FUTILITY for look in situation.history):
        raise Undefined(Notice("futility_overruled"))


def _stagewise(situation: Situation, earlier: Sequence[Region]) -> Estimate:
    design, ruling = situation.plan.comparison.design, situation.ruling
    # An inner wedge has no place in the order, and leaving it out only raises the p-value.
    regions = [replace(region, gap=None) for region in earlier]
    return inference.stagewise(
        regions, float(ruling.information), float(ruling.z), design.side_alpha, design.sides
    )


def far_below_nominal(design: Design, bound: float) -> bool:
    """Whether binding futility has left a bound that a fixed trial at twice alpha would exceed."""
    return bool(ndtr(-bound) > 2 * design.side_alpha)


class GroupSequential(Rule):
    """A subclass gives `remaining`, and a Z that has the canonical joint distribution."""

    def regions(self, plan: Plan) -> list[Region] | None:
        return regions_of(plan.looks, with_futility=True)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        bound = float(situation.ruling.bounds.efficacy)
        if math.isinf(bound):
            raise Undefined(Notice("no_alpha_no_interval"))
        if self.binds(situation.plan) and far_below_nominal(
            situation.plan.comparison.design, bound
        ):
            raise Undefined(Notice("bound_too_low_for_interval"))
        return self._theta_at(situation, bound), self._theta_at(situation, -bound)

    def _theta_at(self, situation: Situation, z: float) -> float:
        """The effect whose test would have given the rule this Z."""
        return situation.statistic.theta_at(z + float(situation.statistic.z - situation.ruling.z))

    def _later(self, situation: Situation) -> tuple[float, float, list[Region]]:
        later = regions_of(self.remaining(situation), self.binds(situation.plan))
        if not later:
            raise Undefined(Notice("no_later_look"))
        return float(situation.ruling.z), float(situation.ruling.information), later

    def conditional_power(self, situation: Situation, theta: Floats) -> Floats:
        drift = theta * math.sqrt(situation.fisher_per_unit)
        return inference.conditional_power(*self._later(situation), drift)

    def predictive_power(self, situation: Situation, mean: float, variance: float) -> float:
        per_unit = situation.fisher_per_unit
        return inference.predictive_power(
            *self._later(situation), mean * math.sqrt(per_unit), variance * per_unit
        )

    def adjusted(self, situation: Situation) -> Estimate:
        design, ruling = situation.plan.comparison.design, situation.ruling
        z, information = float(ruling.z), float(ruling.information)
        if self.binds(situation.plan):
            require_futility_obeyed(situation)
        earlier = regions_of(situation.history, self.binds(situation.plan))
        if earlier and not has_grown(earlier[-1].information, information):
            raise Undefined(Notice("no_gain_no_order"))
        found = _stagewise(situation, earlier)
        accepted = Recommendation.FUTILITY, Recommendation.NOT_SIGNIFICANT
        if ruling.recommendation in accepted and found.p_value <= design.alpha:
            raise Undefined(Notice("order_contradicts_stop"))
        counted = regions_obeyed(situation.history)
        if design.sides == 1 and counted != earlier:
            # Ignoring futility stops is cautious for the p-value and lower limit alone.
            obeyed = _stagewise(situation, counted)
            found = replace(found, median=obeyed.median, upper=obeyed.upper)
        median, lower, upper = (
            self._theta_at(situation, z - drift * math.sqrt(information))
            for drift in (found.median, found.lower, found.upper)
        )
        return Estimate(found.p_value, median, lower, upper)
