"""Who was at risk at each event time: the table behind log-rank tests and survival curves."""

import numpy as np

from monitor.arrays import Flags, Floats, Ints, Num
from monitor.revision import revised
from monitor.spec.endpoint import FlemingHarrington

_TIED = np.sqrt(np.finfo(float).eps)


@revised
def tied(ordered: Floats) -> Floats:
    """Sorted times, with those that differ only by the error of arithmetic made equal.

    The rule is that of `aeqSurv` in R's survival: a gap between neighbours is none if it is at
    most 1.5e-8, or that share of the mean of the distinct times. A run takes its first value.
    """
    if len(ordered) < 2:
        return ordered
    gaps = np.diff(ordered, prepend=-np.inf)
    apart = gaps > _TIED * max(1.0, ordered[gaps > 0].mean())
    return ordered[apart][np.cumsum(apart) - 1]


class RiskSets:
    """One trial's risk sets: an element for each event time of each stratum, in that order.

    A subject censored at an event's time was still at risk of it.
    """

    def __init__(self, time: Floats, event: Flags, stratum: Ints) -> None:
        order = np.argsort(time)
        time = tied(time[order])
        if stratum.any():
            codes = stratum.astype(np.min_scalar_type(stratum.max()))  # small codes sort by radix
            within = np.argsort(codes[order], kind="stable")
            order, time = order[within], time[within]
        stratum = stratum[order]
        self.order, self.event = order, event[order]
        changes = np.ones(len(time), dtype=bool)
        changes[1:] = (time[1:] != time[:-1]) | (stratum[1:] != stratum[:-1])
        starts = np.flatnonzero(changes)
        events = np.add.reduceat(self.event, starts, dtype=np.intp)
        # A risk set is the sorted rows from `start` up to `end`.
        self.start, self.events = starts[events > 0], events[events > 0]
        self.end = np.cumsum(np.bincount(stratum))[stratum[self.start]]
        self.time = time[self.start]
        self.at_risk = self.end - self.start

    def count(self, chosen: Flags) -> tuple[Ints, Ints]:
        """Of the chosen subjects, how many were at risk and how many had the event."""
        chosen = chosen[self.order]
        before = np.concatenate([[0], np.cumsum(chosen)])
        events = np.add.reduceat(chosen & self.event, self.start, dtype=np.intp)
        return before[self.end] - before[self.start], events

    def weights(self, family: FlemingHarrington | None) -> Floats:
        """S^rho (1 - S)^gamma, with S the stratum's Kaplan-Meier estimate just before the time."""
        if family is None:
            return np.ones(len(self.start))
        # Only a stratum's last time can leave no one, and no weight depends on that step.
        steps = np.log1p(-np.where(self.events < self.at_risk, self.events / self.at_risk, 0))
        before = np.concatenate([[0], np.cumsum(steps)[:-1]])
        first = np.searchsorted(self.end, self.end)
        return fleming_harrington(family, np.exp(before - before[first]))

    def efron(self) -> tuple[Ints, Floats]:
        """For each event, its risk set and the share of its ties that Efron counts as gone."""
        sets = np.repeat(np.arange(len(self.start)), self.events)
        rank = np.arange(len(sets)) - (np.cumsum(self.events) - self.events)[sets]
        return sets, rank / self.events[sets]


def fleming_harrington(family: FlemingHarrington, survival: Num) -> Num:
    return survival**family.rho * (1 - survival) ** family.gamma
