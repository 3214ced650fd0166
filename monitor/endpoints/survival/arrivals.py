"""The events still to come, for a forecast. See `monitor.endpoints.arrivals`."""

import numpy as np
from scipy import special

from monitor.arrays import Flags, Floats, Num
from monitor.endpoints.arrivals import lattice
from monitor.text import plural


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
