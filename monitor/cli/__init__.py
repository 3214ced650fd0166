"""The `monitor` command. Each command imports what it needs when it runs, to start quickly."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from monitor.cli import board, people, planning, queries, starting, steps, validate
from monitor.cli.output import example
from monitor.errors import Refusal
from monitor.text import printable
from monitor.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100, "help_option_names": ["--help", "-h"]},
    epilog=example("monitor demo"),
)
for _commands in (starting, steps, queries, board, people, planning, validate):
    app.add_typer(_commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trial-monitor {__version__}")
        raise typer.Exit


@app.callback()
def _monitor(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Monitor a clinical trial under rules that were locked before the data.

    The exit status is 0 whatever the recommendation, 1 for a failed verification or validation,
    and 2 for a refusal.
    """


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small, and starting BLAS threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting the imported modules' objects at exit would take a sixth of a look's time.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="monitor")
    except Refusal as refusal:
        print(printable(str(refusal)), file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        print(printable(f"{error.strerror or error}{place}."), file=sys.stderr)
        sys.exit(2)
