"""The commands that add to a trial's record."""

from pathlib import Path
from typing import Annotated

import typer

import monitor
from monitor.cli.options import (
    DATA_HELP,
    AdverseEvents,
    Arms,
    Cutoff,
    DataPath,
    Labs,
    Reason,
    SpecPath,
    TrialPath,
)
from monitor.cli.output import AsJson, Yes, answer, confirm, draw, example, print_json

app = typer.Typer()


@app.command(epilog=example("monitor lock specs/cgd.toml cgd.trial"))
def lock(spec: SpecPath, trial: TrialPath, yes: Yes = False, as_json: AsJson = False) -> None:
    """Freeze a spec and its plan in a new trial file."""
    from monitor.reports import results

    confirm(f"Lock {spec}? It can then change only by a recorded amendment.", yes)
    status = monitor.lock(spec, trial).status()
    fields = status.design.model_dump(mode="json") | status.lock.model_dump(mode="json")
    answer(fields, as_json, *results.locked(status))


@app.command(
    epilog=example(
        "monitor look cgd.trial export.csv --cutoff 1989-07-15",
        "monitor look bhat.trial --z 2.24 --information 77",
    )
)
def look(
    trial: TrialPath,
    data: Annotated[Path | None, typer.Argument(metavar="[DATA]", help=DATA_HELP)] = None,
    cutoff: Cutoff = None,
    final: Annotated[bool, typer.Option("--final", help="Spend all that is left.")] = False,
    reason: Annotated[
        str | None, typer.Option(help="Needed when subjects have vanished or switched arm.")
    ] = None,
    arms: Arms = None,
    adverse_events: AdverseEvents = None,
    labs: Labs = None,
    overrun: Annotated[
        bool, typer.Option("--overrun", help="Add the data that came after the trial stopped.")
    ] = False,
    z: Annotated[
        float | None,
        typer.Option(help="Z against the null or margin. Positive always favours treatment."),
    ] = None,
    information: Annotated[
        float | None, typer.Option(help="Cumulative, in the unit of design.information.")
    ] = None,
    estimate: Annotated[
        float | None, typer.Option(help="Treatment against control, in natural units.")
    ] = None,
    se: Annotated[
        float | None, typer.Option(help="Of the estimate; for a ratio, of its logarithm.")
    ] = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Unblind, apply the rule, and record the result.

    There is no dry run. Use `check` first to find problems in the data.
    """
    confirm("This look is recorded for good, and may spend alpha. Take it?", yes)
    opened = monitor.Trial(trial)
    taken = opened.look(
        data,
        cutoff=cutoff,
        final=final,
        reason=reason,
        arms=arms,
        adverse_events=adverse_events,
        labs=labs,
        overrun=overrun,
        z=z,
        information=information,
        estimate=estimate,
        se=se,
    )
    if as_json:
        print_json(taken)
    else:
        from monitor.reports import results

        draw(results.look(opened.status(), taken))


@app.command(
    epilog=example(
        "monitor safety my.trial transfer.zip --cutoff 2024-06-30",
        "monitor safety my.trial adsl.xpt adae.xpt",
    )
)
def safety(
    trial: TrialPath,
    data: DataPath,
    adverse_events: Annotated[
        Path | None, typer.Argument(help="A row for each adverse event, unless DATA holds them.")
    ] = None,
    cutoff: Cutoff = None,
    arms: Arms = None,
    labs: Labs = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Review adverse events by arm, spending no alpha."""
    confirm("This review unblinds the arms, and is recorded for good. Go on?", yes)
    review = monitor.Trial(trial).review_safety(
        data, adverse_events, cutoff=cutoff, arms=arms, labs=labs
    )
    answer(review, as_json)


@app.command(epilog=example('monitor decide cgd.trial continue --reason "No bound is crossed"'))
def decide(
    trial: TrialPath,
    decision: Annotated[str, typer.Argument(help="continue, modify, pause or stop.")],
    reason: Reason,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Record the board's decision."""
    confirm(f"Record the board's decision to {decision}, for good?", yes)
    answer(monitor.Trial(trial).decide(decision, reason), as_json)


@app.command(epilog=example('monitor amend cgd.trial v2.toml --reason "A third look is added"'))
def amend(
    trial: TrialPath, spec: SpecPath, reason: Reason, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Record a new spec, with its reason and diff.

    After a look it cannot alter error already spent, or the test.
    """
    confirm(f"Put {spec} in force, for good?", yes)
    answer(monitor.Trial(trial).amend(spec, reason), as_json)


@app.command(epilog=example('monitor release cgd.trial --reason "The database is locked"'))
def release(trial: TrialPath, reason: Reason, yes: Yes = False, as_json: AsJson = False) -> None:
    """Open an ended trial's closed entries to its auditors."""
    from monitor.reports import results

    confirm("Auditors will see every unblinded result from now on. Release?", yes)
    stamp = monitor.Trial(trial).release(reason)
    answer(stamp, as_json, *results.released(stamp))
