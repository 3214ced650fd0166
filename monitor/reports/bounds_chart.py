"""The statistic's path between the bounds. It knows bounds by their kind, and no method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from monitor.reports import colours, numbers, vega
from monitor.reports.document import Chart, VegaLite
from monitor.reports.scales import FURTHEST_Z, Scale, effect_scale, z_scale
from monitor.reports.sections.common import counted_looks
from monitor.reports.tables import BOUND_NAMES, UNIT_NAMES, bound_names, review_name
from monitor.rules.base.look_bounds import LookBounds
from monitor.trial.results import Look, Status
from monitor.wording.design import Hypothesis

# The share of the chart's width that a look's label needs.
_LABEL_ROOM = 0.11


@dataclass(frozen=True)
class _Region:
    """It runs from its bound to the first of `limits` that a look has, or else off the chart."""

    kind: str
    label: str
    colour: str
    upward: bool
    limits: tuple[str, ...] = ()


_REGIONS = (
    _Region("efficacy", "Stop for {claim.success}", colours.BLUE, True),
    _Region("accrual", "Stop accrual", colours.PURPLE, True, ("efficacy",)),
    _Region("futility", "Stop for futility", colours.ORANGE, False, ("wedge", "harm")),
    _Region("harm", "Stop for {claim.failure}", colours.RED, False),
)
_COLOURS = {region.kind: region.colour for region in _REGIONS} | {"wedge": colours.ORANGE}


def looks_ahead(status: Status) -> list[LookBounds]:
    """As the last look projected them; or as planned, if the plan is newer than that look."""
    counted = counted_looks(status)
    if not counted:
        return status.design.looks
    last = counted[-1]
    amended = any(amendment.entry > last.entry for amendment in status.amendments)
    if last.final or not (amended or (last.blinded and not last.remaining)):
        return last.remaining
    return [look for look in status.design.looks if look.information > last.information]


def bounds_chart(status: Status) -> Chart:
    looks, ahead, effect = status.looks, looks_ahead(status), effect_scale(status)
    hypothesis, views = status.design.hypothesis, {}
    tested = [look for look in looks if not look.blinded]
    for scale in (z_scale(hypothesis), effect):
        drawing = _Drawing(scale, hypothesis, tested, ahead)
        complete = all(scale.value(look) is not None for look in drawing.looks[-1:])
        if drawing.in_view and complete:
            views[scale.name] = drawing.view()
    caption = []
    if tested:
        caption.append("Black dots are this trial's looks. Solid lines join the bounds as used.")
    if any(look.overrun for look in looks):
        caption.append("The diamond includes data that came after the stop.")
    if ahead:
        caption.append(f"Dashed lines join the bounds as {'projected' if looks else 'planned'}.")
    if ahead and effect.name in views:
        caption.append(f"As a {hypothesis.effect}, those are approximate.")
    caption.append(f"Bounds apply only at looks. The dotted line is {hypothesis.claim.against}.")
    caption.append("Z measures the strength of the evidence.")
    title = "The evidence and the stopping bounds" if looks else "The planned stopping bounds"
    return Chart(title, " ".join(caption), views)


@dataclass(frozen=True)
class _Drawing:
    """Places are worked out as heights, which rise with benefit on either scale."""

    scale: Scale
    hypothesis: Hypothesis
    looks: Sequence[Look]
    ahead: Sequence[LookBounds]

    @property
    def unit(self) -> str:
        return UNIT_NAMES[self.hypothesis.unit]

    @cached_property
    def used(self) -> list[Look]:
        return [look for look in self.looks if not look.overrun]

    @cached_property
    def every(self) -> list[LookBounds]:
        return [*self.used, *self.ahead]

    @cached_property
    def in_view(self) -> list[float]:
        """The values that must be in view."""
        reach = max([FURTHEST_Z, *(abs(look.z or 0) for look in self.looks)])
        values = [self.scale.value(look) for look in self.looks] + [
            self.scale.bound(look, kind)
            for look in self.every
            for kind in BOUND_NAMES
            if abs(getattr(look, f"{kind}_bound") or 0) <= reach or look is self.every[-1]
        ]
        return [value for value in values if value is not None]

    @cached_property
    def frame(self) -> tuple[float, float]:
        return self.scale.frame(self.in_view, margin=0.26)

    @cached_property
    def width(self) -> float:
        return max(look.information for look in (*self.looks, *self.ahead))

    def view(self) -> VegaLite:
        layers = [vega.level("y", self.scale.null)]
        for region in _REGIONS:
            for index, run in enumerate(reversed(self._runs(region.kind, self.every))):
                layers += self._shade(region, run, labelled=index == 0)
        for kind in BOUND_NAMES:
            layers += self._bound(kind)
        layers += [self._continue_label(), *self._path()]
        ends = [self.scale.at_height(height) for height in self.frame]
        x = vega.number_axis(self.unit, (0, 1.04 * self.width))
        return vega.plot(layers, x, self.scale.axis(ends), height=330)

    def _height(self, look: LookBounds, *kinds: str, otherwise: float) -> float:
        bounds = (self.scale.bound(look, kind) for kind in kinds)
        return next((self.scale.height(b) for b in bounds if b is not None), otherwise)

    def _runs(self, kind: str, looks: Sequence[LookBounds]) -> list[list[LookBounds]]:
        """Stretches of consecutive looks that have this kind of bound."""
        runs = groupby(looks, lambda look: self.scale.bound(look, kind) is not None)
        return [list(run) for bounded, run in runs if bounded]

    def _shade(self, region: _Region, run: list[LookBounds], labelled: bool) -> list[VegaLite]:
        (bottom, top), at, lip = self.frame, self.scale.at_height, 0.02 * self.width
        edge = top if region.upward else bottom
        spans = [
            (
                look.information,
                self._height(look, region.kind, otherwise=edge),
                self._height(look, *region.limits, otherwise=edge),
            )
            for look in run
        ]
        # The lips give a lone look's region some width.
        spans = [(spans[0][0] - lip, *spans[0][1:]), *spans, (spans[-1][0] + lip, *spans[-1][1:])]
        rows = [{"x": x, "y": at(near), "y2": at(far)} for x, near, far in spans]
        # A band under the efficacy bound is clearest at its start. Further left is the axis.
        at_start = (region.upward and region.limits) or spans[-1][0] < 0.25 * self.width
        (x, near, far), align, dx = (spans[0], "left", 8) if at_start else (spans[-1], "right", -8)
        inset = 0.06 * (top - bottom) * (1 if region.upward else -1)
        height = edge - inset if far == edge else near + (far - near) / 3
        named = labelled and bottom < near < top
        text = region.label.format(claim=self.hypothesis.claim)
        label = [{"x": x, "y": at(height), "text": text}] if named else []
        return [
            vega.layer("area", rows, region.colour, opacity=0.13),
            vega.labels(label, region.colour, align=align, dx=dx, fontWeight="bold", fontSize=14),
        ]

    def _point(self, name: str, look: LookBounds, value: float) -> dict[str, float | str]:
        size = f"{self.unit.lower()}: {numbers.amount(look.information)}"
        tooltip = f"{name}: {self.scale.text(value)} ({size})"
        return {"x": look.information, "y": value, "tooltip": tooltip}

    def _bound(self, kind: str) -> list[VegaLite]:
        name = bound_names(self.hypothesis)[kind]

        def rows(looks: Sequence[LookBounds]) -> list[vega.Row]:
            bounds = ((look, self.scale.bound(look, kind)) for look in looks)
            return [self._point(name, look, b) for look, b in bounds if b is not None]

        colour = _COLOURS[kind]
        layers = [vega.layer("line", rows(run), colour) for run in self._runs(kind, self.used)]
        for run in self._runs(kind, [*self.used[-1:], *self.ahead]):
            layers.append(vega.layer("line", rows(run), colour, strokeDash=vega.DASHED))
        layers += [
            vega.dots(rows(self.used), colour, size=40, clip=True),
            vega.dots(rows(self.ahead), colour, size=40, clip=True, filled=False, fill="white"),
        ]
        return [*layers, self._out_of_view(kind)]

    def _out_of_view(self, kind: str) -> VegaLite:
        """Names one bound that is off the chart: the latest used, or else the nearest."""
        bottom, top = self.frame
        for look in (*reversed(self.used), *reversed(self.ahead)):
            bound = self.scale.bound(look, kind)
            if bound is not None and not bottom <= (height := self.scale.height(bound)) <= top:
                edge = self.scale.at_height(top if height > top else bottom)
                row = {"x": look.information, "y": edge, "text": f"Bound {self.scale.text(bound)}"}
                return vega.labels([row], _COLOURS[kind], dy=-8, fontSize=12)
        return vega.labels([])

    def _continue_label(self) -> VegaLite:
        """In the widest gap that the path leaves, between the two looks furthest apart."""
        pairs = list(pairwise(self.every))
        if not pairs:
            return vega.labels([])
        bottom, top = self.frame

        def clearing(pair: tuple[LookBounds, LookBounds]) -> tuple[float, float, float]:
            floor = sum(self._height(x, "futility", "harm", otherwise=bottom) for x in pair) / 2
            roof = sum(self._height(x, "accrual", "efficacy", otherwise=top) for x in pair) / 2
            floor, roof = max(floor, bottom), min(roof, top)
            crossing = [self.scale.height(self.scale.null)]
            values = [self.scale.value(x) for x in pair if isinstance(x, Look)]
            if path := [self.scale.height(value) for value in values if value is not None]:
                crossing.append(sum(path) / len(path))
            cuts = sorted([floor, roof, *(h for h in crossing if floor < h < roof)])
            low, high = max(pairwise(cuts), key=lambda gap: gap[1] - gap[0])
            left, right = (look.information for look in pair)
            # A label far below the null would look like advice about harm.
            appeal = (high - low) * (right - left) * (1 if high > crossing[0] else 0.3)
            return appeal, (left + right) / 2, (low + high) / 2

        _, x, height = max(map(clearing, pairs))
        label = {"x": x, "y": self.scale.at_height(height), "text": "Continue"}
        return vega.labels([label], colours.MUTED, fontWeight="bold", fontSize=14)

    def _path(self) -> list[VegaLite]:
        seen = [(look, v) for look in self.looks if (v := self.scale.value(look)) is not None]
        rows = [
            self._point(review_name(look), look, value) | {"order": order}
            for order, (look, value) in enumerate(seen)
        ]
        counted = sum(not look.overrun for look, _ in seen)
        layers = [
            vega.layer("line", rows[:counted], strokeWidth=2.5),
            vega.dots(rows[:counted], size=110, stroke="white", strokeWidth=1),
            vega.dots(rows[counted:], size=130, shape="diamond"),
        ]
        named_at = math.inf
        for look, value in reversed(seen):
            if abs(named_at - look.information) > _LABEL_ROOM * self.width:
                layers.append(self._look_label(look, value, latest=math.isinf(named_at)))
                named_at = look.information
        return layers

    def _look_label(self, look: Look, value: float, latest: bool) -> VegaLite:
        """On the side away from the nearer bound."""
        height = self.scale.height(value)
        bounds = [self._height(look, kind, otherwise=math.inf) for kind in BOUND_NAMES]
        nearest = min(bounds, key=lambda bound: abs(bound - height))
        text = review_name(look) + (f": {self.scale.text(value)}" if latest else "")
        return vega.labels(
            [{"x": look.information, "y": value, "text": text}],
            dy=-15 if height >= nearest else 17,
            fontWeight="bold" if latest else "normal",
            align="right" if look.information > 0.92 * self.width else "center",
        )
