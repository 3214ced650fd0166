"""The first screen: where the trial stands, what the rule recommends and why, and what is next."""

from monitor.reports import numbers, tables
from monitor.reports.bounds_chart import bounds_chart
from monitor.reports.document import Block, Figure, Headline, KeyFigures, Text, notes, warnings
from monitor.reports.sections.accrual import (
    enrolled_figure,
    follow_up_figure,
    next_forecast,
    reestimated_figure,
)
from monitor.reports.sections.common import DECIDED, counted_looks, latest_progress
from monitor.reports.tables import at_cutoff, tone_of
from monitor.summaries.forecast import Forecast
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Decision, Look, Status
from monitor.wording.design import DesignSummary


def recommendation(status: Status) -> Headline:
    looks = counted_looks(status)
    if not looks:
        return Headline("No look has been taken yet.", "The rules are locked.")
    look = looks[-1]
    detail = f"Look {look.look}{at_cutoff(look.cutoff)}. {look.why}"
    return Headline(look.headline, detail, tone_of(look))


def closed_summary(status: Status) -> list[Block]:
    looks = counted_looks(status)
    blocks: list[Block] = [recommendation(status), Text(_what_next(status))]
    blocks += warnings(status.warnings)
    if looks:
        blocks.append(KeyFigures(_figures(status, looks[-1])))
    chart = bounds_chart(status)
    blocks += [chart] if chart.views else []
    if looks:
        blocks += warnings(w for w in status.looks[-1].warnings if w not in status.warnings)
        if looks[-1].explanation:
            blocks += [
                Text("How the rule got here", "heading"),
                Text(" ".join(looks[-1].explanation)),
            ]
        blocks.append(tables.looks_table(status.looks))
    return [*blocks, *notes(status.design.hypothesis.statement)]


def standing_decision(status: Status) -> Decision | None:
    """The board's latest decision, unless a look has come since."""
    since = max((look.entry for look in counted_looks(status)), default=0)
    return next((made for made in status.decisions[-1:] if made.entry > since), None)


def _what_next(status: Status) -> str:
    made = standing_decision(status)
    if made and made.decision != "pause":  # the next step tells of a pause
        against = ", against the recommendation" if made.overrules else ""
        return f"The board decided to {DECIDED[made.decision]}{against}. {status.next_step}"
    waiting = "The board has yet to record its decision. " if status.stage == "ended" else ""
    return waiting + status.next_step


def _size_figure(design: DesignSummary, information: float, fraction: float) -> Figure:
    planned = f"{fraction:.0%} of the plan"
    if abs(information - fraction * design.max_information) < 1e-6 * information:
        planned = f"{fraction:.0%} of the planned {numbers.amount(design.max_information)}"
    unit = design.hypothesis.unit
    label = "Subjects analysed" if unit == "subjects" else tables.UNIT_NAMES[unit]
    return Figure(label, numbers.amount(information), planned)


def _adjusted(look: Look) -> str:
    overrun = look.adjusted_overrun
    return f"adjusted, at look {overrun.after_look}" if overrun else "adjusted"


def _effect_figure(look: Look) -> list[Figure]:
    """With the interval that best allows for the design."""
    name, level = look.hypothesis.effect.capitalize(), numbers.level(look.confidence)
    if look.adjusted and look.adjusted.estimate is not None:
        note = f"{level} interval {numbers.interval(look.adjusted.ci)}"
        return [Figure(f"{name}, {_adjusted(look)}", numbers.effect(look.adjusted.estimate), note)]
    if look.estimate is None:
        return []
    kind, limits = ("repeated", look.repeated_ci) if look.repeated_ci else ("naive", look.ci)
    note = f"{level} {kind} interval {numbers.interval(limits)}"
    return [Figure(name, numbers.effect(look.estimate), note)]


def _forecast_figure(forecast: Forecast | None) -> list[Figure]:
    if forecast is None or forecast.expected is None:
        return []
    latest = f"to {forecast.latest}" if forecast.latest else "or later"
    note = f"{forecast.level:.0%} interval {forecast.earliest} {latest}"
    return [Figure("Next look expected", str(forecast.expected), note)]


def _figures(status: Status, look: Look) -> list[Figure]:
    figures = [_size_figure(status.design, look.information, look.information_fraction)]
    figures += _effect_figure(look)
    if look.adjusted and look.adjusted.p_value is not None:
        p = numbers.p_value(look.adjusted.p_value)
        figures.append(
            Figure(f"{tables.p_name(look)}, {_adjusted(look)}", p, "allowing for the design")
        )
    elif look.conditional_power.observed is not None:
        chance = numbers.percent(look.conditional_power.observed)
        label = f"Chance of showing {look.hypothesis.claim.success}"
        figures.append(Figure(label, chance, "if the effect so far is true"))
    current = look.progress and next_forecast(status, look.progress)
    if look.forecast and look.forecast.expected and current:
        figures += _forecast_figure(look.forecast)
    elif look.progress:
        figures.append(enrolled_figure(status.spec.accrual, look.progress))
    return figures


def open_summary(status: OpenStatus) -> list[Block]:
    blocks: list[Block] = [_open_headline(status)]
    if progress := latest_progress(status):
        figures = [enrolled_figure(status.spec.accrual, progress)]
        if progress.information and status.reestimation:
            share = f"{progress.information / status.reestimation.size:.0%} of the new size"
            figures.append(Figure("Subjects analysed", numbers.amount(progress.information), share))
            figures += reestimated_figure(status.reestimation.size)
        elif progress.information and progress.information_fraction:
            size = progress.information, progress.information_fraction
            figures.append(_size_figure(status.design, *size))
        figures += follow_up_figure(progress)
        figures += _forecast_figure(next_forecast(status, progress))
        blocks.append(KeyFigures(figures))
    counts = [review.progress and review.progress.pooled for review in status.reviews]
    columns = {
        "Review": [tables.review_name(review) for review in status.reviews],
        "Cut-off": [str(review.cutoff or numbers.ABSENT) for review in status.reviews],
        "Enrolled": [f"{n.enrolled:,}" if n else numbers.ABSENT for n in counts],
        "Analysed": [f"{n.analysed:,}" if n else numbers.ABSENT for n in counts],
    }
    blocks.append(tables.from_columns("Reviews so far", columns))
    blind = "The open session holds no result by arm, and not what the rule recommends."
    return [*blocks, *notes(blind, status.design.hypothesis.statement)]


def _open_headline(status: OpenStatus) -> Headline:
    looks = [review for review in status.reviews if review.kind == "look"]
    latest = "No look has been taken yet."
    if looks:
        latest = f"The latest look is look {looks[-1].look}{at_cutoff(looks[-1].cutoff)}."
    made = status.decisions[-1] if status.decisions else None
    if made and (not looks or made.entry > looks[-1].entry):
        return Headline(f"The board decided to {DECIDED[made.decision]}.", latest)
    if looks:
        return Headline("The board has yet to record its decision.", latest)
    return Headline(latest, "The rules are locked.")
