"""How a design's trials end at one effect, and the figures that sum that up."""

import math
from dataclasses import dataclass, field

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.record import Record
from monitor.rules.base.ruling import Recommendation

PERCENTILES = (10, 25, 50, 75, 90)


@dataclass(frozen=True, kw_only=True)
class Endings:
    """A row for each simulated trial or, with `weight`, for each way in which a trial can end."""

    recommendation: Ints
    information: Floats
    looks: Ints
    weight: Floats | None = None
    # For each look from the first, the chance that it stops accrual.
    stop_accrual: dict[int, float] = field(default_factory=dict)
    # At subject level only. `short` marks the trials whose last look missed its target.
    duration: Floats | None = None
    subjects: Floats | None = None
    short: Floats | None = None

    @property
    def trials(self) -> int | None:
        return len(self.looks) if self.weight is None else None

    def tally(self, bins: Ints, count: int, values: Num = None) -> Floats:
        """The chance of each bin, or the part of the mean of `values` that comes from it."""
        if self.weight is None:
            return np.bincount(bins, values, count) / len(bins)
        weights = self.weight * (1 if values is None else values)
        return np.bincount(bins, weights, count).astype(float)

    def distribution(self, values: Floats) -> tuple[Floats, Floats]:
        """The distinct values in rising order, and their chances."""
        whole = np.minimum(values, len(values)).astype(np.intp)
        if np.array_equal(whole, values):  # counting is quicker than sorting
            chances = self.tally(whole, 0)
            return np.flatnonzero(chances).astype(float), chances[chances > 0]
        if self.weight is None:
            distinct, counts = np.unique(values, return_counts=True)
            return distinct, counts / len(values)
        distinct, bins = np.unique(values, return_inverse=True)
        return distinct, self.tally(bins, len(distinct))

    def ended_by(self, sizes: Floats) -> tuple[Floats, Floats]:
        """For each of these rising sizes, the chances of having rejected, and accepted, by then."""
        bins = np.searchsorted(sizes * (1 + 1e-9), self.information)
        accepted = self.recommendation != Recommendation.EFFICACY
        chances = self.tally(2 * bins + accepted, 2 * len(sizes) + 2).reshape(-1, 2)
        by_then = np.cumsum(chances[:-1], axis=0)
        return by_then[:, 0], by_then[:, 1]

    def error(self, chance: float) -> float:
        """The Monte Carlo standard error of a chance."""
        return math.sqrt(max(chance * (1 - chance), 0) / (self.trials or math.inf))


class Distribution(Record):
    """Each `se` is a Monte Carlo standard error, so it is 0 where nothing was simulated."""

    mean: float
    se: float
    percentiles: dict[str, float]
    percentiles_se: dict[str, float]


class LookChances(Record):
    """The chance of each recommendation that ends something at this look.

    `information` is the mean among the trials that end here. `se` is the largest of the errors.
    """

    look: int
    information: float | None
    efficacy: float
    futility: float
    harm: float
    not_significant: float
    stop_accrual: float
    se: float


class Performance(Record):
    """`power` is the chance of efficacy. `size` is in the design's unit.

    The last three exist at subject level. `short` is the share of trials whose last look came
    before its target, as when subjects or events ran out.
    """

    effect: float
    power: float
    power_se: float
    harm: float
    harm_se: float
    size: Distribution
    stages: Distribution
    looks: list[LookChances]
    duration: Distribution | None
    subjects: Distribution | None
    short: float | None


def _distribution(values: Floats, chances: Floats, trials: int | None) -> Distribution:
    """A percentile's error is half the gap between those one binomial error to either side."""
    mean, levels = float(values @ chances), np.array(PERCENTILES) / 100
    count = trials or math.inf
    shift = np.sqrt(levels * (1 - levels) / count)
    places = np.searchsorted(np.cumsum(chances), levels + np.outer([-1, 0, 1], shift) - 1e-12)
    low, middle, high = values[np.minimum(places, len(values) - 1)]
    names = [str(level) for level in PERCENTILES]
    return Distribution(
        mean=mean,
        se=math.sqrt(np.square(values - mean) @ chances / count),
        percentiles=dict(zip(names, middle.tolist(), strict=True)),
        percentiles_se=dict(zip(names, ((high - low) / 2).tolist(), strict=True)),
    )


def _look(endings: Endings, look: int, chances: Floats, part_of_mean: float) -> LookChances:
    ends = {end.name.lower(): float(chances[end]) for end in Recommendation if end}
    ends["stop_accrual"] = endings.stop_accrual.get(look, 0.0)
    return LookChances(
        look=look,
        information=part_of_mean / chances.sum() if chances.sum() > 1e-200 else None,
        se=max(map(endings.error, ends.values())),
        **ends,
    )


def performance(effect: float, endings: Endings) -> Performance:
    def of(values: Floats) -> Distribution:
        return _distribution(*endings.distribution(values), endings.trials)

    kinds, count = len(Recommendation), int(endings.looks.max()) + 1
    table = endings.tally(endings.looks * kinds + endings.recommendation, count * kinds)
    table = table.reshape(count, kinds)
    sizes = endings.tally(endings.looks, count, endings.information)
    power, harm = np.minimum(table.sum(axis=0), 1)[[Recommendation.EFFICACY, Recommendation.HARM]]
    return Performance(
        effect=effect,
        power=power,
        power_se=endings.error(power),
        harm=harm,
        harm_se=endings.error(harm),
        size=of(endings.information),
        stages=_distribution(np.arange(count, dtype=float), table.sum(axis=1), endings.trials),
        looks=[_look(endings, look, table[look], sizes[look]) for look in range(1, count)],
        duration=None if endings.duration is None else of(endings.duration),
        subjects=None if endings.subjects is None else of(endings.subjects),
        short=None if endings.short is None else float(endings.short.mean()),
    )
