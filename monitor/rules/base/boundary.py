"""Bounds from spending functions: Jennison and Turnbull's equations (5) and (6).

Each look solves for its own increment. Bounds already used are taken as they were.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.special import log_ndtr, ndtri

from monitor.endpoints.law import level_at
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.curtailment import FURTHEST, Curtailment
from monitor.rules.base.group_sequential import course_of, fractions_ahead, regions_of
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.power import derived_size, divided, powered_aim, stated_aim
from monitor.rules.base.ruling import Bounds
from monitor.sequential.roots import HIGHEST_DRIFT, at_power, solve
from monitor.sequential.spending_functions import SpendingCurve, log_difference
from monitor.sequential.walk import Arrival, Region
from monitor.spec import Comparison
from monitor.spec.bounds import ErrorSpending, SpendingFunction

# A look's information, and its spending time. Time 1 makes it final.
Point = tuple[float, float]


def spending_of(function: SpendingFunction, log_total: float) -> SpendingCurve:
    parameters = ("rho", "gamma", "fractions", "cumulative", "amounts")
    given = {key: value for key in parameters if (value := getattr(function, key)) is not None}
    return SpendingCurve(str(function.spending), log_total, **given)


def fixed_futility(design: ErrorSpending, look: int) -> float:
    """The spec's Z for this look, counted from 1. The last of a list serves any looks beyond it."""
    z = design.futility.z if design.futility else None
    if isinstance(z, list):
        return z[min(look, len(z)) - 1]
    return -math.inf if z is None else z


@dataclass(frozen=True)
class Boundary:
    """A design's bounds at any sequence of looks. `drift` and `spread` are as in `Plan`."""

    design: ErrorSpending
    max_information: float = 1.0
    drift: float | None = None
    spread: float = 1.0
    # For futility by conditional power, the law that a look has observed. Otherwise the plan's.
    observed: Curtailment | None = None

    @property
    def _unit_drift(self) -> float:
        """At one unit of information."""
        return (self.drift or 0.0) / math.sqrt(self.max_information)

    def planned(self) -> list[PlannedLook]:
        return self._walk([], self._planned_points, settle=True)[0]

    @property
    def _planned_points(self) -> list[Point]:
        return [(t * self.max_information, t) for t in self.design.looks]

    def extend(self, used: Sequence[PlannedLook], points: Sequence[Point]) -> list[PlannedLook]:
        """The bounds at `points`, after the looks already `used`."""
        return self._walk(used, points)[0]

    def power(self) -> float:
        return self._walk([], self._planned_points, with_power=True, settle=True)[1]

    def ahead(self, information: float, time: float) -> list[Point]:
        """The looks planned after this one, with spending time running evenly on to 1."""
        fraction = information / self.max_information
        points = [
            (later * self.max_information, 1 - (1 - time) * (1 - later) / (1 - fraction))
            for later in fractions_ahead(self.design.looks, fraction)
        ]
        # Past the planned information but not at the end of time, expect it to keep its pace.
        return points or [(information / min(max(time, 0.1), 0.99), 1.0)]

    def _walk(
        self,
        used: Sequence[PlannedLook],
        points: Sequence[Point],
        with_power: bool = False,
        settle: bool = False,
    ) -> tuple[list[PlannedLook], float]:
        design, futility, drift = self.design, self.design.futility, self._unit_drift
        alpha = spending_of(design.efficacy, math.log(design.side_alpha))
        beta = None
        if futility and futility.spending and design.power:
            beta = spending_of(futility, math.log(1 - design.power))
        # Efficacy is solved among the paths that `null` carries, futility among those of `obeyed`.
        # The second are paths of Z / spread.
        apart = self.spread != 1 or (futility is not None and not futility.binding)
        apart = apart and (with_power or beta is not None)
        null = obeyed = Arrival(0.0, (0.0, drift))
        looks, power, bounds, at, time_before = list(used), 0.0, Bounds(), 0.0, 0.0
        every = [*((look.information, look.spending_time) for look in used), *points]
        for index, (information, time) in enumerate(every):
            null = null.onward(bounds.region(at, design.binding), information)
            (going,) = divided([bounds.region(at, True)], self.spread)
            obeyed = obeyed.onward(going, information) if apart else null
            if index >= len(used):
                now, before = (time, index + 1), (time_before, index)
                log_alpha = alpha.log_spent(*now)
                # Binding futility can leave so few paths that the solution would favour control.
                upper = max(
                    null.upper_bound(log_difference(log_alpha, alpha.log_spent(*before))), 0
                )
                if futility is not None and time >= 1:
                    lower = upper
                elif beta is not None:
                    increment = log_difference(beta.log_spent(*now), beta.log_spent(*before))
                    lower = self.spread * obeyed.lower_bound(increment, drift)
                else:
                    lower = self._stated_futility(every[: index + 1])
                beta_spent = math.exp(beta.log_spent(*now)) if beta else math.nan
                alpha_spent = design.alpha if time >= 1 else design.sides * math.exp(log_alpha)
                found = Bounds.of_sides(design.sides, upper, lower)
                looks.append(PlannedLook(information, found, time, alpha_spent, beta_spent))
                if settle and time < 1 and futility and futility.conditional_power:
                    looks[-1] = settled(self, looks, every[index + 1 :])
            bounds, at, time_before = looks[index].bounds, information, time
            if with_power:
                power += float(obeyed.above(bounds.efficacy / self.spread, drift))
        return looks[len(used) :], power

    def _stated_futility(self, points: Sequence[Point]) -> float:
        """The futility bound at the last of `points`, by a fixed Z or by conditional power."""
        futility = self.design.futility
        if futility is None or futility.z is not None:
            return fixed_futility(self.design, len(points))
        # Against the bounds that efficacy alone would have: `curtailed` allows for the others.
        alone = replace(self, design=self.design.model_copy(update={"futility": None}))
        later = alone.extend([], [*points, *self.ahead(*points[-1])])[len(points) :]
        regions = [replace(region, lower=-math.inf) for region in regions_of(later, False)]
        bound = self._curtailment.bound(points[-1][0], lambda _: regions)
        return -math.inf if bound == -FURTHEST else bound

    @property
    def _curtailment(self) -> Curtailment:
        futility = self.design.futility
        assert futility is not None
        if futility.effect != "design":
            return self.observed or Curtailment(futility)
        return self.observed or Curtailment(futility, self._unit_drift * self.spread, self.spread)

    def curtailed(self, looks: Sequence[PlannedLook], ahead: Sequence[Point]) -> float:
        """The futility bound by conditional power at the last of `looks`, against those `ahead`.

        If it binds, the later efficacy bounds depend on it, and later futility stops count.
        """
        *used, look = looks
        later, futility = self.extend(looks, ahead), self._curtailment.futility
        if not futility.binding:
            return self._curtailment.bound(look.information, lambda _: regions_of(later, False))
        stated = futility.model_copy(update={"z": [k.bounds.futility for k in (*looks, *later)]})
        held = replace(self, design=self.design.model_copy(update={"futility": stated}))

        def regions(z: float) -> list[Region]:
            return regions_of(held.extend([*used, _stopping_at(self.design, look, z)], ahead), True)

        return self._curtailment.bound(look.information, regions)

    def repeated_p(self, looks: Sequence[PlannedLook], z: float) -> float:
        """The least alpha at which the last of these looks would have rejected."""
        design = self.design
        extreme = abs(z) if design.sides == 2 else z

        def excess(quantile: float) -> float:
            alpha = spending_of(design.efficacy, float(log_ndtr(-quantile)))
            arrival, region, log_before, upper = Arrival(0.0), Region(0.0), -math.inf, math.inf
            for number, look in enumerate(looks, 1):
                arrival = arrival.onward(region, look.information)
                log_spent = alpha.log_spent(look.spending_time, number)
                upper = arrival.upper_bound(log_difference(log_spent, log_before))
                lower = look.bounds.futility if design.binding else -math.inf
                region = Region(look.information, -upper if design.sides == 2 else lower, upper)
                log_before = log_spent
            return min(max(upper, -40.0), 1e6) - extreme

        # Starting from the design's alpha keeps the answer on the decision's side of it.
        start = -float(ndtri(design.side_alpha))
        low, high = (0.0 if design.sides == 2 else -5.0), 38.0
        low, high = (start, high) if extreme >= looks[-1].bounds.efficacy else (low, start)
        quantile = solve(excess, start, 0.25, low=low, high=high, tolerance=1e-10)
        return min(1.0, design.sides * math.exp(log_ndtr(-quantile)))


