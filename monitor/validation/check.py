"""One reference value beside ours, and the rule for when it passes."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from monitor.record import Record

Kind: TypeAlias = Literal["source differs", "exceeds alpha"]
Status: TypeAlias = Literal["pass", "fail", "known disagreement"]


class Disagreement(Record):
    """Why our value is not the expected one, and what it was when that was understood."""

    kind: Kind
    reason: str
    pinned: float


@dataclass(frozen=True)
class Check:
    name: str
    source: str
    expected: float
    obtained: float
    tolerance: float
    # Only a value above `expected` counts against it, as for a type I error or a minimised size.
    at_most: bool = False
    # The Monte Carlo error of `obtained`.
    standard_error: float = 0.0
    # A simulated type I error, power or coverage. A rule that always rejects must fail it.
    error_rate: bool = False
    # Why `obtained` cannot be relied on, whatever its value.
    fault: str | None = None
    disagreement: Disagreement | None = None

    @property
    def pin_tolerance(self) -> float | None:
        """One part in 10,000, plus four standard errors of the difference between two simulations.

        The second part is needed because another numpy may draw other numbers from the same seed.
        """
        if self.disagreement is None:
            return None
        return 1e-4 * abs(self.disagreement.pinned) + 4 * math.sqrt(2) * self.standard_error

    @property
    def moved(self) -> bool:
        """Whether a pinned value has changed. A move towards the source is a change too."""
        if self.disagreement is None or self.pin_tolerance is None:
            return False
        return abs(self.obtained - self.disagreement.pinned) > self.pin_tolerance

    @property
    def status(self) -> Status:
        excess = self.obtained - self.expected
        if self.fault or self.moved or not math.isfinite(excess + self.tolerance):
            return "fail"
        if (excess if self.at_most else abs(excess)) <= self.tolerance:
            return "pass"
        return "known disagreement" if self.disagreement else "fail"
