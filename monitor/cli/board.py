"""The commands that put a trial before others: its board, and an inspector."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import TrialPath
from monitor.cli.output import AsJson, answer, example
from monitor.errors import Refusal
from monitor.reports.document import Text

app = typer.Typer()


@app.command(
    epilog=example(
        "monitor report cgd.trial --closed --out closed.pdf",
        "monitor report cgd.trial --open --json",
    )
)
def report(
    trial: TrialPath,
    is_open: Annotated[
        bool, typer.Option("--open", help="For the sponsor: nothing by arm.")
    ] = False,
    closed: Annotated[bool, typer.Option("--closed", help="For the board: unblinded.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE.pdf", help="A new file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Typeset a meeting's open or closed report.

    The export is logged in the audit trail.
    """
    from monitor.reports.local import export_report

    if is_open == closed:
        raise Refusal("Give either --open (for the sponsor) or --closed (for the board).")
    if out is None and not as_json:
        raise Refusal("Name the PDF with --out FILE.pdf, or print the content with --json.")
    caution = " It is unblinded: send it to the board alone." if closed else ""
    answer(export_report(trial, closed, out), as_json, Text(f"Wrote {out}.{caution}"))


@app.command(epilog=example("monitor dashboard cgd.trial", "monitor dashboard --port 8600"))
def dashboard(
    trial: Annotated[
        Path | None, typer.Argument(metavar="[TRIAL]", help="Left out, the demo trials.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="To listen on.")] = 8501,
    address: Annotated[
        str, typer.Option(help="To listen on. Any but the loopback needs TLS.")
    ] = "127.0.0.1",
    idle_minutes: Annotated[float, typer.Option(help="Sign out after this long idle.")] = 15,
) -> None:
    """Serve the board's dashboard, until interrupted."""
    from monitor.dashboard.server import serve

    if not 0 < idle_minutes <= 24 * 60:
        raise Refusal("--idle-minutes must be above 0, and at most 1440 (a day).")
    serve(trial, address, port, 60 * idle_minutes)


@app.command(epilog=example("monitor export cgd.trial --blinded --out inspection.zip"))
def export(
    trial: TrialPath,
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="A new file.")],
    blinded: Annotated[bool, typer.Option("--blinded", help="Withhold what is closed.")] = False,
    full: Annotated[bool, typer.Option("--full", help="With all data and results.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a package that can be checked without this product.

    The export is logged in the audit trail.
    """
    from monitor.reports.inspection import export_package

    if blinded == full:
        raise Refusal("Give either --blinded, or --full (which holds unblinded data and results).")
    manifest = export_package(trial, full, out)
    done = f"Wrote the {manifest['package']} package {out}. Its README.txt says how to check it."
    answer(manifest, as_json, Text(done))
