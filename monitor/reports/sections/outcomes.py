"""The primary outcome: by arm in the closed session, and pooled where the spec opens it."""

from collections.abc import Mapping

from monitor.endpoints.description import Curve, OutcomeSummary
from monitor.reports import colours, numbers, tables, vega
from monitor.reports.document import Block, Chart, Text, notes
from monitor.reports.sections.common import last_by_arm, latest_progress
from monitor.reports.tables import at_cutoff
from monitor.summaries.arms import Headcount
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Status
from monitor.wording.table import Table

POOLED = "All arms"


def closed_outcomes(status: Status) -> list[Block]:
    look = last_by_arm(status)
    if look is None or look.arms is None:
        return [Text("No look has read outcomes by arm from a data file.")]
    arms = {arm.label: (arm, arm.outcomes) for arm in look.arms.arms}
    when = f"At look {tables.look_name(look)}{at_cutoff(look.cutoff)}."
    return [*notes(when), *_described(status.spec.endpoint.name, arms)]


def open_outcomes(status: OpenStatus) -> list[Block]:
    progress = latest_progress(status)
    if progress is None or progress.pooled.outcomes is None:
        return [Text("Outcomes, even pooled, are not part of this open session.")]
    arms = {POOLED: (progress.pooled, progress.pooled.outcomes)}
    return _described(status.spec.endpoint.name, arms)


def _described(
    name: str | None, arms: Mapping[str, tuple[Headcount, OutcomeSummary]]
) -> list[Block]:
    heads, seen = zip(*arms.values(), strict=True)

    def count(value: int | None) -> str:
        return numbers.ABSENT if value is None else f"{value:,}"

    columns = {
        "Arm": list(arms),
        "Enrolled": [count(head.enrolled) for head in heads],
        "Analysed": [count(head.analysed) for head in heads],
        "No outcome": [count(head.missing) for head in heads],
        "Events": [count(arm.events) for arm in seen],
        "Rate": [numbers.percent(arm.rate) for arm in seen],
        "Mean": [numbers.effect(arm.mean) for arm in seen],
        "SD": [numbers.effect(arm.sd) for arm in seen],
        "Median days to event": [_median(arm.curve) for arm in seen],
    }
    table = tables.from_columns(name or "Primary outcome", columns)
    outcomes = dict(zip(arms, seen, strict=True))
    if curves := {label: arm.curve for label, arm in outcomes.items() if arm.curve}:
        return [table, _kaplan_meier(curves, list(arms)), _at_risk(curves)]
    return [table, *_bars(outcomes)]


def _median(curve: Curve | None) -> str:
    if curve is None:
        return numbers.ABSENT
    return "not reached" if curve.median is None else numbers.amount(curve.median)


def _kaplan_meier(curves: Mapping[str, Curve], arms: list[str]) -> Chart:
    lines, bands = [], []
    for arm, curve in curves.items():
        steps = list(zip(curve.days, curve.survival, curve.lower, curve.upper, strict=True))
        lines += [{"series": arm, "x": day, "y": share} for day, share, _, _ in steps]
        band = [{"x": day, "y": low or 0, "y2": high or 0} for day, _, low, high in steps]
        colour = colours.ARMS[arms.index(arm) - len(arms)]
        bands.append(vega.layer("area", band, colour, opacity=0.12, interpolate="step-after"))
    line = vega.layer("line", lines, interpolate="step-after", strokeWidth=2.2)
    x = vega.number_axis("Days from entry", zero=True, nice=False)
    x = vega.with_ticks(x, next(iter(curves.values())).at_risk_days)
    y = vega.number_axis("Subjects without an event", (0, 1), ".0%")
    view = vega.plot([*bands, vega.by_arm(line, arms, "strokeDash")], x, y, height=340)
    caption = "Bands are pointwise 95% intervals, which do not allow for repeated looks."
    return Chart("Kaplan-Meier curves", caption, {"Survival": view})


def _at_risk(curves: Mapping[str, Curve]) -> Table:
    days = next(iter(curves.values())).at_risk_days
    rows = [(arm, *(f"{n:,}" for n in curve.at_risk)) for arm, curve in curves.items()]
    return Table("Subjects at risk", ("Day", *(f"{day:,g}" for day in days)), rows)


def _bars(arms: Mapping[str, OutcomeSummary]) -> list[Block]:
    """Rates as bars, or means with a standard deviation either side."""
    rates = [
        {"series": label, "y": label, "x": arm.rate, "text": numbers.percent(arm.rate)}
        for label, arm in arms.items()
        if arm.rate is not None
    ]
    means = {label: (a.mean, a.sd or 0) for label, a in arms.items() if a.mean is not None}
    if rates:
        title, caption = "Event rates", "Of the subjects analysed."
        x = vega.number_axis("Subjects with the event", (0, 1), ".0%")
        marks = [vega.layer("bar", rates, size=26)]
        label = vega.labels(rates, align="left", dx=6)
    elif means:
        title, caption = "Means", "Lines run one standard deviation either side of the mean."
        x = vega.number_axis("Outcome")
        spans = [{"series": a, "y": a, "x": m - sd, "x2": m + sd} for a, (m, sd) in means.items()]
        rows = [
            {"series": a, "y": a, "x": m, "text": numbers.effect(m)} for a, (m, _) in means.items()
        ]
        marks = [vega.layer("rule", spans, strokeWidth=2.5), vega.dots(rows, size=110)]
        label = vega.labels(rows, dy=-14)
    else:
        return []
    for mark in marks:
        vega.by_arm(mark, list(arms))["encoding"]["color"]["legend"] = None
        mark["encoding"].pop("text", None)
    view = vega.plot([*marks, label], x, vega.name_axis(), height=70 + 48 * len(arms))
    return [Chart(title, caption, {title: view})]