def _stopping_at(design: ErrorSpending, look: PlannedLook, z: float) -> PlannedLook:
    futility = -math.inf if z == -FURTHEST else z
    return replace(look, bounds=Bounds.of_sides(design.sides, look.bounds.efficacy, futility))


@revised
def settled(
    boundary: Boundary, looks: Sequence[PlannedLook], ahead: Sequence[Point]
) -> PlannedLook:
    """The last of these planned looks, with the futility bound that a trial on plan will use."""
    if not boundary.design.binding:
        return looks[-1]
    return _stopping_at(boundary.design, looks[-1], boundary.curtailed(looks, ahead))


def powered_drift(design: ErrorSpending, spread: float = 1.0) -> float:
    """The drift at the last planned look at which the design has its `power`."""
    assert design.power is not None
    level = level_at(design.side_alpha, spread)
    drift = at_power(lambda at: Boundary(design, 1.0, at, spread).power(), level, design.power)
    if drift == HIGHEST_DRIFT:
        raise SpecError(Notice("futility_denies_power"))
    return drift


def plan_by_spending(comparison: Comparison, design: ErrorSpending) -> Plan:
    """The planned looks. `with_performance` adds their power and expected size."""
    futility, aim = design.futility, stated_aim(comparison)
    if design.power is not None and (aim.drift is None or (futility and futility.spending)):
        aim = powered_aim(comparison, lambda spread: powered_drift(design, spread))
    by_design = futility and futility.conditional_power and futility.effect == "design"
    if aim.drift is None and by_design:
        raise SpecError(Notice("futility_needs_effect"))
    boundary = Boundary(design, 1.0, aim.drift, aim.spread)
    size = derived_size(comparison, aim, lambda: course_of(boundary.planned()))
    looks = replace(boundary, max_information=size).planned()
    for number, look in enumerate(looks[:-1], 1):
        if look.bounds.futility >= look.bounds.efficacy:
            raise SpecError(
                Notice("futility_reaches_efficacy", bound=look.bounds.efficacy, look=number)
            )
    return Plan(comparison=comparison, max_information=size, looks=tuple(looks), **vars(aim))
