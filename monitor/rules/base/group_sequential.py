"""What the methods share whose looks do not depend on the effect seen."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.statistic import Observation
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.growth import has_grown, informative
from monitor.rules.base.plan import Plan, PlannedLook, with_power_checked
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.sequential.inference import Ordering, stagewise
from monitor.sequential.power import BrownianFuture, Future
from monitor.sequential.walk import Region, increments


def regions_of(looks: Sequence[Ruling | PlannedLook], with_futility: bool) -> list[Region]:
    return [look.bounds.region(look.information, with_futility) for look in informative(looks)]


def fractions_ahead(planned: Sequence[float], fraction: float) -> list[float]:
    """The planned looks still to come. One that is three quarters reached counts as taken."""
    steps = zip([0, *planned], planned[:-1], strict=False)
    ahead = [now for before, now in steps if fraction < now - (now - before) / 4]
    return [later for later in (*ahead, 1.0) if has_grown(fraction, later)]


def course_of(looks: Sequence[PlannedLook], size: float = 1.0) -> list[Region]:
    """With every bound obeyed, and information as fractions of `size`."""
    return [replace(k, information=k.information / size) for k in regions_of(looks, True)]


def with_performance(plan: Plan) -> Plan:
    """Fill in power, inflation and expected information, with every planned bound obeyed."""
    return with_power_checked(plan, course_of(plan.looks, plan.max_information))


# One trial's look, whether it is final, and the information of the next.
Solved = tuple[PlannedLook, bool, float]


class ByInformation(Rule):
    """For bounds that depend on the looks' information, and on no Z."""

    @abstractmethod
    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        """For one trial. Simulated trials with the same information share the answer."""

    def read_from(self, history: History) -> list[Num]:
        """What `solve_look` depends on, of the earlier looks."""
        return [look.information for look in history]

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        def numbers(row: int) -> list[float]:
            look, final, following = self.solve_look(plan, *take((history, observation), row))
            spent = look.spending_time, look.alpha_spent, look.beta_spent
            return [final, following, *spent, *vars(look.bounds).values()]

        statistic = observation.statistic
        keys = [*self.read_from(history), statistic.information, observation.final]
        final, following, time, alpha_spent, beta_spent, *limits = by_distinct(keys, numbers)
        return Ruling(
            statistic=statistic,
            z=statistic.z,
            bounds=Bounds(*limits),
            final=final > 0,
            next_information=following,
            spending_time=time,
            alpha_spent=alpha_spent,
            beta_spent=beta_spent,
        )


class GroupSequential(ByInformation):
    """A subclass gives `later_looks`, and a Z that has the canonical joint distribution."""

    def regions(self, plan: Plan) -> list[Region] | None:
        return regions_of(plan.looks, with_futility=True)

    def _theta_at(self, situation: Situation, z: float) -> float:
        return situation.theta_at(z)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        bound = guards.interval_bound(situation, self.binds(situation.plan))
        return self._theta_at(situation, bound), self._theta_at(situation, -bound)

    def summed_harm(self, situation: Situation) -> float | None:
        """The null chance of a later stop for harm, if the rule sums its chances over counts."""
        return None

    def future(self, situation: Situation) -> Future:
        later = regions_of(self.remaining(situation), self.binds(situation.plan))
        if not later:
            raise Undefined(Notice("no_later_look"))
        z, information = float(situation.ruling.z), float(situation.ruling.information)
        unit = math.sqrt(situation.fisher_per_unit)
        return BrownianFuture(increments(z, information, later), unit)

    def ordering(self, situation: Situation) -> Ordering:
        return self._stagewise(situation, regions_of(situation.history, self.binds(situation.plan)))

    def ordering_with_futility(self, situation: Situation) -> Ordering | None:
        """With each futility bound, unless the board has overruled one."""
        plan, history = situation.plan, situation.history
        obeyed = [
            look.bounds.region(look.information, guards.would_have_stopped(history, look))
            for look in informative(history)
        ]
        if plan.comparison.design.sides == 2 or obeyed == regions_of(history, self.binds(plan)):
            return None
        return self._stagewise(situation, obeyed)

    def _stagewise(self, situation: Situation, earlier: Sequence[Region]) -> Ordering:
        z, information = float(situation.ruling.z), float(situation.ruling.information)
        # An inner wedge has no place in the order, and leaving it out only raises the p-value.
        regions = [replace(region, gap=None) for region in earlier]
        return replace(
            stagewise(regions, information, z, situation.plan.comparison.design.side_alpha),
            effect=lambda drift: self._theta_at(situation, z - drift * math.sqrt(information)),
        )
