"""Accrual against plan, the forecast and the quality of the data. All of it is pooled."""

from monitor.reports import colours, numbers, tables, vega
from monitor.reports.document import Block, Chart, Figure, KeyFigures, Text, notes, warnings
from monitor.reports.sections.common import NO_ROWS, latest_progress
from monitor.spec.model import Accrual
from monitor.summaries.arms import Enrolment
from monitor.summaries.forecast import Forecast
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Progress, Status
from monitor.wording.table import Table


def enrolled_figure(plan: Accrual | None, progress: Progress) -> Figure:
    planned = f"of {plan.subjects:,} planned" if plan else ""
    return Figure("Enrolled", f"{progress.pooled.enrolled:,}", planned)


def reestimated_figure(size: float | None) -> list[Figure]:
    note = "subjects to analyse, from pooled data"
    return [Figure("Re-estimated size", numbers.amount(size), note)] if size else []


def follow_up_figure(progress: Progress) -> list[Figure]:
    days = progress.pooled.follow_up
    if days is None:
        return []
    quartiles = "quartiles {:,.0f} to {:,.0f}".format(*days.quartiles)
    return [Figure("Median time since entry", f"{days.median:,.0f} days", quartiles)]


def next_forecast(status: Status | OpenStatus, progress: Progress) -> Forecast | None:
    """A look forecasts the size that the rule chose; pooled progress knows only the plan's."""
    if isinstance(status, OpenStatus):
        stopped = any(made.decision == "stop" for made in status.decisions[-1:])
        looks = sum(review.kind != "safety" for review in status.reviews)
        awaited = status.reestimation if looks == 1 else None
        return None if stopped else awaited.forecast if awaited else progress.forecast
    if status.stage == "ended":
        return None
    if status.looks and status.looks[-1].blinded and _resized_since(status):
        return None
    return status.looks[-1].forecast if status.looks else progress.forecast


def _resized_since(status: Status) -> bool:
    since = (made for made in status.amendments if made.entry > status.looks[-1].entry)
    return any({"design.cap", "design.floor"}.intersection(made.changed) for made in since)


def pooled_accrual(status: Status | OpenStatus) -> list[Block]:
    progress = latest_progress(status)
    if progress is None:
        return [Text(NO_ROWS)]
    if isinstance(status, OpenStatus) and status.reestimation:
        progress = progress.model_copy(update={"reestimated_size": status.reestimation.size})
    return progress_blocks(status.spec.accrual, progress, next_forecast(status, progress))


def closed_accrual(status: Status) -> list[Block]:
    blocks = pooled_accrual(status)
    if status.looks and latest_progress(status):
        look = status.looks[-1]
        changes = sorted((look.changes or {}).items(), key=lambda change: -change[1])
        rows = [(_change_name(kind), f"{count:,}") for kind, count in changes]
        blocks.append(Table("Since the look before", ("Change", "Subjects"), rows))
        blocks += [Text(f"The statistician's reason: {look.reason}")] if look.reason else []
    return blocks


def _change_name(kind: str) -> str:
    among = ", of earlier subjects" if kind == "new_outcomes" else ""
    return kind.replace("_", " ").capitalize() + among


def progress_blocks(
    plan: Accrual | None, progress: Progress, forecast: Forecast | None, charted: bool = True
) -> list[Block]:
    pooled = progress.pooled
    left_out = f"{pooled.missing:,} without an outcome"
    if pooled.incomplete:
        left_out += f", {pooled.incomplete:,} without a stratum or covariate"
    figures = [
        enrolled_figure(plan, progress),
        Figure("Analysed", f"{pooled.analysed:,}", left_out),
    ]
    if progress.events is not None:
        figures.append(Figure("Events", f"{progress.events:,}", "all arms together"))
    figures += reestimated_figure(progress.reestimated_size) + follow_up_figure(progress)
    blocks = notes(f"At the cut-off of {progress.cutoff}." if progress.cutoff else None)
    blocks += [KeyFigures(figures), *warnings(progress.warnings)]
    if pooled.enrolment and charted:
        blocks.append(_accrual_chart(plan, pooled.enrolment))
    if forecast:
        in_doubt = forecast.status in ("unlikely", "unreachable")
        blocks += [
            Text("Forecast", "heading"),
            Text(forecast.message, "warning" if in_doubt else "body"),
        ]
        blocks += notes(*forecast.assumptions)
    return [*blocks, tables.flow_table(progress.flow, sheet=progress.sheet)]


def _accrual_chart(plan: Accrual | None, enrolment: Enrolment) -> Chart:
    days = zip(enrolment.dates, enrolment.subjects, strict=True)
    rows = [{"x": day.isoformat(), "y": subjects} for day, subjects in days]
    layers, first, caption = [], enrolment.dates[0], "The solid line is the subjects enrolled."
    if plan and plan.end:
        start = plan.start or first
        line = [{"x": start.isoformat(), "y": 0}, {"x": plan.end.isoformat(), "y": plan.subjects}]
        layers.append(vega.layer("line", line, colours.MUTED, strokeDash=vega.DASHED))
        caption += f" The dashed line is an even pace to the planned end, {plan.end}."
    if plan:
        layers += vega.named_level(first.isoformat(), plan.subjects, f"Planned: {plan.subjects:,}")
    layers += [
        vega.layer("line", rows, colours.BLUE, strokeWidth=2.5),
        vega.dots(rows[-1:], colours.BLUE),
    ]
    most = max(enrolment.subjects[-1], plan.subjects if plan else 0)
    view = vega.plot(layers, vega.date_axis(), vega.number_axis("Subjects", (0, 1.1 * most)))
    return Chart("Accrual against plan" if plan else "Accrual", caption, {"Subjects": view})
