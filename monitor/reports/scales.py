"""The two scales on which evidence is drawn. On both, up favours treatment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.reports import numbers, vega
from monitor.rules.base.look_bounds import LookBounds
from monitor.trial.results import Look, Status
from monitor.wording.design import Hypothesis

# What follows from a bound further out than this is left to run off a chart.
FURTHEST_Z = 5.0
# Round ratios, from the fewest to the most that an axis might need in each power of ten.
_RATIO_TICKS = ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9))


@dataclass(frozen=True)
class Scale:
    """An effect's scale. `sign` is -1 where lower is better. A ratio's height is its logarithm."""

    name: str
    direction: str
    null: float = 0.0
    sign: int = 1
    is_ratio: bool = False

    def drawable(self, value: float | None) -> float | None:
        return None if value is None or (self.is_ratio and not 1e-30 < value < 1e30) else value

    def value(self, look: Look) -> float | None:
        return self.drawable(look.estimate)

    def bound(self, look: LookBounds, kind: str) -> float | None:
        return self.drawable(look.effect_bounds[kind])

    def text(self, value: float) -> str:
        return numbers.effect(value)

    def height(self, value: float) -> float:
        return self.sign * (math.log(value) if self.is_ratio else value)

    def at_height(self, height: float) -> float:
        return math.exp(self.sign * height) if self.is_ratio else self.sign * height

    def axis(self, ends: Sequence[float]) -> vega.Axis:
        """It runs from the first of `ends` to the second."""
        title, (low, high) = f"{self.name} ({self.direction})", sorted(ends)
        axis = vega.number_axis(title, (low, high), reverse=ends[0] > ends[1])
        if not self.is_ratio:
            return axis
        axis["scale"] |= {"type": "log"}
        del axis["scale"]["zero"]
        return vega.with_ticks(axis, _ratio_ticks(low, high))

    def frame(self, values: Sequence[float], margin: float) -> tuple[float, float]:
        """The least and greatest heights of a chart that holds the values and the null."""
        heights = [self.height(value) for value in (*values, self.null)]
        room = margin * (max(heights) - min(heights)) or 1.0
        return min(heights) - room, max(heights) + room

    def span(self, values: Sequence[float], margin: float) -> list[float]:
        """The frame's ends as values, the lesser first."""
        return sorted(map(self.at_height, self.frame(values, margin)))


class _ZScale(Scale):
    def value(self, look: Look) -> float | None:
        return look.z

    def bound(self, look: LookBounds, kind: str) -> float | None:
        return getattr(look, f"{kind}_bound")

    def text(self, value: float) -> str:
        return f"{value:.2f}"


def z_scale(hypothesis: Hypothesis) -> Scale:
    return _ZScale("Z", hypothesis.claim.direction)


def effect_scale(status: Status) -> Scale:
    hypothesis = status.design.hypothesis
    name, sign = hypothesis.effect.capitalize(), 1 if hypothesis.better == "higher" else -1
    direction = f"{hypothesis.better} is better"
    return Scale(name, direction, hypothesis.null, sign, status.spec.is_ratio)


def _ratio_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in _RATIO_TICKS:
        ticks = [t for p in powers for step in steps if low <= (t := float(f"{step}e{p}")) <= high]
        if len(ticks) >= 5:
            return ticks
    step = 10.0 ** math.floor(math.log10((high - low) / 3))
    return [round(step * n, 12) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
