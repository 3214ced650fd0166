"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer


def _failing_plainly(context: typer.Context, trial: Path) -> Path:
    from monitor.trial.workflow import failing_plainly

    context.with_resource(failing_plainly(trial))
    return trial


DATA_HELP = "A row for each subject, or totals; or a folder or zip with the whole transfer."
SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec file (TOML).")]
TrialPath = Annotated[
    Path, typer.Argument(metavar="TRIAL", help="The trial file.", callback=_failing_plainly)
]
DataPath = Annotated[Path, typer.Argument(metavar="DATA", help=DATA_HELP)]
Cutoff = Annotated[
    str | None,
    typer.Option(metavar="DATE", help="Use the data as they stood on this day (YYYY-MM-DD)."),
]
Arms = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The subject file or randomisation list, if separate."),
]
AdverseEvents = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A row for each adverse event.")
]
Labs = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A row for each laboratory result.")
]
Reason = Annotated[str, typer.Option(help="Why, for the record.")]
