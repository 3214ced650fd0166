"""Simulations and comparisons as pictures."""

from collections.abc import Sequence

from monitor.planning.compare import SideBySide
from monitor.planning.dominance import Dominance
from monitor.planning.simulate import Simulation
from monitor.reports import colours, vega
from monitor.reports.document import VegaLite
from monitor.reports.planning import computed_by, design_labels, effect_labels
from monitor.reports.tables import UNIT_NAMES
from monitor.reports.vega import Axis, Row

_HUES = (colours.BLUE, colours.ORANGE, colours.PURPLE, colours.RED, colours.INK)
_DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3])
_LARGE, _SMALL = {"width": 360, "height": 240}, {"width": 224, "height": 132}
_LEGEND = {"orient": "right", "labelLimit": 420, "symbolType": "stroke", "symbolSize": 500}
_MOST_PANELS = 12


def _effect_axis(found: Simulation) -> Axis:
    return vega.number_axis(f"True {found.hypothesis.effect}", nice=False, padding=10)


def _lines(rows: Sequence[Row], series: Sequence[str]) -> list[VegaLite]:
    """Each series has its own dash too, so that colour is not needed to tell them apart."""
    lines = vega.layer("line", rows, clip=False)
    lines = vega.by_series(lines, series, color=_HUES, strokeDash=_DASHES)
    dots = vega.by_series(vega.dots(rows, size=14), series, fill=_HUES)
    for channel in ("color", "strokeDash"):
        lines["encoding"][channel]["legend"] = _LEGEND
    dots["encoding"]["fill"]["legend"] = None
    return [lines, dots]


def _power(found: Simulation) -> VegaLite:
    series = [*found.hypothesis.claim.headings.values()][: found.hypothesis.sides]
    rows = [
        {"x": at.effect, "y": chance, "series": name}
        for at in found.effects
        for name, chance in zip(series, (at.power, at.harm), strict=False)
    ]
    y = vega.number_axis("Chance", (0, 1), "%")
    return vega.panel(_lines(rows, series), _effect_axis(found), y, title="Power", **_LARGE)


def _spread(found: Simulation, field: str, title: str, axis: str) -> VegaLite:
    spreads = [(at.effect, getattr(at, field)) for at in found.effects]
    bands = [{"x": x, "y": s.percentiles["10"], "y2": s.percentiles["90"]} for x, s in spreads]
    means = [{"x": x, "y": s.mean} for x, s in spreads]
    layers = [
        vega.layer("rule", bands, colours.BLUE, opacity=0.2, strokeWidth=9),
        vega.layer("line", means, colours.BLUE, clip=False),
        vega.dots(means, colours.BLUE, size=30),
    ]
    y, title = vega.number_axis(axis, zero=True), f"{title}: mean, and 10th to 90th percentile"
    return vega.panel(layers, _effect_axis(found), y, title=title, **_LARGE)


def _stopping(found: Simulation) -> VegaLite:
    labelled = zip(effect_labels(found), found.effects, strict=True)
    rows = [
        {"x": label, "y": k.efficacy + k.futility + k.harm + k.not_significant, "order": k.look}
        for label, at in sorted(labelled, key=lambda pair: pair[1].effect)
        for k in at.looks
    ]
    bars = vega.layer("bar", rows, stroke="white", strokeWidth=0.5)
    shades = {"scale": {"scheme": "blues"}, "legend": {"title": "Look", "orient": "right"}}
    bars["encoding"]["color"] = {"field": "order", "type": "ordinal"} | shades
    x = vega.name_axis(f"True {found.hypothesis.effect}")
    y = vega.number_axis("Chance", (0, 1), "%") | {"stack": "normalize"}
    return vega.panel([bars], x, y, title="The look at which the trial ends", **_LARGE)


def simulation_plot(found: Simulation) -> VegaLite:
    unit = UNIT_NAMES[found.hypothesis.unit]
    panels = [_power(found), _spread(found, "size", "Size", unit), _stopping(found)]
    if found.effects[0].duration:
        panels.append(_spread(found, "duration", "Duration", "Time from the start of enrolment"))
        panels.append(_spread(found, "subjects", "Enrolment", "Subjects"))
    else:
        panels.append(_spread(found, "stages", "Looks", "Looks taken"))
    own = {"scale": dict.fromkeys(("color", "strokeDash", "fill"), "independent")}
    about = [found.hypothesis.statement, found.assumptions, f"By {computed_by(found)}."]
    grid = {"concat": panels, "columns": 2, "resolve": own}
    return _titled(grid, f"{found.trial}: {found.method}", about)


def _dominance(found: SideBySide, pair: Dominance, series: dict[str, str]) -> VegaLite:
    """Tsiatis and Mehta's Figure 1, with a panel for each effect."""
    first, labels, panels = found.designs[0], design_labels(found), []
    x, y = vega.number_axis(UNIT_NAMES[first.hypothesis.unit]), vega.number_axis("", form="%")
    x["axis"]["tickCount"] = y["axis"]["tickCount"] = 4
    for label, lead in zip(effect_labels(first), pair.effects[:_MOST_PANELS], strict=False):
        rows = [
            {"x": size, "y": chance, "series": series[name]}
            for name, decided in ((pair.adaptive, lead.adaptive), (pair.test, lead.test))
            for size, chance in zip(pair.sizes, getattr(decided, f"{lead.right}ed"), strict=True)
        ]
        title = f"{labels[pair.adaptive]} at {label}: {lead.right}ed by then"
        panels.append(vega.panel(_lines(rows, [*series.values()]), x, y, title=title, **_SMALL))
    return {"concat": panels, "columns": 3}


def comparison_plot(found: SideBySide) -> VegaLite:
    first, x = found.designs[0], _effect_axis(found.designs[0])
    series = {name: f"{label}: {name}" for name, label in design_labels(found).items()}
    points = [(series[one.name], at) for one in found.designs for at in one.effects]
    powers = [{"x": at.effect, "y": at.power, "series": name} for name, at in points]
    sizes = [{"x": at.effect, "y": at.size.mean, "series": name} for name, at in points]
    chance = vega.number_axis(f"Chance of {first.hypothesis.claim.success}", form="%", zero=True)
    size = vega.number_axis(UNIT_NAMES[first.hypothesis.unit], zero=True)
    curves = [
        vega.panel(_lines(rows, [*series.values()]), x, y, title=title, **_LARGE)
        for title, rows, y in (("Power", powers, chance), ("Expected size", sizes, size))
    ]
    leads = [_dominance(found, pair, series) for pair in found.dominance]
    grid = {"vconcat": [{"hconcat": curves}, *leads], "spacing": 35}
    return _titled(grid, "Designs compared", [first.assumptions])


def _titled(grid: VegaLite, title: str, about: Sequence[str]) -> VegaLite:
    return grid | {"title": {"text": title, "subtitle": about, "offset": 10}, "padding": 14}
