"""Simulations and comparisons as pictures."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import vl_convert

from monitor.planning.compare import SideBySide
from monitor.planning.dominance import Dominance
from monitor.planning.simulate import Simulation
from monitor.reports import colours
from monitor.reports.planning import computed_by, design_labels, effect_labels
from monitor.reports.tables import UNIT_NAMES
from monitor.text import printable

Rows = list[dict[str, Any]]

_HUES = (colours.BLUE, colours.ORANGE, colours.PURPLE, colours.RED, colours.INK)
_DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3])
_WIDTH, _HEIGHT = 360, 240
_PERCENT = alt.Axis(format="%")
_MOST_PANELS = 12


def _chart(rows: Rows, title: str = "") -> Any:
    return alt.Chart(alt.InlineData(values=rows), title=title, width=_WIDTH, height=_HEIGHT)


def _effect_axis(found: Simulation) -> alt.X:
    scale = alt.Scale(zero=False, nice=False, padding=10)
    return alt.X("effect:Q", title=f"True {found.hypothesis.effect}", scale=scale)


def _lines(rows: Rows, title: str, x: alt.X, y: alt.Y, series: Sequence[str]) -> Any:
    """Each series has its own dash too, so that colour is not needed to tell them apart."""
    legend = alt.Legend(title=None, labelLimit=420, symbolType="stroke", symbolSize=500)
    hues, dashes = (
        alt.Scale(domain=list(series), range=[styles[n % len(styles)] for n in range(len(series))])
        for styles in (_HUES, _DASHES)
    )
    base = _chart(rows, title).encode(x=x, y=y)
    lines = base.mark_line().encode(
        color=alt.Color("series:N", scale=hues, legend=legend),
        strokeDash=alt.StrokeDash("series:N", scale=dashes, legend=legend),
    )
    dots = base.mark_point(size=14, opacity=1, strokeWidth=0)
    return lines + dots.encode(fill=alt.Fill("series:N", scale=hues, legend=None))


def _power(found: Simulation) -> Any:
    series = ["Efficacy", "Harm"][: found.hypothesis.sides]
    rows = [
        {"effect": at.effect, "series": name, "value": value}
        for at in found.effects
        for name, value in zip(series, (at.power, at.harm), strict=False)
    ]
    y = alt.Y("value:Q", title="Chance", axis=_PERCENT, scale=alt.Scale(domain=[0, 1]))
    return _lines(rows, "Power", _effect_axis(found), y, series)


def _spread(found: Simulation, field: str, title: str, axis: str) -> Any:
    spreads = [(at.effect, getattr(at, field)) for at in found.effects]
    rows = [
        {"effect": effect, "mean": s.mean, "low": s.percentiles["10"], "high": s.percentiles["90"]}
        for effect, s in spreads
    ]
    base = _chart(rows, f"{title}: mean, and 10th to 90th percentile").encode(x=_effect_axis(found))
    band = base.mark_rule(color=colours.BLUE, opacity=0.2, strokeWidth=9)
    line = base.mark_line(color=colours.BLUE, point={"color": colours.BLUE})
    return band.encode(y=alt.Y("low:Q", title=axis), y2="high:Q") + line.encode(y="mean:Q")


def _stopping(found: Simulation) -> Any:
    rows = [
        {
            "effect": label,
            "look": look.look,
            "value": look.efficacy + look.futility + look.harm + look.not_significant,
        }
        for label, at in zip(effect_labels(found), found.effects, strict=True)
        for look in at.looks
    ]
    order = [label for _, label in sorted(zip(_effects(found), effect_labels(found), strict=True))]
    x = alt.X("effect:N", title=f"True {found.hypothesis.effect}", sort=order)
    bars = _chart(rows, "The look at which the trial ends").mark_bar(
        stroke="white", strokeWidth=0.5
    )
    return bars.encode(
        x=x.axis(labelAngle=0, labelOverlap=True),
        y=alt.Y("value:Q", title="Chance", axis=_PERCENT, stack="normalize"),
        color=alt.Color("look:O", title="Look", scale=alt.Scale(scheme="blues")),
        order="look:Q",
    )


def _effects(found: Simulation) -> list[float]:
    return [at.effect for at in found.effects]


def simulation_plot(found: Simulation) -> Any:
    unit = UNIT_NAMES[found.hypothesis.unit]
    panels = [_power(found), _spread(found, "size", "Size", unit), _stopping(found)]
    if found.effects[0].duration:
        panels.append(_spread(found, "duration", "Duration", "Time from the start of enrolment"))
        panels.append(_spread(found, "subjects", "Enrolment", "Subjects"))
    else:
        panels.append(_spread(found, "stages", "Looks", "Looks taken"))
    grid = alt.concat(*panels, columns=2).resolve_scale(
        color="independent", strokeDash="independent", fill="independent"
    )
    subtitle = [found.hypothesis.statement, found.assumptions, f"By {computed_by(found)}."]
    return grid.properties(
        title=alt.Title(printable(f"{found.trial}: {found.method}"), subtitle=subtitle)
    )


def _dominance(found: SideBySide, pair: Dominance, series: dict[str, str]) -> list[Any]:
    """Tsiatis and Mehta's Figure 1, with a panel for each effect."""
    first, labels, panels = found.designs[0], design_labels(found), []
    x = alt.X("size:Q", title=UNIT_NAMES[first.hypothesis.unit], axis=alt.Axis(tickCount=4))
    for label, lead in zip(effect_labels(first), pair.effects[:_MOST_PANELS], strict=False):
        rows = [
            {"size": size, "series": series[name], "value": value}
            for name, decided in ((pair.adaptive, lead.adaptive), (pair.test, lead.test))
            for size, value in zip(pair.sizes, getattr(decided, f"{lead.right}ed"), strict=True)
        ]
        y = alt.Y("value:Q", title=None, axis=_PERCENT, scale=alt.Scale(zero=False))
        title = f"{labels[pair.adaptive]} at {label}: {lead.right}ed by then"
        panel = _lines(rows, title, x, y, list(series.values()))
        panels.append(panel.properties(width=_WIDTH * 0.62, height=_HEIGHT * 0.55))
    return panels


