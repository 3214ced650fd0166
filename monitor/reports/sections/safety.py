"""Adverse events by arm, from the look or safety review whose data reach furthest."""

from collections.abc import Sequence

from monitor.reports import colours, tables, vega
from monitor.reports.document import Block, Chart, Text, notes, warnings
from monitor.reports.safety_tables import conduct_table, coverage, difference_name, safety_table
from monitor.reports.tables import at_cutoff
from monitor.summaries.safety import SafetyDescription, SafetyRow, SafetyTable
from monitor.text import plural
from monitor.trial.results import Look, SafetyReview, Status

_MOST_DOTS = 15
# Control, treatment, and any others. Five by six gives thirty arms a mark of their own.
_COLOURS = (*colours.ARMS, colours.PURPLE, colours.MUTED, colours.RED)
_SHAPES = ("triangle-up", "circle", "square", "diamond", "cross", "triangle-down")


def safety(status: Status) -> list[Block]:
    reviews: list[Look | SafetyReview] = [*status.looks, *status.safety_reviews]
    reviews.sort(key=lambda r: r.entry)
    review = _furthest([r for r in reviews if r.safety])
    latest = _furthest([r for r in reviews if r.conduct or r is review])
    blocks: list[Block] = []
    if latest:
        blocks += _beside(latest, [r for r in reviews if r.safety or r.conduct])
    if latest and latest.conduct and latest is not review:
        # It has deaths that the last review of events may not have known of.
        blocks += [Text(_source(latest)), conduct_table(latest.conduct), *warnings(latest.warnings)]
    if review is None or review.safety is None:
        return [*blocks, Text("No adverse-event file has been reviewed.")]
    found = review.safety
    lead = (
        f"{_source(review)} A subject counts once in each row. These figures describe: they spend "
        "no alpha, and some intervals will exclude 0 by chance."
    )
    deaths = SafetyTable(rows=found.death_rows, omitted=found.fatal_terms.omitted)
    return [
        *blocks,
        Text(lead),
        coverage(review),
        safety_table("Overview", found, found.overview),
        *warnings(review.warnings),
        *_listed("Deaths", found, deaths, told=found.tells_fatal),
        *notes("A primary outcome is counted here only if the data mark it as a death."),
        *([conduct_table(review.conduct)] if review.conduct else []),
        *_dot_plot(found, found.terms.rows[:_MOST_DOTS]),
        *_listed("Serious events", found, found.serious_terms),
        *_listed("By body system", found, found.body_systems),
        *_listed("By term", found, found.terms),
        tables.flow_table(found.flow, "events"),
    ]


def _furthest(reviews: Sequence[Look | SafetyReview]) -> Look | SafetyReview | None:
    """The last of these, unless it stops short of an earlier one."""
    best = None
    for review in reviews:
        if best is None or not _stops_short(review, best):
            best = review
    return best


def _stops_short(later: Look | SafetyReview, earlier: Look | SafetyReview) -> bool:
    """Without a cut-off, only what a review holds shows how far its data reach."""
    if later.cutoff is None:
        return False
    if earlier.cutoff is not None:
        return later.cutoff < earlier.cutoff
    fewer_events = bool(later.safety and earlier.safety) and _events(later) < _events(earlier)
    fewer = fewer_events or _deaths(later) < _deaths(earlier)
    return fewer and str(later.cutoff) < str(earlier.time)[:10]


def _events(review: Look | SafetyReview) -> int:
    rows = review.safety.overview[:1] if review.safety else []
    return sum(sum(row.events) + row.unplaced_events for row in rows)


def _deaths(review: Look | SafetyReview) -> int:
    """The overview's last row has all the deaths."""
    if review.safety:
        row = review.safety.overview[-1]
        return sum(row.subjects) + row.unplaced_subjects
    arms = (review.conduct or {}).values()
    return sum((arm.deaths or 0) + (arm.deaths_untreated or 0) for arm in arms)


def _beside(shown: Look | SafetyReview, reviews: Sequence[Look | SafetyReview]) -> list[Block]:
    """What a reader must know of the reviews that are not shown."""
    blocks: list[Block] = []
    if reviews[-1] is not shown:
        blocks += notes(
            f"The latest figures, from {_name(reviews[-1])}, reach less far than these."
        )
    most = max(reversed(reviews), key=_deaths)
    if _deaths(most) > _deaths(shown):
        text = (
            f"The record has {plural(_deaths(most), 'death')} in {_name(most)} (entry "
            f"{most.entry}), but {_deaths(shown):,} in {_name(shown)}. Ask the data centre why."
        )
        blocks.append(Text(text, "warning"))
    return blocks


def _source(review: Look | SafetyReview) -> str:
    return f"From {_name(review)}."


def _name(review: Look | SafetyReview) -> str:
    source = f"look {tables.look_name(review)}" if isinstance(review, Look) else "a safety review"
    return f"{source}{at_cutoff(review.cutoff)}"


def _listed(
    title: str, found: SafetyDescription, listed: SafetyTable, told: bool = True
) -> list[Block]:
    if not listed.rows:
        none = "records none" if told else "has no column that tells of them"
        return [Text(title, "heading"), Text(f"The adverse-event file {none}.")]
    omitted = f"Not shown: {plural(listed.omitted, 'rarer row')}." if listed.omitted else None
    return [safety_table(title, found, listed.rows), *notes(omitted)]


def _dot_plot(found: SafetyDescription, rows: Sequence[SafetyRow]) -> list[Block]:
    if not rows:
        return []
    rows = sorted(rows, key=lambda row: -row.difference.estimate if row.difference else 0)
    risks = [
        {"series": arm, "y": row.name, "x": risk.estimate, "tooltip": f"{arm}: {risk.estimate:.1%}"}
        for row in rows
        for arm, risk in zip(found.arms, row.risk, strict=True)
        if risk
    ]
    y, height = vega.name_axis(), 70 + 26 * len(rows)
    y["axis"] |= {"grid": True, "gridColor": colours.RULE}
    dots = vega.dots(risks, size=90, opacity=0.85)
    if len(found.arms) > 2:
        dots = vega.by_series(dots, found.arms, color=_COLOURS, shape=_SHAPES)
    else:
        dots = vega.by_arm(dots, found.arms, "shape")
    x = vega.number_axis("Subjects with the event", form="~%", zero=True)
    views = {"By arm": vega.plot([dots], x, y, height + 30)}
    caption = "The commonest terms."
    if differences := [(row.name, row.difference) for row in rows if row.difference]:
        bars = [{"y": name, "x": 100 * d.lower, "x2": 100 * d.upper} for name, d in differences]
        centres = [{"y": name, "x": 100 * d.estimate} for name, d in differences]
        layers = [vega.level("x", 0), vega.layer("rule", bars, strokeWidth=2), vega.dots(centres)]
        between = difference_name(found) or "Treatment less control"
        x = vega.number_axis(f"{between}, in points, with 95% interval")
        views["Risk difference"] = vega.plot(layers, x, y, height)
        caption = "The commonest terms, with the greatest excess on treatment first."
    return [Chart("Common adverse events", caption, views)]
