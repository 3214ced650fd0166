"""Simulated data for many trials at once, a look at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic
from monitor.spec import Comparison


class NormalSampler:
    """The normal model: a score with independent increments and a known variance."""

    def __init__(
        self, theta: float, fisher_per_unit: float, trials: int, rng: np.random.Generator
    ) -> None:
        self._theta, self._fisher_per_unit, self._rng = theta, fisher_per_unit, rng
        self._score = np.zeros(trials)
        self._fisher: Num = 0.0

    def advance(self, information: Num) -> Observation:
        fisher = information * self._fisher_per_unit
        gain = fisher - self._fisher
        noise = self._rng.standard_normal(len(self._score))
        self._score = self._score + self._theta * gain + noise * np.sqrt(gain)
        self._fisher = fisher
        z = self._score / np.sqrt(fisher)
        return Observation(statistic=Statistic.normal(z, information, fisher))

    def keep(self, rows: Ints) -> None:
        self._score, self._fisher = take((self._score, self._fisher), rows)


class Supply:
    """Subjects with outcomes, without limit, split between the arms by the planned allocation."""

    most: Num = math.inf

    def __init__(self, comparison: Comparison) -> None:
        self._single_arm, self._share = comparison.single_arm, Scale(comparison).treated_share

    def split(self, subjects: Num) -> tuple[Num, ...]:
        """The arms' sizes among the first so many."""
        if self._single_arm:
            return (subjects,)
        treated = np.floor(subjects * self._share + 0.5)
        return subjects - treated, treated


class GroupSampler(ABC):
    """Outcomes drawn as each arm's sufficient statistics.

    When the unit is Fisher information, subjects are added until its estimate reaches the target.
    """

    def __init__(
        self,
        comparison: Comparison,
        variances: Sequence[float],
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self.comparison, self._scale = comparison, Scale(comparison)
        self._trials, self._rng = trials, rng
        share = self._scale.treated_share
        shares = [1.0] if comparison.single_arm else [1 - share, share]
        self._subjects_per_fisher = sum(v / s for v, s in zip(variances, shares, strict=True))
        self._groups: tuple[Group, ...] = ()
        self._information: Num = 0.0
        self.subjects: Num = 0
        self.supply = Supply(comparison)

    @abstractmethod
    def _draw(self, arm: int, n: Num) -> Group:
        """New subjects for one arm of each running trial."""

    def advance(self, information: Num) -> Observation:
        if self.comparison.design.information != "fisher":
            return self.advance_to(np.ceil(information - 1e-9))
        stage = self._grow(self._subjects_for(information))
        while True:
            self._information = from_groups(self.comparison, self._groups).information
            subjects = self._subjects_for(information)
            if np.all(subjects == self.subjects):
                return self._observe(stage)
            stage = _joined(stage, self._grow(subjects))

    def advance_to(self, subjects: Num) -> Observation:
        """Grow each running trial to this many subjects with outcomes."""
        return self._observe(self._grow(np.clip(subjects, self.subjects, self.supply.most)))

    def keep(self, rows: Ints) -> None:
        state = self._groups, self.subjects, self._information
        self._groups, self.subjects, self._information = take(state, rows)
        self._trials = len(rows)

    def _subjects_for(self, fisher: Num) -> Num:
        short = fisher - self._information
        # At least two for each arm, so that a stage has a variance.
        more = np.ceil(np.maximum(short * self._subjects_per_fisher, 2 / self._scale.balance))
        wanted = self.subjects + np.where(short > 1e-9 * fisher, more, 0)
        return np.minimum(wanted, self.supply.most)

    def _grow(self, subjects: Num) -> tuple[Group, ...]:
        sizes = zip(self.supply.split(subjects), self.supply.split(self.subjects), strict=True)
        new = tuple(self._draw(arm, now - before) for arm, (now, before) in enumerate(sizes))
        self._groups = _joined(self._groups, new) if self._groups else new
        self.subjects = subjects
        return new

    def _observe(self, stage: tuple[Group, ...]) -> Observation:
        statistic = from_groups(self.comparison, self._groups)
        return Observation(
            statistic=statistic,
            stage=statistic if stage is self._groups else from_groups(self.comparison, stage),
            final=self.subjects >= self.supply.most,
        )


def _joined(first: tuple[Group, ...], second: tuple[Group, ...]) -> tuple[Group, ...]:
    return tuple(one + other for one, other in zip(first, second, strict=True))
