"""What a step or a query answers, in brief. A meeting's pages (`sections`) say it at length."""

from monitor.notice import FrontEnd, Notice
from monitor.reports import numbers, provenance, tables
from monitor.reports.document import GAP, Block, Figure, Headline, KeyFigures, Text, warnings
from monitor.reports.safety_tables import conduct_table, coverage, safety_table
from monitor.reports.tables import at_cutoff, tone_of
from monitor.spec.model import Accrual
from monitor.text import plural, quoted
from monitor.trial.results import (
    Amendment,
    Check,
    Decision,
    Look,
    Progress,
    SafetyReview,
    Stamp,
    Status,
)
from monitor.wording.design import DesignSummary
from monitor.wording.table import Table

_MOST_TERMS = 10
_MOST_FILES = 40


def blocks_of(result: object) -> list[Block]:
    """For a result that needs nothing else of its trial."""
    match result:
        case DesignSummary():
            return design(result)
        case Status():
            return _standing(result)
        case Progress():
            return checked(result, None, "terminal")
        case SafetyReview():
            return _safety(result) + receipt(result)
        case Decision():
            return _decision(result) + receipt(result)
        case Amendment():
            return _amendment(result) + receipt(result)
    raise TypeError(f"A {type(result).__name__} has no brief form")


def of_step(status: Status, result: object) -> list[Block]:
    """Whichever result a step gave. A lock gives the trial's status."""
    if isinstance(result, Look):
        return look(status, result)
    return locked(result) if isinstance(result, Status) else blocks_of(result)


def receipt(stamp: Stamp) -> list[Block]:
    kept = Text(f"Receipt (have someone else keep it): {stamp.receipt}", "verbatim")
    return [GAP, *map(Text, tables.signed_by(stamp)), kept]


def design(plan: DesignSummary) -> list[Block]:
    return [
        Headline(f"{plan.trial}: {plan.method} design", plan.hypothesis.statement),
        *map(Text, [plan.analysis, *plan.description]),
        KeyFigures([Figure(*fact) for fact in tables.design_facts(plan)]),
        *tables.planned_tables(plan),
        *warnings(plan.warnings),
    ]


def locked(status: Status) -> list[Block]:
    done = Text(f"The spec and this plan are locked. {status.next_step}")
    more = warnings(w for w in status.warnings if w not in status.design.warnings)
    return [*design(status.design), GAP, done, *more, *receipt(status.lock)]


def released(stamp: Stamp) -> list[Block]:
    return [Headline("Released. Auditors can now read every entry."), *receipt(stamp)]


def checked(found: Progress, plan: Accrual | None, front_end: FrontEnd) -> list[Block]:
    # Imported here, as the sections bring the charts, which would slow every look.
    from monitor.reports.sections.accrual import progress_blocks

    detail = "This check is blinded and spends nothing."
    if found.information_fraction is not None:
        size, share = numbers.amount(found.information), found.information_fraction
        whole = "the plan"
        if found.reestimated_size:
            whole = f"the {numbers.amount(found.reestimated_size)} that the blinded look set"
        detail = f"Information: {size}, which is {share:.0%} of {whole}. {detail}"
    blocks = progress_blocks(plan, found, found.forecast, charted=False)
    if found.information is not None and not found.forecast:
        blocks.append(Text(Notice("no_look_to_forecast").words(front_end)))
    if isinstance(found, Check):
        blocks += _files_checked(found)
    return [Headline("The data can be read.", detail), *blocks]


def _files_checked(found: Check) -> list[Block]:
    """The data file's rows have had their table."""
    blocks: list[Block] = []
    for file in found.files[1:]:
        table = tables.flow_table(file.flow, sheet=file.sheet)
        blocks.append(Table(f"The rows of {file.name}", table.header, table.rows))
    read = (f"{file.name} ({file.use.replace('_', ' ')})" for file in found.files)
    blocks += [GAP, Text(f"Files read: {', '.join(read)}.")]
    if found.unread:
        more = len(found.unread) - _MOST_FILES
        names = ", ".join(found.unread[:_MOST_FILES]) + (f" and {more:,} more" if more > 0 else "")
        blocks.append(Text(f"Not read, as the spec has no use for them: {names}."))
    return blocks


def look(status: Status, taken: Look) -> list[Block]:
    return [
        Text(f"{status.trial}, look {tables.look_name(taken)}{at_cutoff(taken.cutoff)}"),
        *_findings(status, taken),
        GAP,
        Text(f"Next: {taken.next_step}" + (f" {taken.forecast.message}" if taken.forecast else "")),
        *receipt(taken),
    ]