def comparison_plot(found: SideBySide) -> Any:
    first = found.designs[0]
    series = {name: printable(f"{label}: {name}") for name, label in design_labels(found).items()}
    rows = [
        {"effect": at.effect, "series": series[one.name], "power": at.power, "size": at.size.mean}
        for one in found.designs
        for at in one.effects
    ]
    axes = {
        "Power": alt.Y("power:Q", title="Chance of efficacy", axis=_PERCENT),
        "Expected size": alt.Y("size:Q", title=UNIT_NAMES[first.hypothesis.unit]),
    }
    curves = [_lines(rows, t, _effect_axis(first), y, [*series.values()]) for t, y in axes.items()]
    leads = [alt.concat(*_dominance(found, pair, series), columns=3) for pair in found.dominance]
    return alt.vconcat(alt.hconcat(*curves), *leads, spacing=35).properties(
        title=alt.Title("Designs compared", subtitle=first.assumptions)
    )


def picture(chart: Any, suffix: str) -> bytes:
    """As ".svg" or ".png"."""
    view = (
        chart.configure(font="Liberation Sans, Arial, sans-serif", padding=14)
        .configure_title(color=colours.INK, subtitleColor=colours.MUTED, anchor="start", offset=10)
        .configure_axis(gridColor=colours.WASH, titleColor=colours.MUTED, titleFontWeight="normal")
        .to_dict()
    )
    if suffix == ".png":
        return vl_convert.vegalite_to_png(view, scale=2, allowed_base_urls=[])
    return vl_convert.vegalite_to_svg(view, allowed_base_urls=[]).encode()
