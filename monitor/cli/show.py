"""Results as a statistician reads them in a terminal."""

from collections.abc import Sequence

from monitor.cli.output import facts, say, table, verbatim, warn
from monitor.record import Record
from monitor.reports import numbers, tables
from monitor.text import plural
from monitor.trial.results import (
    Amendment,
    Decision,
    LogEntry,
    Look,
    Progress,
    SafetyReview,
    Stamp,
    Status,
    Verification,
)
from monitor.wording.design import DesignSummary
from monitor.wording.table import Table

_STYLES = {"continue": "bold", "efficacy": "bold green", "harm": "bold red"}


def receipt(stamp: Stamp) -> None:
    say()
    for line in tables.signed_by(stamp):
        say(line)
    verbatim(f"Receipt (have someone else keep it): {stamp.receipt}")


def design(plan: DesignSummary) -> None:
    say(f"{plan.trial}: {plan.method} design", "bold")
    say(plan.hypothesis.statement)
    say("\n" + "\n".join([plan.analysis, *plan.description]))
    say()
    facts(tables.design_facts(plan))
    for content in tables.planned_tables(plan):
        table(content)
    if plan.warnings:
        say()
    warn(plan.warnings)


def locked(status: Status) -> None:
    design(status.design)
    say()
    say(f"The spec and this plan are locked. {status.next_step}")
    warn(status.warnings)
    receipt(status.lock)


def _data_line(look: Look) -> str:
    parts = []
    if look.subjects is not None:
        parts.append(f"{plural(look.subjects, 'subject')} analysed")
    if look.events is not None:
        parts.append(plural(look.events, "event"))
    pooled = look.progress.pooled if look.progress else None
    if look.progress and pooled and (rows := look.progress.flow[0][1]) > pooled.enrolled:
        parts.append(f"{pooled.enrolled:,} enrolled from {plural(rows, 'row')} read")
    if pooled and pooled.missing:
        parts.append(f"{pooled.missing:,} without an outcome")
    if pooled and pooled.incomplete:
        parts.append(f"{pooled.incomplete:,} without a stratum or covariate")
    return ", ".join(parts)


def _result(trial: Status, look: Look) -> None:
    say(look.headline, _STYLES.get(look.recommendation, "bold yellow"))
    say(look.why)
    if look.explanation:
        say("\n" + " ".join(look.explanation))
    table(tables.looks_table([seen for seen in trial.looks if seen.entry <= look.entry]))
    table(tables.answers_table(look))
    if look.adjusted is None and look.recommendation not in ("continue", "stop_accrual"):
        say(f"There is no adjusted result. {look.undefined['adjusted']}")
    if chances := tables.chances(look):
        say()
        say("Chance of efficacy at a later look", "bold")
        facts(chances)
    if look.safety:
        table(tables.safety_table("Adverse events", look.safety, look.safety.overview))
    say()
    say(f"{look.hypothesis.statement} {trial.design.analysis}")
    if line := _data_line(look):
        say(f"Data: {line}.")
    if changes := [
        f"{n:,} {kind.replace('_', ' ')}" for kind, n in (look.changes or {}).items() if n
    ]:
        say(f"Since the last look: {', '.join(changes)}.")
    warn(look.warnings)


def look(status: Status, taken: Look) -> None:
    cutoff = f", cut-off {taken.cutoff}" if taken.cutoff else ""
    say(f"{status.trial}, look {tables.look_name(taken)}{cutoff}")
    say()
    _result(status, taken)
    say()
    say(f"Next: {taken.next_step}" + (f" {taken.forecast.message}" if taken.forecast else ""))
    receipt(taken)


def progress(found: Progress) -> None:
    say("The data can be read. This check is blinded and spends nothing.", "bold")
    table(tables.flow_table(found.flow))
    say()
    if found.events is not None:
        say(f"Events, all arms together: {found.events:,}.")
    if found.information_fraction is not None:
        size = numbers.amount(found.information)
        say(f"Information: {size}, which is {found.information_fraction:.0%} of the plan.")
    if found.forecast:
        say(" ".join([found.forecast.message, *found.forecast.assumptions]))
    elif found.information is not None:
        say("The blind plan sets no next look to forecast. Name a size with --target.")
    warn(found.warnings)


def safety(review: SafetyReview) -> None:
    say("Safety review. It spends no alpha and shows no efficacy.", "bold")
    found = review.safety
    table(tables.safety_table("Adverse events", found, found.overview))
    table(tables.safety_table("Serious events", found, found.serious_terms.rows[:10]))
    table(tables.safety_table("Commonest events", found, found.terms.rows[:10]))
    table(tables.flow_table(found.flow, "events"))
    warn(review.warnings)
    receipt(review)


def decision(made: Decision) -> None:
    say(f"Recorded the board's decision: {made.decision}.", "bold")
    if made.overrules:
        say(f"It overrules look {made.look}'s recommendation to stop for {made.recommendation}.")
    warn(made.warnings)
    receipt(made)


def released(stamp: Stamp) -> None:
    say("Released. Auditors can now read every entry.", "bold")
    receipt(stamp)


def amendment(made: Amendment) -> None:
    when = "after" if made.after_unblinding else "before"
    say(f"Amended {', '.join(made.changed) or 'the wording'}, {when} unblinding.", "bold")
    verbatim(made.diff)
    receipt(made)


def status(found: Status) -> None:
    say(f"{found.trial}{f': {found.title}' if found.title else ''} ({found.stage})", "bold")
    say()
    if found.looks:
        _result(found, found.looks[-1])
    else:
        say(f"No look has been taken. {found.design.hypothesis.statement}")
    rows = [(str(d.look or "-"), d.time[:10], d.decision, d.reason) for d in found.decisions]
    table(Table("The board's decisions", ("Look", "Date", "Decision", "Reason"), rows))
    say()
    for stamp in (
        found.lock,
        *found.amendments,
        *found.looks,
        *found.safety_reviews,
        *found.decisions,
    ):
        for line in tables.signed_by(stamp):
            say(f"Entry {stamp.entry}: {line}")
    shown = found.looks[-1].warnings if found.looks else []
    warn(warning for warning in found.warnings if warning not in shown)
    say(f"Next: {found.next_step}")
    verbatim(f"Receipt of the last entry: {found.receipt}")


def log(entries: Sequence[LogEntry]) -> None:
    table(tables.trail_table(entries))


def verification(found: Verification) -> None:
    say(tables.verdict(found), "bold green" if found.ok else "bold red")
    for line in (found.problem, found.detail, *found.notes):
        if line:
            say(line)


def step(trial: Status, result: Record) -> None:
    """Whichever result a step of an example gave."""
    match result:
        case Status():
            locked(result)
        case Look():
            look(trial, result)
        case SafetyReview():
            safety(result)
        case Decision():
            decision(result)
        case Amendment():
            amendment(result)