def _findings(status: Status, look: Look) -> list[Block]:
    blocks: list[Block] = [
        Headline(look.headline, look.why, tone_of(look)),
        Text(" ".join(look.explanation)),
        tables.looks_table([seen for seen in status.looks if seen.entry <= look.entry]),
        tables.answers_table(look),
    ]
    if said := tables.which_is_which(look):
        blocks.append(Text(said))
    if look.adjusted is None and look.recommendation not in ("continue", "stop_accrual"):
        blocks.append(Text(f"There is no adjusted result. {look.undefined['adjusted']}"))
    if figures := tables.chances(look):
        title = f"Chance of {look.hypothesis.claim.success} at a later look"
        blocks += [Text(title, "heading"), KeyFigures(figures)]
    if look.safety:
        blocks.append(safety_table("Adverse events", look.safety, look.safety.overview))
    if look.conduct:
        blocks.append(conduct_table(look.conduct))
    blocks += [GAP, Text(f"{look.hypothesis.statement} {status.design.analysis}")]
    changes = [_change(kind, n) for kind, n in (look.changes or {}).items() if n]
    first = not any(seen.entry < look.entry for seen in status.looks)
    since = "Since the safety review" if first else "Since the last look"
    listed = {"Data": _counts(look), since: changes}
    blocks += [Text(f"{name}: {', '.join(parts)}.") for name, parts in listed.items() if parts]
    return blocks + warnings(look.warnings)


def _change(kind: str, count: int) -> str:
    words = kind.replace("_", " ")
    return plural(count, words[:-1]) if kind.startswith("new_") else f"{count:,} {words}"


def _counts(look: Look) -> list[str]:
    parts = []
    if look.subjects is not None:
        parts.append(f"{plural(look.subjects, 'subject')} analysed")
    if look.events is not None:
        parts.append(plural(look.events, "event"))
    if look.progress is None:
        return parts
    pooled, rows = look.progress.pooled, look.progress.flow[0][1]
    if look.progress.sheet is not None:
        parts.append(f"from sheet {quoted(look.progress.sheet)}")
    if rows > pooled.enrolled:
        parts.append(f"{pooled.enrolled:,} enrolled from {plural(rows, 'row')} read")
    if pooled.missing:
        parts.append(f"{pooled.missing:,} without an outcome")
    if pooled.incomplete:
        parts.append(f"{pooled.incomplete:,} without a stratum or covariate")
    return parts


def _standing(status: Status) -> list[Block]:
    title = f": {status.title}" if status.title else ""
    blocks: list[Block] = [Headline(f"{status.trial}{title} ({status.stage})")]
    if status.looks:
        blocks += _findings(status, status.looks[-1])
    else:
        blocks.append(Text(f"No look has been taken. {status.design.hypothesis.statement}"))
    rows = [(str(d.look or "-"), d.time[:10], d.decision, d.reason) for d in status.decisions]
    blocks += [Table("The board's decisions", ("Look", "Date", "Decision", "Reason"), rows), GAP]
    for _, stamp in provenance.entries(status):
        blocks += [Text(f"Entry {stamp.entry}: {line}") for line in tables.signed_by(stamp)]
    shown = status.looks[-1].warnings if status.looks else []
    return [
        *blocks,
        *warnings(warning for warning in status.warnings if warning not in shown),
        Text(f"Next: {status.next_step}"),
        Text(f"Receipt of the last entry: {status.receipt}", "verbatim"),
    ]


def _safety(review: SafetyReview) -> list[Block]:
    found = review.safety
    return [
        Headline("Safety review. It spends no alpha and shows no efficacy."),
        coverage(review),
        safety_table("Adverse events", found, found.overview),
        safety_table("Deaths", found, found.death_rows),
        *([conduct_table(review.conduct)] if review.conduct else []),
        safety_table("Serious events", found, found.serious_terms.rows[:_MOST_TERMS]),
        safety_table("Commonest events", found, found.terms.rows[:_MOST_TERMS]),
        tables.flow_table(found.flow, "events"),
        *warnings(review.warnings),
    ]


def _decision(made: Decision) -> list[Block]:
    against = f"It overrules look {made.look}'s recommendation to stop."
    done = f"Recorded the board's decision: {made.decision}."
    return [Headline(done, against if made.overrules else ""), *warnings(made.warnings)]


def _amendment(made: Amendment) -> list[Block]:
    when = "after" if made.after_unblinding else "before"
    done = f"Amended {', '.join(made.changed) or 'the wording'}, {when} unblinding."
    return [Headline(done), Text(made.diff, "verbatim")]
