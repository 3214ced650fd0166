"""The effect and its intervals, look by look."""

from collections.abc import Sequence

from monitor.reports import colours, numbers, tables, vega
from monitor.reports.document import Block, Chart, Text, notes
from monitor.reports.scales import FURTHEST_Z, Scale, effect_scale
from monitor.trial.results import Look, Status
from monitor.wording.table import Table

NOT_UNBLINDED = "No look has compared the data with the hypothesis yet."
_MEANINGS = {
    "Naive": "Naive values ignore the other looks, so they overstate certainty.",
    "Repeated": "Repeated intervals hold at all looks together, whenever the trial stops.",
    "Adjusted": "Adjusted values allow for the design, and are the ones to report on stopping.",
}
_COLOURS = {"Naive": colours.MUTED, "Repeated": colours.BLUE}


def effect(status: Status) -> list[Block]:
    looks = [look for look in status.looks if not look.blinded]
    if not looks:
        return [Text(NOT_UNBLINDED)]
    last, scale = looks[-1], effect_scale(status)
    answers = [tables.answers_table(look) for look in looks]
    rows = [
        (tables.look_name(look), *row)
        for look, table in zip(looks, answers, strict=True)
        for row in table.rows
    ]
    meanings = [said for way, said in _MEANINGS.items() if any(row[1] == way for row in rows)]
    meanings += filter(None, [tables.which_is_which(last)])
    header = "Look", "Kind", *answers[-1].header[1:]
    return [
        Text(" ".join([_in_words(last), *meanings])),
        *_chart(looks, scale, status.design.design_effect),
        Table("Estimates, intervals and p-values", header, rows),
        *notes(last.hypothesis.statement),
        *_basis(last, "repeated_ci", "repeated interval"),
        *_basis(last, "adjusted", "adjusted inference"),
    ]


def _basis(look: Look, field: str, name: str) -> list[Block]:
    """What a value assumes, or why there is none."""
    if getattr(look, field) is None:
        return notes(f"There is no {name}.", look.undefined.get(field))
    assumed = look.assumptions.get(field)
    return notes(assumed and f"{name.capitalize()}: {assumed}", look.undefined.get(f"{field}.ci"))


def _in_words(look: Look) -> str:
    if look.estimate is None:
        return f"There is no estimate. {look.undefined.get('estimate', '')}"
    return (
        f"At look {tables.look_name(look)} the observed {look.hypothesis.effect} is "
        f"{numbers.effect(look.estimate)}; {look.hypothesis.better} is better."
    )


def _chart(looks: Sequence[Look], scale: Scale, design: float | None) -> list[Block]:
    found = [
        (look, way, look.estimate if way == "Repeated" else estimate, limits)
        for look in looks
        for way, estimate, limits, _ in tables.answers(look)
        if limits and limits != [None] * 2
    ]
    if not found:
        return []
    # An early repeated interval can be vast. It runs off the chart, and the table has it.
    shown = [design] + [
        value
        for look, way, centre, limits in found
        if way != "Repeated" or look is looks[-1] or (look.efficacy_bound or 0) <= FURTHEST_Z
        for value in (centre, *limits)
    ]
    ends = scale.span([v for v in map(scale.drawable, shown) if v is not None], margin=0.15)
    layers = [vega.level("x", scale.null)]
    for look, way, centre, limits in found:
        row = {"y": f"Look {tables.look_name(look)}, {way.lower()}"}
        low, high = (
            end if limit is None else min(max(limit, ends[0]), ends[1])
            for limit, end in zip(limits, ends, strict=True)
        )
        tip = {"tooltip": f"{numbers.effect(centre)} ({numbers.interval(limits)})"}
        colour = _COLOURS.get(way, colours.PURPLE)
        centres = [] if scale.drawable(centre) is None else [row | tip | {"x": centre}]
        layers += [
            vega.layer("rule", [row | {"x": low, "x2": high}], colour, strokeWidth=2.5),
            vega.dots(centres, colour, shape="square"),
        ]
    view = vega.plot(layers, scale.axis(ends), vega.name_axis(), height=70 + 28 * len(found))
    caption = (
        f"Bars are {numbers.level(looks[-1].confidence)} intervals; one that meets the edge goes "
        f"on beyond it. The dotted line is the null hypothesis, {scale.null:g}."
    )
    return [Chart(f"{scale.name} by look", caption, {scale.name: view})]
