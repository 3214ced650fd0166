"""The commands for getting started, and for writing a spec."""

import shlex
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

import monitor
from monitor.cli.options import SpecPath
from monitor.cli.output import AsJson, answer, draw, example, print_json, say, verbatim
from monitor.errors import Refusal
from monitor.files import write_new
from monitor.reports.document import Text

app = typer.Typer()


def _echo(command: list[str]) -> None:
    verbatim(f"\n$ monitor {shlex.join(command)}\n", "bold cyan")


@app.command(epilog=example("monitor demo", "monitor demo bartroff-lai --folder walk-through"))
def demo(
    name: Annotated[
        str, typer.Argument(help="cgd, bartroff-lai, cui-hung-wang, or any other in specs/.")
    ] = "cgd",
    folder: Annotated[
        Path | None, typer.Option(help="A new folder to work in. Default: demo-NAME.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Replay an example trial in a new folder, and verify it."""
    from monitor.demo import introduction, replay
    from monitor.reports import results
    from monitor.reports.verification import verification

    about = introduction(name)
    if folder is None:
        names = (Path(f"demo-{name}" + (f"-{n}" if n > 1 else "")) for n in count(1))
        folder = next(path for path in names if not path.exists())
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(f"{folder} exists and is not an empty folder. Name a new one with --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if not as_json:
        say(about)
    for command, path, result in replay(name, folder):
        if not as_json:
            _echo(command)
            draw(results.of_step(monitor.Trial(path).status(), result))
    status = monitor.Trial(path).status()
    found = monitor.Trial(path).verify(status.receipt)
    if as_json:
        print_json({"trial": str(path), "status": status, "verification": found})
    else:
        _echo(["verify", path.name, "--receipt", status.receipt])
        draw(verification(found))
        say(f"\nThe trial is in {path}.")
    if not found.ok:
        raise typer.Exit(1)


@app.command(
    epilog=example(
        "monitor init my-trial.toml",
        "monitor init my.toml --from simon",
        "monitor init my.toml --from-data transfer.zip",
    )
)
def init(
    spec: SpecPath = Path("spec.toml"),
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="EXAMPLE", help="Any example in specs/. Default: survival."),
    ] = None,
    from_data: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Draft it from the columns of a file, folder or zip."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented spec to start from."""
    if from_data is None:
        from monitor.demo import template

        text = template("survival" if source is None else source)
        then = "Edit it, then see its plan with `monitor design`."
    elif source is None:
        from monitor.data.draft import draft
        from monitor.data.transfer import open_path

        text = draft(open_path(from_data), spec.stem)
        then = "Check its guesses and fill in its blanks, then try it with `monitor check`."
    else:
        raise Refusal("Give --from or --from-data, not both.")
    write_new(spec, text.encode())
    answer({"spec": str(spec)}, as_json, Text(f"Wrote {spec}. {then}"))


@app.command(epilog=example("monitor design specs/cgd.toml"))
def design(spec: SpecPath, as_json: AsJson = False) -> None:
    """Check a spec, and show its plan."""
    answer(monitor.design(spec), as_json)


@app.command(epilog=example("monitor schema > spec.schema.json"))
def schema() -> None:
    """Print the spec's JSON Schema."""
    from monitor.spec.schema import json_schema

    print_json(json_schema())
