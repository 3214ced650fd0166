"""The subjects of many simulated survival trials, and their follow-up at any cut-off.

Time is counted in whole ticks. A subject's follow-up is one 32-bit key,

    4 ticks + 2 (censored) + (treated),

so censoring at a look is a minimum of keys, and one sort of plain integers orders a stratum's risk
sets. Tied event times, which take two events within a billionth of the horizon, count as untied.
"""

import math
from collections.abc import Iterator

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.data.subjects import Subjects
from monitor.endpoints.samplers import Supply
from monitor.endpoints.scenario import Scenario, adjustment, prognosis
from monitor.endpoints.survival.many import cox, log_rank
from monitor.spec import Comparison

_HORIZON = 2**28
_NEVER = 2**31 - 1
_CENSORED = 2
# Subjects in one chunk of trials, so that the working arrays stay in the processor's cache.
_CHUNK = 2**14
# Enough for a subject's place in a trial.
_PLACE_BITS = 24


class Cohort:
    """Exponential survival and drop-out, in strata of equal size, each split by the allocation.

    Strata and covariates multiply the hazard. An exponential time's logarithm has an SD of
    pi / sqrt(6), and they explain the scenario's share of the variance on that scale.
    """

    def __init__(
        self, comparison: Comparison, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        subjects, self._accrual_time = scenario.enrolment()
        self._scenario, self._weights = scenario, comparison.endpoint.weights
        mean = (scenario.control or math.nan) / math.log(2)
        # Fewer than one subject in a million outlives the horizon, and is censored there.
        horizon = self._accrual_time + scenario.effect_delay + 14 * mean / min(scenario.effect, 1)
        self.tick = horizon / _HORIZON
        strata, covariates = adjustment(comparison, scenario)
        self._levels, self._slopes = prognosis(comparison, scenario, math.pi / math.sqrt(6))
        ends = np.arange(strata + 1) * subjects // strata
        sizes, treated = np.diff(ends), np.diff(Supply(comparison).split(ends)[1])
        places = np.arange(sizes.max())
        self._treated = (places < treated[:, None]).astype(np.int32)
        # A place that only pads a smaller stratum.
        self._empty = places >= sizes[:, None]
        shape = trials, strata, len(places)
        self._entry, self._key = np.empty(shape, np.int32), np.empty(shape, np.int32)
        self._x = rng.standard_normal((covariates, *shape), dtype=np.float32)
        # The calendar tick of each event, in order, and then `_NEVER`.
        self._event_ticks = np.empty((trials, self._empty.size), np.int32)
        # The events that each trial will ever have.
        self.most = np.empty(trials, dtype=np.intp)
        for part in self._chunks(trials):
            self._enrol(part, mean / self.tick, rng)

    def cut_at_time(self, time: Floats) -> Num:
        return np.minimum(time / self.tick, 2 * _HORIZON - 1).astype(np.int32)

    def cut_at_events(self, rows: Ints, events: Ints) -> Num:
        last = self._event_ticks[rows, np.maximum(events - 1, 0)]
        return np.where(events > 0, last, int(self._accrual_time / self.tick))

    def test(self, rows: Ints, cut: Num, beta: Num) -> tuple[Floats, Floats, Ints, Ints]:
        """Each trial's score at a log hazard ratio, its variance, its events and its subjects."""
        score, variance, events, enrolled = np.empty((4, len(rows)))
        beta = np.broadcast_to(np.clip(beta, -20, 20), len(rows))
        for part in self._chunks(len(rows)):
            key, x = self._ordered(rows[part], cut[part])
            treated, event = ~key & 1, (key & _CENSORED != 0).astype(np.float32)
            events[part], enrolled[part] = event.sum((1, 2)), (key < 0).sum((1, 2), np.int32)
            if len(x):
                fit = cox(event, np.stack([treated, *x], axis=1), self._start(beta[part]))
                score[part], variance[part] = fit.score, fit.variance
            else:
                ratio = np.exp(beta[part])
                score[part], variance[part] = log_rank(event, treated, ratio, self._weights)
        return score, variance, events.astype(np.intp), enrolled.astype(np.intp)

    def deviance(self, rows: Ints, cut: Num, beta: Num) -> tuple[Floats, Floats]:
        """Twice the log partial likelihood ratio against a log hazard ratio; the score there."""
        deviance, score = np.empty((2, len(rows)))
        beta = np.broadcast_to(np.clip(beta, -20, 20), len(rows))
        for part in self._chunks(len(rows)):
            key, x = self._ordered(rows[part], cut[part])
            model = key & _CENSORED != 0, np.stack([~key & 1, *x], axis=1, dtype=float)
            start = self._start(beta[part])
            at, best = cox(*model, start), cox(*model, start, fixed=False)
            deviance[part], score[part] = 2 * (best.log_likelihood - at.log_likelihood), at.score
        return deviance, score

    def subjects(self, row: int, cut: int) -> Subjects:
        """One trial at a cut-off. Ties are broken as they are in `_ordered`."""
        key = self._keys(np.array([row]), np.array([cut], dtype=np.int32)).ravel()
        places = np.flatnonzero(key >= 0)
        return Subjects(
            id=places.astype(str),
            arm=(key[places] & 1).astype(np.intp),
            outcome=(key[places] & _CENSORED == 0).astype(float),
            analysed=np.ones(len(places), dtype=bool),
            stratum=places // self._empty.shape[1],
            covariates=self._x[:, row].reshape(-1, len(key)).T[places].astype(float),
            time=(key[places] + 1 - places / len(key)) * self.tick / 4,
        )

    def _chunks(self, trials: int) -> Iterator[slice]:
        step = max(_CHUNK // self._empty.size, 1)
        return (slice(start, start + step) for start in range(0, trials, step))

    def _enrol(self, part: slice, mean: float, rng: np.random.Generator) -> None:
        scenario, entry, key = self._scenario, self._entry[part], self._key[part]
        entry[:] = _uniform(key.shape, rng) * (self._accrual_time / self.tick)
        ticks = np.log(_uniform(key.shape, rng)) * -mean
        if scenario.explained:
            ticks /= np.exp(self._levels[:, None] + np.tensordot(self._slopes, self._x[:, part], 1))
        stretch = np.where(self._treated, 1 / scenario.effect, 1).astype(np.float32)
        if scenario.effect_delay:
            ticks += np.maximum(ticks - scenario.effect_delay / self.tick, 0) * (stretch - 1)
        else:
            ticks *= stretch
        lost: Num = np.float32(_HORIZON)
        if scenario.dropout > 1e-15:
            stay = -1 / math.log1p(-scenario.dropout) / self.tick
            lost = np.minimum(np.log(_uniform(key.shape, rng)) * -stay, _HORIZON)
        if self._empty.any():
            entry[:, self._empty], ticks[:, self._empty] = 2 * _HORIZON, _HORIZON
        censored = (ticks >= lost).astype(np.int32)
        key[:] = np.minimum(ticks, lost)
        event_ticks = self._event_ticks[part]
        np.bitwise_or(entry + key, censored * _NEVER, out=event_ticks.reshape(key.shape))
        event_ticks.sort(axis=1)
        self.most[part] = self._empty.size - censored.sum((1, 2), np.int32)
        key *= 4
        key += _CENSORED * censored + self._treated

    def _keys(self, rows: Ints, cut: Num) -> Num:
        """Follow-up as it stands at the cut-off. It is negative for those yet to enter."""
        key = cut[:, None, None] - self._entry[rows]
        key *= 4
        key += _CENSORED + self._treated
        return np.minimum(key, self._key[rows], out=key)

    def _ordered(self, rows: Ints, cut: Num) -> tuple[Num, Num]:
        """The keys with their bits inverted, so that the longest comes first; the covariates."""
        key = self._keys(rows, cut)
        np.invert(key, out=key)
        if not len(self._x):
            key.sort(axis=-1)
            return key, ()
        size = self._empty.size
        both = (key.astype(np.int64) << _PLACE_BITS) | np.arange(size).reshape(self._empty.shape)
        both.sort(axis=-1)
        places = (both & (2**_PLACE_BITS - 1)) + rows[:, None, None] * size
        return both >> _PLACE_BITS, self._x.reshape(len(self._x), -1).take(places, axis=1)

    def _start(self, beta: Floats) -> Floats:
        """A fit has one maximum, and reaches it soonest from the true coefficients."""
        return np.column_stack([beta, np.tile(self._slopes, (len(beta), 1))])


def _uniform(shape: tuple[int, ...], rng: np.random.Generator) -> Num:
    """Above 0 and up to 1. Halving 64-bit draws is twice as quick as numpy's single precision."""
    size = math.prod(shape)
    bits = rng.integers(2**64, size=(size + 1) // 2, dtype=np.uint64).view(np.int32)[:size]
    return ((bits & _NEVER).astype(np.float32).reshape(shape) + 0.5) * 2.0**-31
