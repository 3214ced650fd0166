"""The stagewise ordering for a trial whose later looks were changed on the strength of its data.

Given the data up to a change, the tail probability of what follows is uniform, however the change
was chosen. Its backward image is the outcome with the same conditional tail probability in the
design as it stood before. That image has the law of the unchanged design, so the ordinary
stagewise tail at the image is uniform too, and the step can be repeated back to the first look.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.sequential.walk import Region, arrivals, crossings, increment, increments, pooled


@dataclass(frozen=True)
class Segment:
    """A design between two changes, on the scale of only the data gathered since it began.

    The first `taken` of its looks took place, and the last of those saw `z`.
    """

    regions: Sequence[Region]
    taken: int
    z: float

    @classmethod
    def since(
        cls, start: tuple[float, float], regions: Sequence[Region], taken: int, z: float
    ) -> "Segment":
        """From regions and a Z of all the data. `start` is the Z and information it began at."""
        own = float(increment(*start, z, regions[taken - 1].information))
        return cls(increments(*start, regions), taken, own)

    def mirrored(self) -> "Segment":
        return Segment([region.mirrored() for region in self.regions], self.taken, -self.z)


def upper_tail(segments: Sequence[Segment], drifts: Sequence[float]) -> float:
    """The chance of an outcome at least as extreme as the one seen, at each segment's drift."""
    regions, z, drift = segments[-1].regions[: segments[-1].taken], segments[-1].z, drifts[-1]
    for segment, earlier_drift in zip(segments[-2::-1], drifts[-2::-1], strict=True):
        now = segment.regions[segment.taken - 1].information
        later = increments(segment.z, now, segment.regions[segment.taken :])
        chance, side = _tail(regions, z, drift), 1
        if chance > 0.9:  # near 1 a chance has no digits left, so work in the other tail
            chance, side = _tail([*map(Region.mirrored, regions)], -z, -drift), -1
            later = [*map(Region.mirrored, later)]
        index, image = _image(later, chance, side * earlier_drift)
        z = float(pooled(segment.z, now, side * image, later[index].information))
        regions, drift = segment.regions[: segment.taken + index + 1], earlier_drift
    return _tail(regions, z, drift)


def _tail(regions: Sequence[Region], z: float, drift: float) -> float:
    """The chance of leaving above before the last of these looks, or of at least `z` at it."""
    ending = replace(regions[-1], upper=z)
    return min(float(crossings([*regions[:-1], ending], drift)[0].sum()), 1.0)


def _image(regions: Sequence[Region], chance: float, drift: float) -> tuple[int, float]:
    """The look and the Z of the outcome that has this upper tail."""
    for index, arrival in enumerate(arrivals(regions, (drift, drift))):
        region = regions[index]
        above = float(arrival.above(region.upper, drift))
        stops_below = region.lower > -math.inf and chance >= arrival.above(region.lower, drift)
        if chance <= above or stops_below or index == len(regions) - 1:
            break
        chance -= above
    return index, arrival.upper_bound(math.log(chance) if chance > 0 else -math.inf, drift)
