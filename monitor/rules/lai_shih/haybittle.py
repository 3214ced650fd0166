"""Modified Haybittle-Peto bounds on the normal model, as in part 2 of Lai's 2011 lecture."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.ruling import Bounds
from monitor.rules.glr.thresholds import Thresholds
from monitor.sequential.roots import at_level, probit, solve
from monitor.sequential.walk import Arrival, Region, crossings
from monitor.spec.designs.lai_shih import LaiShihDesign

# Looks that are off the plan may each take this share of the alpha kept for the last.
_BORROWED = 0.25


@dataclass(frozen=True)
class Haybittle:
    """`drift` is E[Z] at one unit of information under the implied alternative."""

    design: LaiShihDesign
    drift: float
    thresholds: Thresholds
    side_alpha: float

    def interim(self, information: float, efficacy: float) -> Bounds:
        futility = self.drift * math.sqrt(information) - self.thresholds.z_b_futility
        if self.design.sides == 1:
            return Bounds(efficacy, min(futility, efficacy))
        if futility <= 0:  # no Z rejects both alternatives
            return Bounds(efficacy, harm=-efficacy)
        futility = min(futility, efficacy)
        return Bounds(efficacy, futility, -efficacy, -futility)

    def final(self, efficacy: float) -> Bounds:
        """Futility, where there is any, meets efficacy."""
        harm = -efficacy if self.design.sides == 2 else -math.inf
        if self.design.epsilon_futility is None:
            return Bounds(efficacy, harm=harm)
        return Bounds(efficacy, efficacy, harm, harm)

    def early_efficacy(self, sizes: Sequence[float], z_b: float) -> float:
        """Under the null, on one side, at these interim looks."""
        regions = [self.interim(n, z_b).region(n, self.design.binding) for n in sizes]
        return float(crossings(regions, 0.0)[0].sum())

    def calibrated(self, sizes: Sequence[float]) -> "Haybittle":
        """With b-tilde, and then b, solved for these interim looks."""
        design, z_b_futility = self.design, math.inf

        def early_futility(z: float) -> float:
            trial = replace(self, thresholds=Thresholds.at_z(b_futility=z))
            regions = [trial.interim(n, math.inf).region(n, True) for n in sizes]
            return float(crossings(regions, self.drift)[1].sum())

        if design.epsilon_futility is not None:
            beta = design.epsilon_futility * design.beta
            z_b_futility = at_level(early_futility, beta, -probit(beta), 0.0)
        trial = replace(self, thresholds=Thresholds.at_z(b_futility=z_b_futility))
        alpha = design.epsilon * self.side_alpha
        z_b = at_level(lambda z: trial.early_efficacy(sizes, z), alpha, -probit(alpha), 0.0)
        return replace(self, thresholds=Thresholds.at_z(z_b, z_b_futility))

    def extend(
        self, used: Sequence[PlannedLook], sizes: Sequence[float], ends: bool
    ) -> list[PlannedLook]:
        """The looks at `sizes`, after those `used`. If `ends`, the last spends all that is left."""
        design, alpha = self.design, self.side_alpha
        looks, arrival, region = list(used), Arrival(0.0), Region(0.0)
        for index, size in enumerate([*(look.information for look in used), *sizes]):
            arrival = arrival.onward(region, size)
            if index >= len(used):
                spent = looks[-1].alpha_spent / design.sides if looks else 0.0
                if ends and index == len(used) + len(sizes) - 1:
                    bounds, spent = self.final(_bound_spending(arrival, alpha - spent)), alpha
                else:
                    share = max(design.epsilon * alpha, spent)
                    least = _bound_spending(arrival, share - spent + _BORROWED * (alpha - share))
                    bounds = self.interim(size, max(least, self.thresholds.z_b))
                    spent += float(arrival.above(bounds.efficacy))
                looks.append(PlannedLook(size, bounds, alpha_spent=spent * design.sides))
            region = looks[index].bounds.region(size, design.binding)
        return looks[len(used) :]

    def repeated_p(
        self,
        planned: Sequence[float],
        taken: Sequence[PlannedLook],
        ends: bool,
        z: float,
        raised: Callable[[Sequence[PlannedLook], PlannedLook], PlannedLook] = lambda _, look: look,
    ) -> float:
        """The least alpha at which the last look `taken` would reject, with b-tilde as it is.

        Given the looks before it, `raised` makes any change that a live look would to its bounds.
        """
        design = self.design
        extreme = abs(z) if design.sides == 2 else z

        def level(z_b: float) -> float:
            return min(self.early_efficacy(planned, z_b) / design.epsilon, 1 / design.sides)

        def excess(z_b: float) -> float:
            thresholds = replace(self.thresholds, b=z_b**2 / 2)
            other = replace(self, thresholds=thresholds, side_alpha=level(z_b))
            looks: list[PlannedLook] = []
            for look in taken[:-1]:
                (new,) = other.extend(looks, [look.information], False)
                new = raised(looks, new)
                futility = min(look.bounds.futility, new.bounds.efficacy)
                looks.append(replace(new, bounds=replace(new.bounds, futility=futility)))
            (last,) = other.extend(looks, [taken[-1].information], ends)
            return min(raised(looks, last).bounds.efficacy, 1e6) - extreme

        # Starting from the design's threshold keeps the answer on the decision's side of alpha.
        start = float(self.thresholds.z_b)
        low, high = (start, 37.0) if extreme >= taken[-1].bounds.efficacy else (0.0, start)
        return design.sides * level(solve(excess, start, 0.25, low=low, high=high, tolerance=1e-9))


def _bound_spending(arrival: Arrival, alpha: float) -> float:
    """The bound that spends this. Binding futility can leave so few paths that it would be < 0."""
    return max(arrival.upper_bound(math.log(alpha)), 0.0) if alpha > 0 else math.inf
