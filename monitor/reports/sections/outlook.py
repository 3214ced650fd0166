"""The chance of efficacy from here, and the rule that sizes the next stage."""

from itertools import groupby

from monitor.reports import colours, numbers, tables, vega
from monitor.reports.document import Block, Chart, KeyFigures, Text, notes
from monitor.reports.scales import Scale, effect_scale, z_scale
from monitor.reports.sections.common import counted_looks
from monitor.reports.sections.effect import NOT_UNBLINDED
from monitor.trial.results import Look, SizeCurve, Status


def outlook(status: Status) -> list[Block]:
    looks = [look for look in counted_looks(status) if not look.blinded]
    if not looks:
        return [Text(NOT_UNBLINDED)]
    look, scale = looks[-1], effect_scale(status)
    figures = tables.chances(look)
    if not figures:
        reason = look.undefined.get("conditional_power", "")
        return [
            Text(f"There is no conditional power at look {look.look}. {reason}"),
            *_by_look(looks),
        ]
    lead = (
        f"Conditional power is the chance that a later look shows "
        f"{look.hypothesis.claim.success} if the trial goes on from look {look.look}. It depends "
        "on the true effect, which is not known."
    )
    assumed = (look.assumptions.get(name) for name in ("conditional_power", "predictive_power"))
    return [
        Text(lead),
        KeyFigures(figures),
        *_power_chart(look, scale),
        *notes(*assumed),
        *_by_look(looks),
    ]


def _by_look(looks: list[Look]) -> list[Block]:
    columns = {"Look": [str(look.look) for look in looks]} | {
        label: [numbers.percent(getattr(look.conditional_power, name)) for look in looks]
        for name, label in tables.ASSUMED.items()
    }
    columns["Predictive"] = [numbers.percent(look.predictive_power) for look in looks]
    success = looks[-1].hypothesis.claim.success
    table = tables.from_columns(f"Chance of {success}, look by look", columns)
    return [table] if len(looks) > 1 and len(table.header) > 1 else []


def _power_chart(look: Look, scale: Scale) -> list[Block]:
    curve = look.conditional_power_curve
    pairs = zip(curve.effect, curve.power, strict=True) if curve else ()
    line = [{"x": x, "y": y} for x, y in pairs if None not in (scale.drawable(x), y)]
    if len(line) < 2:
        return []
    power, effects = vars(look.conditional_power), vars(look.conditional_power_effects)
    layers = [vega.layer("line", line, colours.BLUE, strokeWidth=2.5, interpolate="monotone")]
    # The three can lie close together, so their labels stand at three different distances.
    for name, offset in (("design", -13), ("observed", 17), ("null", -13)):
        if None not in (scale.drawable(effects[name]), power[name]):
            place = {"x": effects[name], "y": power[name]}
            layers += [
                vega.dots([place | {"tooltip": numbers.percent(power[name])}]),
                vega.labels([place | {"text": name.capitalize()}], dy=offset),
            ]
    drawn = [row["x"] for row in line if row["x"] is not None]
    x = scale.axis(scale.span(drawn, margin=0.02))
    x["axis"]["title"] = f"True {look.hypothesis.effect} ({scale.direction})"
    claim = look.hypothesis.claim
    view = vega.plot(layers, x, vega.number_axis(f"Chance of {claim.success}", (0, 1), ".0%"))
    caption = f"Dots mark the design effect, the effect observed so far, and {claim.against}."
    return [Chart("Conditional power for each true effect", caption, {scale.name: view})]


def sample_size(status: Status) -> list[Block]:
    looks, unit = counted_looks(status), tables.UNIT_NAMES[status.design.hypothesis.unit]
    if not looks:
        return [Text(status.next_step)]
    blocks: list[Block] = []
    for look in reversed(looks):
        if look.size_rule and look.z is not None:
            chart = _size_chart(look, look.z, look.size_rule, unit)
            blocks += [Text(_size_in_words(look)), chart, Text(" ".join(look.explanation))]
    if not blocks:
        blocks.append(Text("No look has chosen the next one's size from the effect."))
        blocks += [
            Text(f"Look {look.look}: {' '.join(look.explanation)}")
            for look in looks
            if look.explanation and look.next_information is not None
        ]
    columns = {
        "Look": [str(look.look) for look in looks],
        unit: [numbers.amount(look.information) for look in looks],
        "Next look set at": [numbers.amount(look.next_information) for look in looks],
    }
    return [*blocks, tables.from_columns("Sizes so far", columns)]


def _size_in_words(look: Look) -> str:
    if look.next_information is None:
        return f"Look {look.look} could have set the next look's size, but recommended stopping."
    unit = tables.UNIT_NAMES[look.hypothesis.unit].lower()
    size = numbers.amount(look.next_information)
    return f"From the evidence at look {look.look}, the rule set the next look's {unit} at {size}."


def _size_chart(look: Look, z: float, rule: SizeCurve, unit: str) -> Chart:
    points = list(zip(rule.z, rule.next_information, strict=True))
    sizes = [size for size in (*rule.next_information, look.next_information) if size is not None]
    top = 1.15 * max([look.information, *sizes])
    layers = [vega.level("y", look.information)]
    for stops, group in groupby(points, lambda point: point[1] is None):
        run = list(group)
        if stops:
            middle = (run[0][0] + run[-1][0]) / 2
            shaded = [{"x": x, "y": 0, "y2": top} for x in (run[0][0], run[-1][0])]
            layers += [
                vega.layer("area", shaded, colours.MUTED, opacity=0.1),
                vega.labels([{"x": middle, "y": 0.94 * top, "text": "Stop"}], colours.MUTED),
            ]
        else:
            rows = [{"x": x, "y": size} for x, size in run]
            layers.append(vega.layer("line", rows, colours.BLUE, strokeWidth=2.5))
    place = {"x": z, "y": look.next_information or look.information}
    went = "stop" if look.next_information is None else numbers.amount(look.next_information)
    ends = min(z, *rule.z), max(z, *rule.z)
    align, dx = ("right", -10) if z - ends[0] > 0.75 * (ends[1] - ends[0]) else ("left", 10)
    layers += [
        vega.dots([place], size=120),
        vega.labels(
            [place | {"text": f"This trial: {went}"}], align=align, dx=dx, dy=-12, fontWeight="bold"
        ),
    ]
    y = vega.number_axis(f"{unit} at the next look", (0, top))
    caption = (
        f"The size that each Z at look {look.look} would have set; this trial's Z was "
        f"{numbers.z_value(z)}. The dotted line is the size at that look. The chosen size gives "
        "the effect away, so it is closed information."
    )
    view = vega.plot(layers, z_scale(look.hypothesis).axis(ends), y)
    return Chart(f"The sample-size rule at look {look.look}", caption, {"Z": view})
