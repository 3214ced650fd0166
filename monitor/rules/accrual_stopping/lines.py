"""The four bounds of Koutsoukos, Rubinstein and Slud, as Slud's section 1.4 describes them.

Each is given for the score Z sqrt(t) at fraction t, with drift d and f more from follow-up:

    efficacy    u                               O'Brien and Fleming's
    futility    d t - l                         theirs again, as a test of the design effect
    last look   r + d (t + f) / 2               a constant likelihood ratio, so the most powerful
    accrual     last look - d f + q sqrt(f)     q is the normal quantile of 1 - reversal

Where Z has a spread s under the design effect (see `Law`), d is E[Z], and l and q are times s.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from monitor.endpoints.law import level_at
from monitor.rules.base.power import chances
from monitor.rules.base.ruling import Bounds
from monitor.sequential.branching import Node, Tree
from monitor.sequential.roots import at_level, at_power, probit
from monitor.sequential.walk import Region, crossings
from monitor.spec.designs.accrual_stopping import AccrualStoppingDesign


@dataclass(frozen=True)
class Interim:
    """A look with accrual open, and the last look that would follow if accrual stopped at it."""

    fraction: float
    bounds: Bounds
    last_fraction: float
    last_bound: float

    @property
    def closes(self) -> bool:
        """Whether accrual stops here, whatever Z is."""
        return bool(self.bounds.accrual <= self.bounds.futility)


def tree_of(interims: Sequence[Interim], with_futility: bool, end: Node | None) -> list[Node]:
    """Each interim look, then its last look. Paths with accrual still open go on to `end`."""
    nodes: list[Node] = []
    for interim in interims:
        bounds, at = interim.bounds, len(nodes)
        lower, upper = bounds.futility if with_futility else -math.inf, bounds.efficacy
        if interim.closes:
            look = Node(interim.fraction, (lower, upper), (at + 1,))
        elif bounds.accrual < upper:
            look = Node(interim.fraction, (lower, bounds.accrual, upper), (at + 2, at + 1))
        else:
            look = Node(interim.fraction, (lower, upper), (at + 2,))
        nodes += [look, Node(interim.last_fraction, (interim.last_bound,))]
    return nodes if end is None else [*nodes, end]


def levelled(nodes_at: Callable[[float], list[Node]], alpha: float, low: float) -> float:
    """The value that gives a tree this type I error, which must fall as the value grows."""
    return at_level(lambda value: Tree.of(nodes_at(value)).power(), alpha, 0.0, low)


@dataclass(frozen=True)
class Lines:
    design: AccrualStoppingDesign
    drift: float
    efficacy: float
    futility: float
    rejection: float
    spread: float = 1.0

    def shifted(self, score: float) -> "Lines":
        return replace(self, efficacy=self.efficacy + score, rejection=self.rejection + score)

    def interims(self, fractions: Sequence[float]) -> list[Interim]:
        """The looks at these fractions. Accrual stops at the last of them, if not before."""
        found = []
        for t in fractions:
            found.append(self._interim(t, closes=t == fractions[-1]))
            if found[-1].closes:
                break
        return found

    def _interim(self, t: float, closes: bool) -> Interim:
        design, sd = self.design, math.sqrt(t)
        gains = np.broadcast_to(design.follow_up, len(design.looks) - 2)
        end = 1.0 if closes else min(t + float(np.interp(t, design.looks[:-2], gains)), 1.0)
        last, gain = max(self.rejection + self.drift * end / 2, 0.0), end - t
        efficacy = self.efficacy / sd
        futility = min((self.drift * t - self.futility) / sd, efficacy)
        allowance = -probit(design.reversal) * self.spread * math.sqrt(gain)
        accrual = (last - self.drift * gain + allowance) / sd
        if closes or accrual <= futility:
            accrual = futility
        elif accrual >= efficacy:
            accrual = math.inf
        return Interim(t, Bounds(efficacy, futility, accrual=accrual), end, last / math.sqrt(end))

    def planned(self, with_futility: bool) -> list[Node]:
        return tree_of(self.interims(self.design.looks[:-1]), with_futility, None)


def _constant_score(fractions: Sequence[float], chance: float) -> float:
    """The score that a Brownian motion without drift reaches at one of these looks."""

    def crossed(score: float) -> float:
        return crossings([Region(t, upper=score / math.sqrt(t)) for t in fractions], 0.0)[0].sum()

    return at_level(crossed, chance, -probit(chance), -40.0)


def calibrated(design: AccrualStoppingDesign, spread: float = 1.0) -> Lines:
    """The lines, and the drift, at which the planned looks have `alpha` and `power`."""
    efficacy = _constant_score(design.looks, design.alpha)
    futility = _constant_score(design.looks[:-1], design.early_beta or (1 - design.power) / 4)

    def at_drift(drift: float) -> Lines:
        def lines(rise: float) -> Lines:
            return Lines(
                design, drift, efficacy, futility * spread, efficacy - drift / 2 + rise, spread
            )

        return lines(levelled(lambda rise: lines(rise).planned(design.binding), design.alpha, -40))

    def power(drift: float) -> float:
        return float(
            chances(at_drift(drift * spread).planned(with_futility=True), drift, spread)[0]
        )

    return at_drift(spread * at_power(power, level_at(design.alpha, spread), design.power))
