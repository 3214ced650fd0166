"""The command that qualifies an installation."""

from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.lengthy import check_new, progress_bar
from monitor.cli.output import AsJson, draw, example, print_json, say
from monitor.files import write_new

app = typer.Typer()


@app.command(epilog=example("monitor validate --out qualification.pdf"))
def validate(
    full: Annotated[
        bool, typer.Option("--full", help="Add the long simulations and searches.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="REPORT",
            help="Write the report to this new file: Markdown, or PDF if the name ends in .pdf.",
        ),
    ] = None,
    workers: Annotated[int, typer.Option(help="Processes to use. They change no figure.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Recompute published and peer values on this installation.

    The exit status is 1 if any check fails.
    """
    from monitor.validation.qualification import qualify

    check_new(out)
    with progress_bar() as progress:
        found = qualify(full, workers, progress).model_dump(mode="json")
    if out:
        write_new(out, _report(found, out.suffix.lower() == ".pdf"))
    if as_json:
        print_json(found)
    else:
        _show(found)
        say(f"Wrote {out}." if out else "For a report with every value, give --out FILE.")
    if not found["ok"]:
        raise typer.Exit(1)


def _report(found: dict[str, Any], as_pdf: bool) -> bytes:
    from monitor.reports.markdown import markdown
    from monitor.reports.qualification import qualification_report

    if not as_pdf:
        return markdown(qualification_report(found))
    from monitor.reports.pdf import typeset

    return typeset(qualification_report(found))


def _show(found: dict[str, Any]) -> None:
    from monitor.reports import qualification

    say(f"trial-monitor {found['versions']['trial-monitor']} on {found['platform']}")
    say()
    draw([qualification.topics_table(found)])
    for kind, (heading, _) in qualification.KINDS.items():
        if known := qualification.disagreements(found, kind):
            say()
            say(heading, "bold")
        for reason, checks in known.items():
            say(f"- {qualification.disagreement_line(reason, checks)}")
    say()
    for check in qualification.with_status(found, "fail"):
        say(f"Failed: {qualification.failure_line(check)}", "red")
    draw([qualification.headline(found)])
