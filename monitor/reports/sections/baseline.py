"""Who is in the trial: by arm in the closed session, and pooled in the open one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from monitor.endpoints.description import Spread
from monitor.reports import numbers
from monitor.reports.document import Block, Text
from monitor.reports.sections.common import NO_ROWS, last_by_arm, latest_progress
from monitor.reports.sections.outcomes import POOLED
from monitor.reports.tables import at_cutoff
from monitor.summaries.baseline import Characteristic
from monitor.trial.open_session import OpenStatus
from monitor.trial.results import Status
from monitor.wording.table import Table


def closed_baseline(status: Status) -> list[Block]:
    look = last_by_arm(status)
    if look is None or look.arms is None:
        return pooled_baseline(status)
    enrolled = {arm.label: arm.enrolled for arm in look.arms.arms}
    return _table(enrolled, look.arms.baseline, look.cutoff)


def pooled_baseline(status: Status | OpenStatus) -> list[Block]:
    progress = latest_progress(status)
    if progress is None:
        return [Text(NO_ROWS)]
    return _table({POOLED: progress.pooled.enrolled}, progress.pooled.baseline, progress.cutoff)


def _table(
    enrolled: Mapping[str, int], columns: Sequence[Characteristic], cutoff: date | None
) -> list[Block]:
    if not columns:
        return [Text("The spec names no baseline columns (data.baseline).")]
    header = "Characteristic", "", *(f"{arm} (n = {n:,})" for arm, n in enrolled.items())
    rows = [
        ("" if index else column.name, *row)
        for column in columns
        for index, row in enumerate(_rows(column))
    ]
    return [Table(f"All enrolled subjects{at_cutoff(cutoff)}", header, rows)]


def _rows(column: Characteristic) -> Iterator[tuple[str, ...]]:
    if column.numbers:
        names = "Mean (SD)", "Median (quartiles)", "Range"
        arms = (_spread(arm, _decimals(column.numbers)) for arm in column.numbers)
        yield from zip(names, *arms, strict=True)
    for level in column.levels or ():
        cells = zip(level.subjects, level.share, strict=True)
        name = "All rarer values" if level.name is None else level.name
        yield name, *(f"{n:,} ({numbers.percent(share)})" for n, share in cells)
    if any(column.missing):
        yield "Missing", *(f"{n:,}" for n in column.missing)


def _spread(values: Spread | None, decimals: int) -> tuple[str, ...]:
    if values is None:
        return (numbers.ABSENT,) * 3
    mean, sd, median, lower, upper, least, most = (
        numbers.effect(x) if x is None or abs(x) >= 1e9 else f"{x:,.{decimals}f}"
        for x in (values.mean, values.sd, values.median, *values.quartiles, *values.range)
    )
    return f"{mean} ({sd})", f"{median} ({lower} to {upper})", f"{least} to {most}"


def _decimals(arms: Sequence[Spread | None]) -> int:
    """Enough for two digits of the standard deviation, and the same in every arm."""
    sd = min((arm.sd for arm in arms if arm and arm.sd), default=1.0)
    return min(max(1 - math.floor(math.log10(sd)), 1), 12)
