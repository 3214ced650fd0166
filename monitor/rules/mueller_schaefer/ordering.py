"""A redesigned trial's outcome, carried back by backward images to the design that it began with.

With `obeying`, each non-binding futility bound counts as a stop.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.endpoints.statistic import Observation
from monitor.errors import Undefined
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import regions_of
from monitor.rules.base.growth import informative
from monitor.rules.base.inversion import by_backward_images, drift_at, ordering_by_effect
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, Recommendation, Ruling, ever
from monitor.rules.mueller_schaefer.redesign import Redesign, redesigns
from monitor.sequential.backward_images import Segment, upper_tail
from monitor.sequential.inference import Ordering
from monitor.sequential.walk import Region

# Each segment, with its drift over that of all the data.
Path = list[tuple[Segment, float]]


def counted(looks: Sequence[Ruling], after_look: int) -> list[Ruling]:
    """The looks since a redesign at which information had grown."""
    return informative(looks[after_look - 1 :])[1:] if after_look else informative(looks)


def ordering(situation: Situation, obeying: bool = False) -> Ordering:
    statistic, changes = situation.statistic, redesigns(situation.plan)

    def drift(theta: float) -> float:
        return drift_at(statistic, theta, statistic.information)

    if changes and changes[0].forgone is None:
        # Imported here, as it brings every other method, which would slow each look.
        from monitor.rules.mueller_schaefer.first_design import carrier

        then = _before(situation, changes[0])
        if carry := carrier(then, changes[0].conditional_error):
            later = _since_first_redesign(situation, obeying)
            seen = {1: later, -1: [segment.mirrored() for segment in later]}

            def tail(side: int, theta: float) -> float:
                chance = upper_tail(seen[side], [side * drift(theta)] * len(later))
                return carry(side, theta, drift(theta) * math.sqrt(changes[0].information), chance)

            return replace(ordering_by_effect(statistic, tail), leaps=True)
    path = _path(situation, obeying)
    segments, scales = [segment for segment, _ in path], np.array([scale for _, scale in path])
    return by_backward_images(statistic, segments, lambda theta: list(drift(theta) * scales))


@revised
def counts_futility(situation: Situation) -> bool:
    """Whether a one-sided trial passed or gave up non-binding futility, and overruled none."""
    overruled = ever(situation.history, Recommendation.FUTILITY)
    if situation.plan.comparison.design.sides == 2 or overruled:
        return False
    changes, looks = redesigns(situation.plan), situation.history
    if changes and changes[0].binding:  # its stops count in every order
        looks = looks[changes[0].after_look :]
    earlier = [_before(situation, x) for x in changes if situation.plan_at and not x.binding]
    bounds = [x.bounds for x in looks] + [x.bounds for then in earlier for x in _ahead(then)[:-1]]
    return any(math.isfinite(one.futility) for one in bounds)


def _path(situation: Situation, obeying: bool) -> Path:
    changes = redesigns(situation.plan)
    path: Path = []
    if changes and changes[0].forgone is not None:
        path = [(_segment(situation, None, changes[0], obeying), 1.0)]
    elif changes:
        path = _first_path(situation, changes[0], obeying)
    return path + [(segment, 1.0) for segment in _since_first_redesign(situation, obeying)]


def _first_path(situation: Situation, change: Redesign, obeying: bool) -> Path:
    """For a first design whose regions are for a Z of its own, or have an inner wedge."""
    then = _before(situation, change)
    taken = _taken(then.looks, change.binding, obeying)
    if then.plan.comparison.design.method != "weighted":
        regions = [*taken, *_plain(regions_of(_ahead(then), change.binding or obeying))]
        return [(Segment.since((0.0, 0.0), regions, len(taken), float(then.ruling.z)), 1.0)]
    from monitor.rules.weighted.rule import stage_segments

    planned = regions_of(then.plan.looks, change.binding or obeying)
    regions = [replace(r, information=p.information) for r, p in zip(taken, planned, strict=False)]
    segments = stage_segments(then.looks, [*regions, *planned[len(taken) :]])
    sizes = [0.0, *(float(look.information) for look in then.looks)]
    return [
        (segment, math.sqrt(max(now - before, 0) / segment.regions[0].information))
        for segment, before, now in zip(segments, sizes, sizes[1:], strict=False)
    ]


def _since_first_redesign(situation: Situation, obeying: bool) -> list[Segment]:
    """The whole trial, if it has had no redesign."""
    changes = redesigns(situation.plan)
    starts: Sequence[Redesign | None] = changes or [None]
    ends = [*changes[1:], None]
    return [_segment(situation, *pair, obeying) for pair in zip(starts, ends, strict=True)]


def _segment(
    situation: Situation, start: Redesign | None, end: Redesign | None, obeying: bool
) -> Segment:
    """From the trial's start or a redesign, to the next redesign or this look."""
    origin, first = ((start.z, start.information), start.after_look) if start else ((0.0, 0.0), 0)
    if end is None:
        taken = _taken(counted(situation.looks, first), False, obeying)
        return Segment.since(origin, taken, len(taken), float(situation.ruling.z))
    taken = _taken(counted(situation.looks[: end.after_look], first), end.binding, obeying)
    forgone = list(end.forgone or ())
    if obeying and situation.plan_at:
        # The record has only the binding bounds. An amendment may have moved the looks since.
        again = _plain(regions_of(_ahead(_before(situation, end)), with_futility=True))
        if [x.information for x in again] == [x.information for x in forgone]:
            forgone = again
    return Segment.since(origin, [*taken, *forgone], len(taken), end.z)


def _taken(looks: History, binding: bool, obeying: bool) -> list[Region]:
    return _plain([look.bounds.region(look.information, binding or obeying) for look in looks])


def _plain(regions: Sequence[Region]) -> list[Region]:
    """An inner wedge has no place in the order, and leaving it out only raises the p-value."""
    return [replace(region, gap=None) for region in regions]


def _before(situation: Situation, change: Redesign) -> Situation:
    """The last look before a redesign, under its own plan."""
    if situation.plan_at is None:
        raise Undefined(Notice("redesign_no_order"))
    *history, last = situation.history[: change.after_look]
    plan = situation.plan_at(change.after_look)
    return Situation(plan, history, Observation(statistic=last.statistic), last)


def _ahead(then: Situation) -> list[PlannedLook]:
    return rule_for(then.plan.comparison).remaining(then)
