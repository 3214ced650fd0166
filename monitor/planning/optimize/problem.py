"""What a design is optimised for. Information is in units of the fixed-sample test's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.arrays import Floats
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.workers import check_range
from monitor.rules.base.plan import fixed_drift
from monitor.sequential.branching import Node

# Of the fractions and bounds in a written spec.
DECIMALS = 4
MOST_LOOKS = 10
# With no more than the fixed size, only the fixed-sample test has both error rates.
LEAST_INFLATION = 1.01
MOST_INFLATION = 4.0
_MOST_MULTIPLE = 20


@dataclass(frozen=True)
class Effect:
    """An effect at which a design is judged, as a multiple of the design effect."""

    multiple: float
    weight: float = 1.0
    # Of a wrong decision at this effect, in fixed-sample trials at a cost of 1.
    loss: float = 0.0
    # Of each unit of information at this effect.
    cost: float = 1.0


def equipoise(multiple: float) -> tuple[Effect, ...]:
    """Jennison and Turnbull's criterion (1): no effect, the design effect, and a larger one."""
    return Effect(0.0), Effect(1.0), Effect(multiple)


@dataclass(frozen=True)
class Problem:
    """Least weighted cost among one-sided tests with these errors, looks and largest size."""

    looks: int
    alpha: float
    power: float
    effects: tuple[Effect, ...]
    max_inflation: float = MOST_INFLATION

    def __post_init__(self) -> None:
        check_range("looks", self.looks, 2, MOST_LOOKS)
        check_range("alpha", self.alpha, 1e-6, 0.25)
        check_range("power", self.power, 0.5, 0.999)
        check_range("max-inflation", self.max_inflation, LEAST_INFLATION, MOST_INFLATION)
        for effect in self.effects:
            for name, value, least, most in (
                ("multiple of the design effect", effect.multiple, -_MOST_MULTIPLE, _MOST_MULTIPLE),
                ("effect's weight", effect.weight, 1e-9, 1e9),
                ("loss, in fixed-sample trials,", effect.loss, 0, 1e4),
                ("effect's cost", effect.cost, 1e-3, 1e3),
            ):
                if not least <= value <= most:
                    raise Refusal(f"Each {name} must be from {least:g} to {most:g}, not {value:g}.")
        if not self.effects:
            raise Refusal(Notice("optimize_no_effect"))

    @property
    def drift(self) -> float:
        """E[Z] of the fixed-sample test under the design effect."""
        return fixed_drift(self.alpha, self.power)

    @property
    def drifts(self) -> Floats:
        return self.drift * np.array([effect.multiple for effect in self.effects])

    @property
    def weights(self) -> Floats:
        weights = np.array([effect.weight for effect in self.effects])
        return weights / weights.sum()


@dataclass(frozen=True)
class Found:
    """A design as a tree, with information in fixed-sample trials, and as spec keys."""

    nodes: Sequence[Node]
    keys: dict[str, Any]
    rho: float | None = None

    @property
    def inflation(self) -> float:
        return max(node.information for node in self.nodes)
