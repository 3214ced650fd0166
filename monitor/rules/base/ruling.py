"""What a rule concludes at a look."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from monitor.arrays import Num, plain
from monitor.endpoints.statistic import Statistic
from monitor.rules.base.recorded import Terms
from monitor.sequential.walk import Region


class Recommendation(IntEnum):
    """A number, so that it fits an array. Its lower-case name is the word that is recorded."""

    CONTINUE = 0
    STOP_ACCRUAL = 1
    EFFICACY = 2
    FUTILITY = 3
    HARM = 4
    NOT_SIGNIFICANT = 5


def stops(recommendation: Num) -> Num:
    return recommendation >= Recommendation.EFFICACY


@dataclass(frozen=True)
class Bounds:
    """A look's bounds on the scale of its Z. An infinite bound is one that does not exist."""

    efficacy: Num = math.inf
    futility: Num = -math.inf
    harm: Num = -math.inf
    # Makes futility an inner wedge: it then holds only from here up to `futility`.
    wedge: Num = -math.inf
    # Accrual stops at or above this.
    accrual: Num = math.inf

    @classmethod
    def of_sides(cls, sides: int, efficacy: float, futility: float = -math.inf) -> "Bounds":
        """With two sides, harm mirrors efficacy. Futility counts only where it lies between."""
        harm = -efficacy if sides == 2 else -math.inf
        return cls(efficacy, min(futility, efficacy) if futility > harm else -math.inf, harm)

    def recommend(self, z: Num, final: Num) -> Num:
        """Efficacy is tried first, then harm. A Z on a bound has crossed it."""
        futile = (z <= self.futility) & (z >= self.wedge)
        choice = np.where(futile, Recommendation.FUTILITY, z >= self.accrual)
        choice = np.where(final, Recommendation.NOT_SIGNIFICANT, choice)
        choice = np.where(z <= self.harm, Recommendation.HARM, choice)
        return np.where(z >= self.efficacy, Recommendation.EFFICACY, choice)

    def region(self, information: float, with_futility: bool) -> Region:
        """Where the trial goes on."""
        lower, gap = float(self.harm), None
        if with_futility and self.wedge == -math.inf:
            lower = max(lower, float(self.futility))
        elif with_futility and self.wedge < self.futility:
            gap = float(self.wedge), float(self.futility)
        return Region(float(information), lower, float(self.efficacy), gap)

    def to_json(self) -> dict[str, float | None]:
        return {f"{name}_bound": value for name, value in plain(self).items()}

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Bounds":
        values = {f.name: record.get(f"{f.name}_bound") for f in fields(cls)}
        return cls(**{name: value for name, value in values.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class Ruling:
    """A look, of one trial or of many (see `monitor.arrays`). NaN means "does not apply"."""

    statistic: Statistic
    # What the rule compares with its bounds. It need not be `statistic.z`.
    z: Num
    bounds: Bounds
    final: Num
    # What the bounds say of Z, unless it is given, as for a look that is read from the record.
    recommendation: Num = None
    # Cumulative, in the design's unit.
    next_information: Num = math.nan
    spending_time: Num = math.nan
    # Cumulative; alpha over both sides.
    alpha_spent: Num = math.nan
    beta_spent: Num = math.nan
    terms: Terms = field(default_factory=Terms)

    def __post_init__(self) -> None:
        if self.recommendation is None:
            object.__setattr__(self, "recommendation", self.bounds.recommend(self.z, self.final))

    @property
    def information(self) -> Num:
        return self.statistic.information


# The looks so far. In a live trial they are read from the record, so each `statistic` is the normal
# form of the one that was seen.
History: TypeAlias = Sequence[Ruling]


def ever(history: History, *recommendations: Recommendation) -> bool:
    """Whether a look of one trial gave any of these."""
    return any(look.recommendation in recommendations for look in history)
