"""The search for the Lagrange multipliers at which a Bayes test has the errors asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from monitor.arrays import Floats

_MOST_STEPS = 80
_PROBE = 0.02
_LONGEST_STEP = 1.5
_START, _HIGHEST = 14.0, 30.0
# The Lagrangian is flat at the solution, so it is still right with errors off by this share.
_NEAR_ENOUGH = 0.01


@dataclass
class Multipliers:
    """Each grows as sinh(x), and is 0 below x = 0. A search starts where the last ended.

    It solves log(error / target) = min(x, 0). So a multiplier is 0 only if its error is low enough
    without it. Broyden's method is damped, because only the multipliers' ratio matters while they
    are too low to make a second look worth its cost.
    """

    guesses: Floats
    x: Floats = field(default_factory=lambda: np.full(2, _START))
    slopes: Floats | None = None

    @property
    def values(self) -> Floats:
        return self._at(self.x)

    def _at(self, x: Floats) -> Floats:
        return self.guesses * np.sinh(np.maximum(x, 0)) / np.sinh(_START)

    def solve(self, ratios_at: Callable[[Floats], Floats], tolerance: float) -> bool:
        """Whether multipliers were found; if not, they stay as they were.

        `ratios_at` gives each error over its target. Its last call is at the multipliers found.
        """

        def excess(x: Floats) -> Floats:
            return np.log(np.maximum(ratios_at(self._at(x)), 1e-6)) - np.minimum(x, 0)

        start = self.x
        now, longest, before = excess(self.x), _LONGEST_STEP, 0 * start
        for _ in range(_MOST_STEPS):
            size = np.abs(now).max()
            if size <= tolerance or longest < tolerance or self.x.max() > _HIGHEST:
                break
            if self.slopes is None:
                probes = [excess(self.x + step) - now for step in _PROBE * np.eye(2)]
                self.slopes = np.array(probes).T / _PROBE
            damped = 0.1 * min(size, 1) * np.eye(2) - self.slopes
            step: Floats = np.linalg.lstsq(damped, now)[0].astype(float)
            # A step that undoes the last one shows that steps are too long.
            longest = longest / 2 if step @ before < 0 else min(1.2 * longest, _LONGEST_STEP)
            step *= min(1, longest / (np.abs(step).max() + 1e-300))
            self.x, before, later = self.x + step, step, excess(self.x + step)
            if np.abs(later).max() > 0.8 * size:
                self.slopes = None
            else:
                self.slopes += np.outer(later - now - self.slopes @ step, step) / (step @ step)
            now = later
        found = bool(np.abs(now).max() <= _NEAR_ENOUGH)
        if not found:
            self.x, self.slopes = start, None
        return found
