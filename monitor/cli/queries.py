"""The commands that read a trial and change nothing."""

from functools import partial
from typing import Annotated

import typer

import monitor
from monitor.cli.options import AdverseEvents, Arms, Cutoff, DataPath, Labs, TrialPath
from monitor.cli.output import AsJson, answer, example

app = typer.Typer()


@app.command(epilog=example("monitor check cgd.trial export.csv --cutoff 1989-03-01"))
def check(
    trial: TrialPath,
    data: DataPath,
    cutoff: Cutoff = None,
    arms: Arms = None,
    adverse_events: AdverseEvents = None,
    labs: Labs = None,
    target: Annotated[
        float | None,
        typer.Option(help="Forecast this information, in place of the next planned look's."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show data problems and pooled progress, blinded.

    Before locking, give the spec (a .toml file) in place of TRIAL.
    """
    from monitor.trial.workflow import check_spec

    unlocked = trial.suffix.lower() == ".toml"
    run = partial(check_spec, trial) if unlocked else monitor.Trial(trial).check
    found = run(
        data, cutoff=cutoff, arms=arms, adverse_events=adverse_events, labs=labs, target=target
    )
    answer(found, as_json)


@app.command(epilog=example("monitor status cgd.trial"))
def status(trial: TrialPath, as_json: AsJson = False) -> None:
    """Show where the trial stands, unblinded."""
    answer(monitor.Trial(trial).status(), as_json)


@app.command(epilog=example("monitor log cgd.trial", "monitor log cgd.trial --closed --json"))
def log(
    trial: TrialPath,
    closed: Annotated[
        bool, typer.Option("--closed", help="With --json, include the unblinded bodies.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the audit trail."""
    from monitor.reports.tables import trail_table

    entries = monitor.Trial(trial).log(closed=closed)
    answer({"entries": entries}, as_json, trail_table(entries))


@app.command(epilog=example("monitor verify cgd.trial --receipt CGD:4:<hash>"))
def verify(
    trial: TrialPath,
    receipt: Annotated[
        list[str] | None,
        typer.Option(help="One that lock, look or decide printed. Repeat it to check more."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the record, and recompute every look.

    The exit status is 1 if anything is wrong.
    """
    from monitor.reports.verification import verification

    found = monitor.Trial(trial).verify(receipt)
    answer(found, as_json, *verification(found))
    if not found.ok:
        raise typer.Exit(1)
