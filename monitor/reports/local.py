"""A meeting's report, for the local user. None leaves without an entry in the trail."""

from pathlib import Path
from typing import Any

from monitor.reports import meeting, provenance
from monitor.trial.local import export, local_status


def export_report(trial: Path, closed: bool, out: Path | None) -> dict[str, Any]:
    """Its `content` and `provenance`. The PDF is written to `out`, if that is given."""
    status, pdf = local_status(trial, closed), b""
    if out:
        from monitor.reports.pdf import typeset

        pdf = typeset(meeting.report(status))
    export(trial, meeting.report_name(closed), out, pdf, private=closed)
    return provenance.split(status)
