"""Charts as Vega-Lite, written directly, since a page has no time to import a chart library.

A row's keys are its channels, so users' text is only ever a value in the data.
"""

import json
import re
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any, TypeAlias

from monitor.reports import colours
from monitor.reports.document import VegaLite, printable_within

Row: TypeAlias = Mapping[str, Any]
Axis: TypeAlias = dict[str, Any]

DASHED = [6, 4]
_ARM_STYLES: dict[str, Sequence[Any]] = {
    "color": colours.ARMS,
    "strokeDash": (DASHED, [1, 0]),
    "shape": ("triangle-up", "circle"),
}
_CONFIG = {
    "view": {"stroke": None},
    "font": "Source Sans, sans-serif",
    "axis": {
        "labelFontSize": 13,
        "titleFontSize": 13,
        "titleFontWeight": "normal",
        "labelColor": colours.MUTED,
        "titleColor": colours.INK,
        "titlePadding": 8,
        "domainColor": colours.MUTED,
        "tickColor": colours.MUTED,
        "gridColor": colours.WASH,
        "labelOverlap": True,
        "labelSeparation": 8,
    },
    "legend": {"orient": "top", "title": None, "labelFontSize": 13, "labelLimit": 300},
    "text": {"fontSize": 13},
    "title": {"color": colours.INK, "subtitleColor": colours.MUTED, "anchor": "start"},
}
# vl-convert fails on shortening a label that has one of these.
_NOT_DRAWN = re.compile("[\U00010000-\U0010ffff]")


def layer(mark: str, rows: Sequence[Row], colour: str = colours.INK, **style: Any) -> VegaLite:
    """Rows hold x, y, x2, y2, text, tooltip, order or series. Only labels may overhang the axes."""
    channels = rows[0] if rows else ()
    return {
        "data": {"values": list(rows)},
        "mark": {"type": mark, "color": colour, "clip": mark in ("area", "line", "rule"), **style},
        "encoding": {channel: {"field": channel} for channel in channels if channel != "series"},
    }


def dots(rows: Sequence[Row], colour: str = colours.INK, **style: Any) -> VegaLite:
    return layer("point", rows, colour, **{"filled": True, "opacity": 1, "size": 70} | style)


def labels(rows: Sequence[Row], colour: str = colours.INK, **style: Any) -> VegaLite:
    return layer("text", rows, colour, **style)


def level(channel: str, value: float | str) -> VegaLite:
    """A line of reference across the whole chart."""
    return layer("rule", [{channel: value}], colours.MUTED, strokeDash=[2, 3])


def named_level(x: float | str, y: float, name: str) -> list[VegaLite]:
    label = labels([{"x": x, "y": y, "text": name}], colours.MUTED, align="left", dx=6, dy=-9)
    return [level("y", y), label]


def by_series(marks: VegaLite, names: Sequence[str], **styles: Sequence[Any]) -> VegaLite:
    """Styles the rows by their `series`. Each keyword is a channel, whose values take turns."""
    for channel, values in styles.items():
        scale = {"domain": list(names), "range": list(islice(cycle(values), len(names)))}
        marks["encoding"][channel] = {"field": "series", "type": "nominal", "scale": scale}
    return marks


def by_arm(marks: VegaLite, arms: Sequence[str], also: str | None = None) -> VegaLite:
    """Colours the rows by arm. `also` is strokeDash or shape, which survive in grey."""
    styles = {name: _ARM_STYLES[name][-len(arms) :] for name in ("color", also) if name}
    return by_series(marks, arms, **styles)


def number_axis(
    title: str, domain: Sequence[float] | None = None, form: str | None = None, **scale: Any
) -> Axis:
    limits = {"domain": list(domain), "nice": False} if domain else {}
    return {
        "type": "quantitative",
        "scale": {"zero": False, **limits, **scale},
        "axis": {"title": title, "tickCount": 7, **({"format": form} if form else {})},
    }


def with_ticks(axis: Axis, values: Sequence[float]) -> Axis:
    shown = {name: value for name, value in axis["axis"].items() if name != "tickCount"}
    return axis | {"axis": shown | {"values": list(values), "format": ",.6~g"}}


def name_axis(title: str | None = None) -> Axis:
    """In the order of the rows."""
    axis = {"title": title, "labelAngle": 0, "labelLimit": 240, "labelColor": colours.INK}
    return {"type": "nominal", "sort": None, "axis": axis | {"ticks": False, "labelPadding": 8}}


def date_axis() -> Axis:
    axis = {"title": None, "format": "%Y-%m-%d", "tickCount": 7}
    return {"type": "temporal", "scale": {"type": "utc"}, "axis": axis}


def panel(layers: Sequence[VegaLite], x: Axis, y: Axis, **layout: Any) -> VegaLite:
    drawn = [marks for marks in layers if marks["data"]["values"]]
    for marks in drawn:
        for channel, axis in {"x": x, "y": y, "order": {"type": "quantitative"}}.items():
            marks["encoding"].get(channel, {}).update(axis)
    return {"layer": drawn, **layout}


def plot(layers: Sequence[VegaLite], x: Axis, y: Axis, height: int = 300) -> VegaLite:
    """One panel, which fits the width of its page."""
    return panel(layers, x, y, height=height) | {
        "background": "white",
        "padding": {"left": 4, "top": 8, "right": 12, "bottom": 4},
        "autosize": {"type": "fit", "contains": "padding"},
        "config": _CONFIG,
    }


def picture(
    view: VegaLite, suffix: str, fonts: str = "Liberation Sans, Arial, sans-serif"
) -> bytes:
    """As ".svg" or ".png". vl-convert measures labels in Liberation Sans, which it carries."""
    import vl_convert

    styled = printable_within(view) | {"config": _CONFIG | {"font": fonts}}
    source = _NOT_DRAWN.sub("?", json.dumps(styled, ensure_ascii=False))
    if suffix == ".png":
        return vl_convert.vegalite_to_png(source, scale=2, allowed_base_urls=[])
    return vl_convert.vegalite_to_svg(source, allowed_base_urls=[]).encode()
