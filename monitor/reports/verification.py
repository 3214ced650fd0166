"""What a verification found, for the terminal and the dashboard."""

from monitor.reports.document import Block, Headline, Text, Tone
from monitor.trial.results import ErratumFound, Verification
from monitor.wording.table import Table

_MOST_VALUES = 12


def verification(found: Verification) -> list[Block]:
    doubtful = any(erratum.changes_recommendation for erratum in found.errata)
    tone: Tone = "bad" if not found.ok else "caution" if doubtful else "good"
    blocks: list[Block] = [Headline(found.headline, "", tone)]
    for problem in found.problems:
        blocks += [Text(line) for line in (problem.problem, problem.detail) if line]
    blocks += map(Text, found.notes)
    for erratum in found.errata:
        blocks += _erratum(erratum)
    return blocks


def _erratum(found: ErratumFound) -> list[Block]:
    rows = [(one.field, _shown(one.recorded), _shown(one.corrected)) for one in found.values]
    more = len(rows) - _MOST_VALUES
    return [
        Table(
            f"Erratum {found.number}, entry {found.entry}",
            ("Field", "Recorded", "Corrected"),
            [*rows[:_MOST_VALUES], *([(f"and {more} more", "", "")] if more > 0 else [])],
        ),
        Text(f"{found.fault} Releases with the fault: {found.releases}."),
    ]


def _shown(value: object) -> str:
    return "none" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
