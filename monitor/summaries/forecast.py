"""When a target of information will be reached, from blinded data."""

import bisect
import math
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache, partial
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from monitor.arrays import Num, take
from monitor.data.subjects import Sample, Subjects
from monitor.endpoints.analysis import analyse, counts, require_blind
from monitor.endpoints.arrivals import Arrivals, Entries, lattice
from monitor.endpoints.interface import EndpointType, endpoint_type
from monitor.endpoints.scale import Scale
from monitor.errors import DataError, Undefined
from monitor.record import Record
from monitor.spec import Comparison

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
    endpoint, (subjects, events) = endpoint_type(comparison), counts(comparison, blind_sample)
    count = (events or 0) if endpoint.counted == "events" else subjects
    target, information = float(target_information), _information(comparison, blind_sample, count)
    answer = partial(Forecast, target=target, information=information)
    goal = f"The target of {Scale(comparison).amount(target)}"
    if information >= target * (1 - 1e-12):
        return answer(status="reached", message=f"{goal} has been reached.")
    try:
        start, entries, arrivals = _fit(endpoint, blind_sample, cutoff, information)
    except Undefined as reason:
        return answer(status="unknown", message=f"There is no forecast: {reason}.")
    by_fisher = comparison.design.information == "fisher"
    noise = endpoint.variance_noise(subjects, events or 0) if by_fisher else 0.0
    needed = _needed(count, target / information, noise)

    @cache
    def reached_by(day: int) -> float:
        old, new = arrivals.enrolled(day), entries.moments(arrivals, day)
        return _chance_of_at_least(needed, old[0] + new[0], old[1] + new[1])

    assumptions = [entries.assumption, *arrivals.assumptions]
    if by_fisher:
        assumptions.append("Information grows in proportion to the count, at the pooled variance.")
    return _dated(partial(answer, assumptions=assumptions), goal, reached_by, start)


def _information(comparison: Comparison, sample: Sample, count: int) -> float:
    if comparison.design.information != "fisher":
        return float(count)
    try:
        return float(analyse(comparison, sample).information)
    except DataError:
        return 0.0


def _fit(
    endpoint: EndpointType, sample: Sample, cutoff: date | None, information: float
) -> tuple[date, Entries, Arrivals]:
    """The day from which the forecast runs, and its models."""
    if not isinstance(sample, Subjects) or sample.entry is None or np.isnat(sample.entry).all():
        raise Undefined("the data have no entry dates. Name their column in data.entry")
    if information == 0:
        kind = "events" if endpoint.counted == "events" else "outcomes"
        raise Undefined(f"there are not yet the {kind} from which to estimate a rate")
    dated, start = ~np.isnat(sample.entry), cutoff or sample.last_date()
    if not (sample.analysed & dated).any():
        raise Undefined("no subject with an outcome has an entry date")
    assert start is not None  # it has entry dates
    age = np.maximum((np.datetime64(start) - sample.entry[dated]) / np.timedelta64(1, "D"), 0)
    entries = Entries.fit(endpoint.comparison, age, len(dated))
    return start, entries, endpoint.arrivals(take(sample, dated), age)


def _needed(count: int, growth: float, noise: float) -> Num:
    """How many more events or outcomes. An estimated variance makes that uncertain too."""
    drift = math.sqrt(noise * (1 - 1 / growth) / count) * special.ndtri(lattice(3))
    return np.maximum(np.ceil(count * growth * np.exp(drift) * (1 - 1e-12)) - count, 1)


def _chance_of_at_least(needed: Num, mean: Num, squares: Num) -> float:
    """Of a sum of unequal coin tosses, as the binomial with its mean and variance."""
    p = np.clip(squares / np.maximum(mean, 1e-300), 1e-12, 1 - 1e-12)
    spare = mean / p - needed + 1
    return float(np.mean(special.betainc(needed, np.maximum(spare, 1e-9), p) * (spare > 1e-6)))


def _dated(
    answer: Callable[..., Forecast], goal: str, reached_by: Callable[[int], float], start: date
) -> Forecast:
    days = range(min(365 * HORIZON_YEARS, (date.max - start).days) + 1)
    chance = reached_by(days[-1])
    earliest, expected, latest = (
        start + timedelta(bisect.bisect_left(days, share, key=reached_by))
        if chance >= share
        else None
        for share in ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)
    )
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
    dates = {"expected": expected, "earliest": earliest, "latest": latest}
    return answer(status=status, message=message, chance=round(chance, 4), **dates)
