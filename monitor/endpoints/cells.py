"""Simulated subjects in strata, with covariates, for the types that have one outcome each."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.arrays import Floats, Ints, Num, take
from monitor.data.subjects import TREATMENT, Subjects
from monitor.endpoints.samplers import StageSampler
from monitor.endpoints.scenario import Scenario, adjustment
from monitor.spec import Comparison

# Some subjects of one trial: each one's arm, stratum, outcome and covariates.
Rows = tuple[Ints, Ints, Floats, Floats]


class CellSampler(StageSampler):
    """Each subject falls in one of some equally likely strata, and is randomised within it.

    Of a stratum's first m subjects, floor(m share + u) are treated, where u is uniform and drawn
    once. As with permuted blocks, its arms are then never far from the planned ratio.
    """

    def __init__(
        self,
        comparison: Comparison,
        variances: Sequence[float],
        scenario: Scenario,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(comparison, variances, trials, rng)
        self._strata, self._covariates = adjustment(comparison, scenario)
        self._sizes = np.zeros((trials, self._strata), dtype=np.intp)
        self._offsets = rng.random(self._sizes.shape)
        self._rows: list[list[Rows]] = [[] for _ in range(trials if scenario.keeps_rows else 0)]

    @abstractmethod
    def _fill(self, counts: Ints) -> tuple[Any, ...]:
        """Outcomes for so many new subjects, by trial, arm and stratum. Keep `_rows`, if any."""

    def _stage(self, subjects: Num) -> tuple[Any, ...]:
        if self._strata == 1:
            sizes = zip(self.supply.split(subjects), self.supply.split(self.subjects), strict=True)
            new = [np.broadcast_to(now - before, self._trials)[:, None] for now, before in sizes]
            return self._fill(np.stack(new, axis=1).astype(np.intp))
        added = np.broadcast_to(subjects - self.subjects, self._trials).astype(np.int64)
        joining = self._rng.multinomial(added, np.full(self._strata, 1 / self._strata))
        before = self._treated()
        self._sizes = self._sizes + joining
        treated = self._treated() - before
        return self._fill(np.stack([joining - treated, treated], axis=1))

    def _treated(self) -> Ints:
        return (self._sizes * self._scale.treated_share + self._offsets).astype(np.intp)

    def _places(self, counts: Ints) -> tuple[Ints, Ints]:
        """Each subject's arm and stratum, from one trial's counts."""
        arm, stratum = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), self._strata)
        return np.full_like(arm, TREATMENT) if self.comparison.single_arm else arm, stratum

    def subjects_of(self, row: int) -> Subjects:
        arm, stratum, outcome, covariates = map(np.concatenate, zip(*self._rows[row], strict=True))
        return Subjects(
            id=np.arange(len(arm)).astype(str),
            arm=arm,
            outcome=outcome,
            analysed=np.ones(len(arm), dtype=bool),
            stratum=stratum,
            covariates=covariates,
        )

    def keep(self, rows: Ints) -> None:
        super().keep(rows)
        self._sizes, self._offsets = take((self._sizes, self._offsets), rows)
        self._rows = self._rows and [self._rows[row] for row in rows]
