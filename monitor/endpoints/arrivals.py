"""Models of the subjects, events and outcomes still to come, fitted to blinded data.

Each unknown rate is a vector of `POINTS` equally likely values from its posterior under Jeffreys'
prior. They lie on a fixed lattice, so a forecast draws no random numbers. Days count from the
cut-off.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from monitor.arrays import Flags, Floats, Num
from monitor.spec import Comparison
from monitor.text import plural

POINTS = 509
MONTH = 365.25 / 12
# So many that a trial without a planned size never runs out of subjects.
_UNLIMITED = 10**9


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


class EventArrivals:
    """Constant, competing hazards of the event and of dropping out."""

    def __init__(self, age: Floats, time: Floats, event: Flags) -> None:
        unseen = (age - time)[~event]
        # Censoring at the last visit leaves most subjects a gap. Only a far longer one is a loss.
        usual = min(5 * float(np.sort(unseen)[len(unseen) // 4]), 365) if len(unseen) else 0
        grace = max(usual, 0) + 1
        events, lost = int(event.sum()), int((unseen >= grace).sum())
        exposure = max(time.sum(), 1)
        watched = max(np.minimum(time, age - grace + 1).clip(0).sum(), 1)
        hazard = special.gammaincinv(events + 0.5, lattice(1)) / exposure
        self._leaving = hazard + special.gammaincinv(lost + 0.5, lattice(2)) / watched
        self._ever = hazard / self._leaving
        self._at_risk = len(unseen) - lost
        self.assumptions = [
            f"Events keep their pooled rate so far, {events / exposure * 36525:,.1f} per 100 "
            "subject-years, whatever the time since entry.",
            f"Subjects drop out at {lost / watched * 36525:,.1f} per 100 subject-years. A subject "
            f"censored {plural(grace, 'day')} or more before the cut-off has dropped out.",
        ]

    def enrolled(self, day: int) -> tuple[Num, Num]:
        chance = self.chance(day)
        return self._at_risk * chance, self._at_risk * chance**2

    def chance(self, days: Num) -> Num:
        return -self._ever * np.expm1(-self._leaving * np.maximum(days, 0))

    def integral(self, days: Num) -> Num:
        return self._ever * np.maximum(days, 0) - self.chance(days) / self._leaving


@dataclass(frozen=True)
class Entries:
    """Subjects to come: a Poisson process, so the last enters on `last_day`, the rest evenly."""

    subjects: int
    last_day: Num
    assumption: str

    @classmethod
    def fit(cls, comparison: Comparison, age: Floats, enrolled: int) -> "Entries":
        """`age` is the days since entry. Only recent entries count, as enrolment starts slowly."""
        span = age.max() + 1
        if comparison.accrual and enrolled >= comparison.accrual.subjects:
            return cls(0, 1.0, "Enrolment is complete.")
        if not comparison.accrual and _has_stopped(age):
            quiet = plural(age.min(), "day")
            reason = f"No one has entered for {quiet}, and the spec has no [accrual] table"
            return cls(0, 1.0, f"{reason}, so enrolment is taken to have ended.")
        window = np.ceil(span / 2) if len(age) >= 20 else span
        recent = int((age < window).sum())
        subjects = comparison.accrual.subjects - enrolled if comparison.accrual else _UNLIMITED
        # The wait for them all is a gamma variable over a gamma rate: a beta-prime variable.
        share = special.betaincinv(recent + 0.5, subjects, lattice(0))
        limit = f"up to {comparison.accrual.subjects:,}" if comparison.accrual else "without limit"
        return cls(
            subjects,
            window * (1 - share) / share,
            f"Enrolment goes on {limit}, at the rate of the last {plural(window, 'day')}: "
            f"{recent / window * MONTH:,.1f} subjects a month.",
        )

    def moments(self, arrivals: Arrivals, day: int) -> tuple[Num, Num]:
        """The sums of each subject's chance of counting by the day, and of its square."""
        if self.subjects == 0:
            return 0.0, 0.0
        each = (arrivals.integral(day) - arrivals.integral(day - self.last_day)) / self.last_day
        last = arrivals.chance(day - self.last_day)
        return (self.subjects - 1) * each + last, (self.subjects - 1) * each**2 + last**2


def _has_stopped(age: Floats) -> bool:
    """Whether the gap since the last entry is ten times the mean gap between days of entry."""
    gaps = len(np.unique(age)) - 1
    mean_gap = (age.max() - age.min()) / gaps if gaps else 1
    return bool(age.min() > max(10 * mean_gap, 14))
