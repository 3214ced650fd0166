"""The distribution of a GLR trial's outcome, as the transitions between its stages."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from monitor.arrays import Floats, Num
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.ruling import Bounds
from monitor.rules.glr.sizing import Sizing
from monitor.rules.glr.thresholds import Alternatives, SignedRoots, Thresholds


@dataclass(frozen=True)
class Start:
    """Where the paths begin: before any data, or at a look. Then the stage that comes next."""

    following: int
    target: float
    stage: int = 0
    information: float = 0.0
    z: float = 0.0
    events: int = 0


@dataclass(frozen=True, kw_only=True)
class Transition(ABC):
    """The paths that leave stage `origin` and are next seen at `stage`, held as weighted points."""

    origin: int
    stage: int
    # For each point: the size on arrival, and the futility bound there.
    size: Floats
    futility_bound: Floats

    @abstractmethod
    def chances(self, bound: Num, theta: float, side: int) -> Floats:
        """For each point, the chance of arriving with Z at or above (side 1) or below a bound."""


T = TypeVar("T", bound=Transition)


@dataclass(frozen=True)
class OutcomeChances:
    """Of each way for a trial to end. Efficacy is tried before futility, as at a live look."""

    transitions: Sequence[Transition]
    thresholds: Thresholds
    last: int

    def early_efficacy(self, theta: float, before: int | None = None) -> float:
        return sum(t.chances(self.thresholds.z_b, theta, 1).sum() for t in self._before(before))

    def early_futility(self, theta: float, before: int | None = None) -> float:
        return sum(t.chances(t.futility_bound, theta, -1).sum() for t in self._before(before))

    def final_above(self, z: float, theta: float) -> float:
        return sum(t.chances(z, theta, 1).sum() for t in self.transitions if t.stage == self.last)

    def power(self, theta: float) -> float:
        chance = self.early_efficacy(theta) + self.final_above(self.thresholds.z_c, theta)
        return min(float(chance), 1.0)

    def expected_information(self, theta: float) -> float:
        """The last stage's size, less what each early stop saves."""
        largest = max(float(t.size.max()) for t in self.transitions)
        saved = sum(
            t.chances(bound, theta, side) @ (largest - t.size)
            for t in self._before(None)
            for bound, side in ((self.thresholds.z_b, 1), (t.futility_bound, -1))
        )
        return largest - float(saved)

    def tail(
        self, stage: int, z: float, futile: bool, side: int, theta: float, lag: float = 0.0
    ) -> float:
        """The chance of an outcome as good (side 1) or as bad (-1) as stopping at `stage` with `z`.

        From best to worst: efficacy at stage 1, 2, ..., the last stage, futility at ..., 2, 1.
        Within a stage, outcomes are ordered by Z. Stages off their targets leave the mean of Z
        there short of the model's by `lag` times theta.
        """
        total = (self.early_efficacy if side > 0 else self.early_futility)(theta, stage)
        for t in self.transitions:
            if t.stage == stage:
                bound = np.minimum(z, t.futility_bound) if futile else z
                total += t.chances(bound + lag * theta, theta, side).sum()
            elif t.origin < stage < t.stage and futile == (side > 0):
                total += t.chances(-np.inf, theta, 1).sum()
        return float(total)

    def _before(self, stage: int | None) -> list[Transition]:
        return [t for t in self.transitions if t.stage < (stage or self.last)]


@dataclass(frozen=True)
class Model(ABC, Generic[T]):
    sizing: Sizing
    alternatives: Alternatives

    @abstractmethod
    def _first(self, start: Start, thresholds: Thresholds) -> T:
        """From `start` to the next stage."""

    @abstractmethod
    def _onward(self, arrived: list[T], start: Start, thresholds: Thresholds) -> list[T]:
        """Those that leave the stage at which these have arrived."""

    @abstractmethod
    def _least_bound(self, chance: Callable[[float], float], allowed: float, name: str) -> float:
        """The least Z for the threshold of this name at which `chance` is within `allowed`."""

    @abstractmethod
    def futility_bound(self, size: float, thresholds: Thresholds) -> Num:
        """(2.3) as a bound for Z, no higher than that of (2.2)."""

    @abstractmethod
    def _at_estimate(self, size: float, estimate: float) -> SignedRoots:
        """The estimate is of theta, or for a count of its rate."""

    @abstractmethod
    def _first_estimates(self, thresholds: Thresholds) -> Iterable[float]:
        """Estimates that the first look might give, those nearest the alternative first."""

    def outcomes(
        self, thresholds: Thresholds, start: Start | None = None, through: int | None = None
    ) -> OutcomeChances:
        """Of trials from `start`, followed until they reach stage `through` or pass it by."""
        start = start or Start(1, self.sizing.first)
        transitions = [self._first(start, thresholds)]
        for stage in range(start.following, through or self.sizing.last):
            if arrived := [t for t in transitions if t.stage == stage]:
                transitions += self._onward(arrived, start, thresholds)
        return OutcomeChances(transitions, thresholds, self.sizing.last)

    def calibrate(self, epsilon: float, epsilon_futility: float) -> Thresholds:
        """Solve (2.7), (2.8) and (2.9) in turn. The last stage spends all the alpha left."""
        alpha, beta, interim = self.sizing.alpha, self.sizing.beta, self.sizing.last - 1

        def accepted_early(z: float) -> float:  # (2.7) takes no account of stops for efficacy
            outcomes = self.outcomes(Thresholds.at_z(b_futility=z), through=interim)
            return outcomes.early_futility(self.alternatives.implied)

        def rejected_early(z: float) -> float:
            outcomes = self.outcomes(Thresholds.at_z(z, z_b_futility), through=interim)
            return outcomes.early_efficacy(0.0)

        z_b_futility = self._least_bound(accepted_early, epsilon_futility * beta, "b_futility")
        z_b = self._least_bound(rejected_early, epsilon * alpha, "b")
        return self.completed(Thresholds.at_z(z_b, z_b_futility))

    def completed(self, interim: Thresholds) -> Thresholds:
        """With the c that solves (2.9), given b and b-tilde."""
        outcomes = self.outcomes(interim)
        left = self.sizing.alpha - outcomes.early_efficacy(0.0)
        z_c = self._least_bound(lambda z: outcomes.final_above(z, 0.0), left, "c")
        return replace(interim, c=z_c**2 / 2)

    def projected_looks(
        self, thresholds: Thresholds, stage: int, size: float, estimate: float
    ) -> list[PlannedLook]:
        """The looks from `stage` on, if the estimate stayed as it is and no bound stopped them."""
        if stage == self.sizing.last:
            return [PlannedLook(size, Bounds(float(thresholds.z_c), float(thresholds.z_c)))]
        bounds = Bounds(float(thresholds.z_b), float(self.futility_bound(size, thresholds)))
        following, target = self.sizing.after(stage, size, self._at_estimate(size, estimate))
        later = self.projected_looks(thresholds, int(following), float(target), estimate)
        return [PlannedLook(size, bounds), *later]

    def planned_looks(self, thresholds: Thresholds) -> list[PlannedLook]:
        """Of the projections with the most looks, the one nearest the alternative."""
        first, estimates = self.sizing.first, self._first_estimates(thresholds)
        return max((self.projected_looks(thresholds, 1, first, x) for x in estimates), key=len)
