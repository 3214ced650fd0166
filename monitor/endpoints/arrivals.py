"""Models of the events or outcomes still to come, fitted to blinded data.

Each unknown rate is a vector of `POINTS` equally likely values from its posterior under Jeffreys'
prior. They lie on a fixed lattice, so a forecast draws no random numbers. Days count from the
cut-off.
"""

from typing import Protocol

import numpy as np
from scipy import special

from monitor.arrays import Flags, Floats, Num
from monitor.text import plural

POINTS = 509


def lattice(dimension: int) -> Floats:
    """One of four coordinates of a Korobov lattice in the unit cube."""
    return ((np.arange(POINTS) * 204**dimension + 127 * dimension) % POINTS + 0.5) / POINTS


class Arrivals(Protocol):
    """Each subject adds one to the count by a given day, or does not."""

    assumptions: list[str]

    def enrolled(self, day: int) -> tuple[Num, Num]:
        """Over those already enrolled, the sums of that chance and of its square."""

    def chance(self, days: Num) -> Num:
        """The chance for a new subject, this long after entry (0 before it)."""

    def integral(self, days: Num) -> Num:
        """The integral of `chance` up to this long after entry."""


class OutcomeArrivals:
    """An outcome comes after a delay like those seen so far, or it never comes."""

    def __init__(self, age: Floats, delay: Floats, analysed: Flags) -> None:
        """`delay` is the days from entry to outcome, NaN where there is no outcome or no date."""
        dated = analysed & ~np.isnan(delay)
        if not dated.any():
            dated, delay = analysed, np.full(len(age), age[analysed].min())
        # Recent subjects can show only short delays, so take delays from those past the longest.
        ordered = np.sort(delay[dated])
        longest = ordered[int(0.98 * len(ordered))]
        due = age >= min(longest, age[dated].max())
        self._delays = np.sort(delay[dated & due])
        self._totals = np.concatenate([[0], np.cumsum(self._delays)])
        came, missed = int((analysed & due).sum()), int((~analysed & due).sum())
        self._comes = special.betaincinv(came + 0.5, missed + 0.5, lattice(1))
        self._ages, self._waiting = np.unique(age[~analysed], return_counts=True)
        self._not_yet = 1 - self._comes.mean() * self._share(self._ages)
        self.assumptions = [
            "Outcomes come after delays like those so far: a median of "
            f"{plural(self._delays[len(self._delays) // 2], 'day')} from entry.",
            f"As so far, {missed / (came + missed):.1%} of subjects never give an outcome that "
            "can be analysed.",
        ]

    def enrolled(self, day: int) -> tuple[Num, Num]:
        each = (self._share(self._ages + day) - self._share(self._ages)) / self._not_yet
        return self._comes * (self._waiting @ each), self._comes**2 * (self._waiting @ each**2)

    def chance(self, days: Num) -> Num:
        return self._comes * self._share(days)

    def integral(self, days: Num) -> Num:
        passed = np.searchsorted(self._delays, days, side="right")
        return self._comes * (passed * days - self._totals[passed]) / len(self._delays)

    def _share(self, days: Num) -> Num:
        return np.searchsorted(self._delays, days, side="right") / len(self._delays)
