"""The subjects still to enter, for a forecast. See `monitor.endpoints.arrivals`."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.arrays import Floats, Num
from monitor.endpoints.arrivals import Arrivals, lattice
from monitor.spec import Comparison
from monitor.text import plural

MONTH = 365.25 / 12
# So many that a trial without a planned size never runs out of subjects.
_UNLIMITED = 10**9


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
