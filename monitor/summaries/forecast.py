"""When a target of information will be reached, from blinded data."""

import bisect
import math
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from monitor.arrays import Num
from monitor.data.subjects import Subjects
from monitor.endpoints.analysis import Sample, analyse, counts, require_blind
from monitor.endpoints.scale import Scale
from monitor.errors import DataError, Undefined
from monitor.record import Record
from monitor.spec import Comparison
from monitor.summaries.arrivals import (
    Arrivals,
    Entries,
    EventArrivals,
    OutcomeArrivals,
    chance_of_at_least,
    lattice,
)

LEVEL = 0.9
HORIZON_YEARS = 30
_REMEDY = "Enrol more subjects, or plan a final look short of it."


class Forecast(Record):
    """`message` says it all in words. `assumptions` quote pooled event rates, for survival."""

    status: Literal["reached", "expected", "unlikely", "unreachable", "unknown"]
    message: str
    # In the design's unit.
    target: float
    information: float
    # The median date, and a prediction interval of this level. None if it may never come.
    expected: date | None = None
    earliest: date | None = None
    latest: date | None = None
    level: float = LEVEL
    # That the target is reached at all, within `HORIZON_YEARS`.
    chance: float | None = None
    assumptions: list[str] = Field([])


def forecast(
    comparison: Comparison, blind_sample: Sample, cutoff: date | None, target_information: float
) -> Forecast:
    """Without a cut-off, the forecast starts from the last date in the data."""
    require_blind(comparison, blind_sample)
    subjects, events = counts(comparison, blind_sample)
    count = (events or 0) if comparison.endpoint.type == "survival" else subjects
    target, information = float(target_information), _information(comparison, blind_sample, count)
    if information >= target * (1 - 1e-12):
        message = f"The target of {Scale(comparison).amount(target)} has been reached."
        return Forecast(status="reached", message=message, target=target, information=information)
    try:
        dated = _dated(comparison, blind_sample, information)
    except Undefined as reason:
        message = f"There is no forecast: {reason}."
        return Forecast(status="unknown", message=message, target=target, information=information)
    start = cutoff or dated.last_date()
    assert start is not None  # it has entry dates
    entries, arrivals = _fit(comparison, dated, start)
    needed = _needed(comparison, count, events, target / information)

    @cache
    def reached_by(day: int) -> float:
        old, new = arrivals.enrolled(day), entries.moments(arrivals, day)
        return chance_of_at_least(needed, old[0] + new[0], old[1] + new[1])

    assumptions = [entries.assumption, *arrivals.assumptions]
    if comparison.design.information == "fisher":
        assumptions.append("Information grows in proportion to the count, at the pooled variance.")
    return _dates(comparison, reached_by, start, target, information, assumptions)


def _information(comparison: Comparison, sample: Sample, count: int) -> float:
    if comparison.design.information != "fisher":
        return float(count)
    try:
        return float(analyse(comparison, sample).information)
    except DataError:
        return 0.0


def _dated(comparison: Comparison, sample: Sample, information: float) -> Subjects:
    if not isinstance(sample, Subjects) or sample.entry is None or np.isnat(sample.entry).all():
        raise Undefined("the data have no entry dates. Name their column in data.entry")
    if information == 0:
        kind = "events" if comparison.endpoint.type == "survival" else "outcomes"
        raise Undefined(f"there are not yet the {kind} from which to estimate a rate")
    if comparison.endpoint.weights:
        raise Undefined("a weighted log-rank test's information does not follow the event count")
    if not (sample.analysed & ~np.isnat(sample.entry)).any():
        raise Undefined("no subject with an outcome has an entry date")
    return sample


def _fit(comparison: Comparison, subjects: Subjects, start: date) -> tuple[Entries, Arrivals]:
    assert subjects.entry is not None
    day = np.timedelta64(1, "D")
    dated = ~np.isnat(subjects.entry)
    age = np.maximum((np.datetime64(start) - subjects.entry[dated]) / day, 0)
    entries, analysed = Entries.fit(comparison, age, len(dated)), subjects.analysed[dated]
    if subjects.time is not None:
        time, outcome = subjects.time[dated][analysed], subjects.outcome[dated][analysed]
        return entries, EventArrivals(age[analysed], time, outcome == 1)
    delay = np.full(len(age), np.nan)
    if subjects.outcome_date is not None:
        delay = np.maximum((subjects.outcome_date - subjects.entry)[dated] / day, 0)
    return entries, OutcomeArrivals(age, delay, analysed)


def _needed(comparison: Comparison, count: int, events: int | None, growth: float) -> Num:
    """How many more events or outcomes. An estimated variance makes that uncertain too."""
    # The variance of the logarithm of the estimated variance, times the subjects.
    noise = 0.0
    if comparison.design.information == "fisher":
        if comparison.endpoint.type == "continuous" and comparison.endpoint.variance != "known":
            noise = 2.0
        elif (
            comparison.endpoint.type == "binary"
            and events is not None
            and not comparison.single_arm
        ):
            rate = (events + 0.5) / (count + 1)
            noise = (1 - 2 * rate) ** 2 / (rate * (1 - rate))
    drift = math.sqrt(noise * (1 - 1 / growth) / count) * special.ndtri(lattice(3))
    return np.maximum(np.ceil(count * growth * np.exp(drift) * (1 - 1e-12)) - count, 1)


def _dates(
    comparison: Comparison,
    reached_by: Callable[[int], float],
    start: date,
    target: float,
    information: float,
    assumptions: list[str],
) -> Forecast:
    days = range(min(365 * HORIZON_YEARS, (date.max - start).days) + 1)
    chance = reached_by(days[-1])
    earliest, expected, latest = (
        start + timedelta(bisect.bisect_left(days, share, key=reached_by))
        if chance >= share
        else None
        for share in ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)
    )
    goal = f"The target of {Scale(comparison).amount(target)}"
    status: Literal["expected", "unlikely", "unreachable"]
    if latest:
        status = "expected"
        message = f"{goal} is expected on {expected} ({LEVEL:.0%} interval {earliest} to {latest})."
    elif expected:
        status = "expected"
        message = (
            f"{goal} is expected on {expected}, and not before {earliest}, but there is a "
            f"{1 - chance:.0%} chance that it is never reached."
        )
    elif chance >= 0.005:
        status = "unlikely"
        message = f"{goal} is unlikely to be reached: the chance is {chance:.0%}. {_REMEDY}"
    else:
        status = "unreachable"
        message = f"{goal} cannot be reached as things stand. {_REMEDY}"
    return Forecast(
        status=status,
        message=message,
        target=target,
        information=information,
        expected=expected,
        earliest=earliest,
        latest=latest,
        chance=round(chance, 4),
        assumptions=assumptions,
    )
