"""The law of the score test's Z at given rates: by the normal approximation, and by counting."""

import math
from collections.abc import Sequence

import numpy as np

from monitor.arrays import Num
from monitor.data.subjects import Group
from monitor.endpoints.binary.rates import MOST_CELLS, Rates, binomial, constrained_rates
from monitor.endpoints.law import Tail
from monitor.endpoints.scale import Scale

# Counts are followed for this many standard deviations.
_REACH = 6


def variances(scale: Scale, rates: Sequence[Num]) -> tuple[Num, Num]:
    """Of the estimate from one subject: as the test will take it to be, and as it is.

    `rates` are (control, treatment), or a single arm's. The test's variance is at the rates that
    are most likely under the null, for data that come out as expected.
    """
    shares = [1 - scale.treated_share, scale.treated_share][-len(rates) :]
    expected = [Group(share, rate, 0.0) for share, rate in zip(shares, rates, strict=True)]
    tested, true = (
        sum(rate * (1 - rate) / share for share, rate in zip(shares, each, strict=True))
        for each in (constrained_rates(expected, scale.comparison.null), rates)
    )
    return tested, true


def counted_tail(scale: Scale, rates: Sequence[float], subjects: int) -> Tail | None:
    """Summed over the arms' binomial counts. None if they are so many that Z is normal."""
    sizes = scale.arm_sizes(subjects)
    counts = [_likely_counts(n, rate) for n, rate in zip(sizes, rates, strict=True)]
    if math.prod(map(len, counts)) > MOST_CELLS or not all(sizes):
        return None
    grid = np.meshgrid(*(np.array(each, float) for each in counts), sparse=True)
    z = Rates.from_groups(scale.comparison, [*map(Group.of_events, sizes, grid)]).z
    chance = math.prod(map(binomial, grid, sizes, rates))
    return lambda bound: float(np.sum(chance, where=z > bound))


def _likely_counts(n: int, rate: float) -> range:
    reach = _REACH * math.sqrt(n * rate * (1 - rate)) + 3
    return range(max(math.floor(n * rate - reach), 0), min(math.ceil(n * rate + reach), n) + 1)
