"""Simulated survival trials, subject by subject.

Time is counted in whole ticks. A subject's follow-up is one 32-bit key,

    4 ticks + 2 (censored) + (treated),

so censoring at a look is a minimum of keys, and one sort of plain integers orders a trial's risk
sets. Tied event times, which take two events within a billionth of the horizon, count as untied.
"""

import math
from collections.abc import Iterator

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.endpoints.samplers import Supply
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario, require
from monitor.endpoints.statistic import Observation, Statistic
from monitor.endpoints.survival.risk import fleming_harrington
from monitor.spec import Comparison

_HORIZON = 2**28
_NEVER = 2**31 - 1
_CENSORED = 2
# Subjects in one chunk of trials, so that the working arrays stay in the processor's cache.
_CHUNK = 2**14


class SurvivalSampler:
    """Exponential survival and drop-out. A look comes at its target, or at a fixed time.

    Z and `fisher` are those of `analyse`, with the spec's margin and weights. The statistic is in
    the normal form: `theta` is score / variance, not the Cox estimate.
    """

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        self._subjects, self._accrual_time = scenario.enrolment()
        require(0.01 <= scenario.effect <= 100, "the hazard ratio must be from 0.01 to 100")
        require(scenario.outcome_delay == 0, "a delayed outcome is for rates and means")
        self._spec, self._scale = comparison, Scale(comparison)
        self._scenario, self._looks = scenario, 0
        mean = (scenario.control or math.nan) / math.log(2)
        # Fewer than one subject in a million outlives the horizon, and is censored there.
        horizon = self._accrual_time + scenario.effect_delay + 14 * mean / min(scenario.effect, 1)
        self._tick = horizon / _HORIZON
        treated = Supply(comparison).split(self._subjects)[1]
        self._treated = (np.arange(self._subjects) < treated).astype(np.int32)
        shape = trials, self._subjects
        # The calendar tick of each event, in order, and then `_NEVER`.
        self._entry, self._key, self._event_ticks = (np.empty(shape, np.int32) for _ in range(3))
        self._rows = np.arange(trials)
        self._most = np.empty(trials, dtype=np.intp)
        for part in self._chunks(trials):
            self._enrol(part, mean / self._tick, rng)
        self._events = np.zeros(trials, dtype=np.intp)
        self._cut = np.zeros(trials, dtype=np.int32)
        self.enrolled: Ints = np.zeros(trials, dtype=np.intp)
        self.time: Floats = np.zeros(trials)

    def advance(self, information: Num) -> Observation:
        times = self._scenario.look_times
        self._looks += 1
        if times:
            self.time = np.full(len(self._rows), float(times[min(self._looks, len(times)) - 1]))
            self._cut = np.minimum(self.time / self._tick, 2 * _HORIZON - 1).astype(np.int32)
        else:
            self._cut = self._cut_at(self._events_for(information))
            self.time = self._cut * self._tick
        score, variance, self._events, self.enrolled = self._test(self._cut)
        fisher = np.maximum(variance, 1e-12)
        z = np.where(variance > 0, self._scale.sign * score / np.sqrt(fisher), 0)
        return Observation(
            statistic=Statistic.normal(z, self._scale.information(self._events, fisher), fisher),
            final=(self._events >= self._most[self._rows]) | (self._looks >= len(times) > 0),
        )

    def keep(self, rows: Ints) -> None:
        self._rows, self._events, self._cut = self._rows[rows], self._events[rows], self._cut[rows]
        self.time, self.enrolled = self.time[rows], self.enrolled[rows]

    def _chunks(self, trials: int) -> Iterator[slice]:
        step = max(_CHUNK // self._subjects, 1)
        return (slice(start, start + step) for start in range(0, trials, step))

    def _enrol(self, part: slice, mean: float, rng: np.random.Generator) -> None:
        scenario, entry, key = self._scenario, self._entry[part], self._key[part]
        entry[:] = _uniform(key.shape, rng) * (self._accrual_time / self._tick)
        ticks = np.log(_uniform(key.shape, rng)) * -mean
        stretch = np.where(self._treated, 1 / scenario.effect, 1).astype(np.float32)
        if scenario.effect_delay:
            ticks += np.maximum(ticks - scenario.effect_delay / self._tick, 0) * (stretch - 1)
        else:
            ticks *= stretch
        lost: Num = np.float32(_HORIZON)
        if scenario.dropout > 1e-15:
            stay = -1 / math.log1p(-scenario.dropout) / self._tick
            lost = np.minimum(np.log(_uniform(key.shape, rng)) * -stay, _HORIZON)
        censored = (ticks >= lost).astype(np.int32)
        key[:] = np.minimum(ticks, lost)
        event_ticks = np.bitwise_or(entry + key, censored * _NEVER, out=self._event_ticks[part])
        event_ticks.sort(axis=1)
        self._most[part] = self._subjects - censored.sum(axis=1, dtype=np.int32)
        key *= 4
        key += _CENSORED * censored + self._treated

    def _events_for(self, information: Num) -> Ints:
        """The events that meet the target, or all there will ever be."""
        low, high = self._events, self._most[self._rows]
        if self._spec.design.information != "fisher":
            return np.clip(np.ceil(information - 1e-9), low, high).astype(np.intp)
        while np.any(high - low > 1):
            middle = (low + high + 1) // 2
            enough = self._test(self._cut_at(middle))[1] >= information
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def _cut_at(self, events: Ints) -> Num:
        last = self._event_ticks[self._rows, np.maximum(events - 1, 0)]
        return np.where(events > 0, last, int(self._accrual_time / self._tick))

    def _keys(self, rows: Ints, cut: Num) -> Num:
        """Follow-up as it stands at the cut-off. It is negative for those yet to enter."""
        key = cut[:, None] - self._entry[rows]
        key *= 4
        key += _CENSORED + self._treated
        return np.minimum(key, self._key[rows], out=key)

    def _test(self, cut: Num) -> tuple[Floats, Floats, Ints, Ints]:
        """Each running trial's score, its variance, its events and its subjects enrolled."""
        score, variance, events, enrolled = np.empty((4, len(self._rows)))
        at_risk = np.arange(1, self._subjects + 1, dtype=np.float32)
        ratio, family = self._spec.null, self._spec.endpoint.weights
        for part in self._chunks(len(self._rows)):
            key = self._keys(self._rows[part], cut[part])
            # Inverting the bits puts the longest follow-up first, so risk sets are running sums.
            np.invert(key, out=key).sort(axis=1)
            treated, event = ~key & 1, (key & _CENSORED != 0).astype(np.float32)
            events[part], enrolled[part] = np.vecdot(event, event), (key < 0).sum(1, np.int32)
            share = np.cumsum(treated, axis=1, dtype=np.int32).astype(np.float32)
            share /= at_risk
            if ratio != 1:
                share /= share + (1 - share) / ratio
            weight = squares = event
            if family:
                weight = event * fleming_harrington(family, _survival_before(event, at_risk))
                squares = weight**2
            score[part] = np.vecdot(weight, treated.astype(np.float32) - share)
            variance[part] = np.vecdot(squares, share * (1 - share))
        return score, variance, events.astype(np.intp), enrolled.astype(np.intp)


def _uniform(shape: tuple[int, ...], rng: np.random.Generator) -> Num:
    """Above 0 and up to 1. Halving 64-bit draws is twice as quick as numpy's single precision."""
    size = math.prod(shape)
    bits = rng.integers(2**64, size=(size + 1) // 2, dtype=np.uint64).view(np.int32)[:size]
    return ((bits & _NEVER).astype(np.float32).reshape(shape) + 0.5) * 2.0**-31


def _survival_before(event: Num, at_risk: Num) -> Floats:
    """The Kaplan-Meier estimate just before each time, for times in falling order."""
    survival = np.ones(event.shape)
    np.cumprod(1 - (event / at_risk.astype(float))[:, :0:-1], axis=1, out=survival[:, -2::-1])
    return survival
