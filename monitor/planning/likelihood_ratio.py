"""The likelihood-ratio test with another design's spending (Tsiatis and Mehta, section 2).

Under the null hypothesis the other design has rejected by size n_j with chance alpha_j, and
accepted with chance theta_j. Equation (12) gives the bounds on Z that do the same. By Theorem 1,
under any benefit they have rejected by each n_j at least as often as the other design, and under
any harm they have accepted at least as often.

The theorem holds for any choice of the n_j, since a design that holds back each decision until
the next n_j has the same spending there. So a design with very many sizes is matched at a few.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.arrays import Floats
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.planning.endings import Endings
from monitor.sequential.walk import Arrival, Region

# A chance below this is beyond the quadrature, or no reason for a look.
_NEGLIGIBLE = 1e-6
# Looks closer than this share of their size are merged.
_CLOSE = 1e-3
_CANDIDATES = 2000
_LEAST_REJECTIONS = 100
_DECIMALS = 8


@dataclass(frozen=True)
class NullSpending:
    """`alpha` and `theta` are cumulative. `level` is the type I error as it was found."""

    sizes: Floats
    alpha: Floats
    theta: Floats
    level: float
    level_se: float
    every_size: bool


def _thinned(sizes: Floats, mass: Floats, most: int) -> Floats:
    """Drop, one by one, the size whose trials would least be delayed by waiting for the next."""
    while len(sizes) > 1:
        gaps = np.diff(sizes)
        delays = np.where(gaps < _CLOSE * sizes[1:], -1, mass[:-1] * gaps)
        drop = int(np.argmin(delays))
        if len(sizes) <= most and delays[drop] >= 0:
            break
        mass[drop + 1] += mass[drop]
        sizes, mass = np.delete(sizes, drop), np.delete(mass, drop)
    return sizes


def _look_sizes(null: Endings, design: Endings, most: int) -> tuple[Floats, bool]:
    """At most so many sizes, and whether they are all those at which the design ends."""
    ends, chances = null.distribution(null.information)
    ends = ends[np.cumsum(chances[::-1])[::-1] > 1e-12]
    places = np.linspace(0, len(ends) - 1, min(len(ends), _CANDIDATES)).round().astype(np.intp)
    sizes = ends[places]
    rejected, accepted = null.ended_by(sizes)
    # The last look needs some of both to spend, or it would have no bound.
    useful = (rejected < rejected[-1] * (1 - _NEGLIGIBLE)) & (accepted < accepted[-1] - 1e-10)
    sizes = np.append(sizes[useful], sizes[-1])
    ended = sum(sum(endings.ended_by(sizes)) for endings in (null, design))
    sizes = _thinned(sizes, np.diff(ended, prepend=0), most)
    return sizes, len(sizes) == len(ends)


def spending_of(null: Endings, design: Endings, alpha: float, most_looks: int) -> NullSpending:
    """From the endings under the null and, to help place the looks, under the design effect.

    A level above `alpha`, or within three Monte Carlo errors of it, is scaled to `alpha`.
    """
    sizes, every_size = _look_sizes(null, design, most_looks)
    rejected, accepted = null.ended_by(sizes)
    level, error = float(rejected[-1]), null.error(float(rejected[-1]))
    if null.trials and level * null.trials < _LEAST_REJECTIONS:
        raise Undefined(Notice("too_few_null_rejections"))
    if level < 1e-9:
        raise Undefined("Its type I error is too small for its spending to be integrated.")
    total = alpha if level + 3 * error >= alpha else level
    rejected, accepted = rejected * (total / level), accepted * ((1 - total) / accepted[-1])
    return NullSpending(sizes, rejected, accepted, level, error, every_size)


def _log(chance: float) -> float:
    return math.log(chance) if chance > 1e-13 else -math.inf


def _rounded_up(z: float) -> float:
    """Raising either bound can only lower the type I error."""
    return math.ceil(z * 10**_DECIMALS) / 10**_DECIMALS if math.isfinite(z) else z


def regions_for(spending: NullSpending) -> list[Region]:
    """Equation (12). The last look has one bound."""
    sizes = spending.sizes.tolist()
    rejects, accepts = (np.diff(spent, prepend=0) for spent in (spending.alpha, spending.theta))
    arrival, regions = Arrival(sizes[0]), list[Region]()
    for size, reject, accept in zip(sizes, rejects, accepts, strict=True):
        if regions:
            arrival = arrival.onward(regions[-1], size)
        # A spec takes no efficacy bound that favours control.
        upper = _rounded_up(max(arrival.upper_bound(_log(reject)), 1e-6))
        lower = upper if size == sizes[-1] else _rounded_up(arrival.lower_bound(_log(accept)))
        regions.append(Region(size, min(lower, upper), upper))
        if lower >= upper:
            break
    return regions


def design_keys(spending: NullSpending) -> dict[str, Any]:
    """The keys of the test's [design] table that do not come from the other design."""

    def written(z: float) -> float | str:
        return z if math.isfinite(z) else "none"

    *interim, last = regions_for(spending)
    size = last.information
    keys: dict[str, Any] = {
        "method": "classical",
        "shape": "given",
        "max_information": int(size) if size.is_integer() else size,
        "looks": [region.information / size for region in (*interim, last)],
        "efficacy_bounds": [written(region.upper) for region in (*interim, last)],
    }
    if any(math.isfinite(region.lower) for region in interim):
        keys |= {"binding": True, "futility_bounds": [written(r.lower) for r in interim]}
    return keys
