"""The qualification report, from what `monitor validate --json` prints."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from monitor.reports import numbers
from monitor.reports.document import Block, Document, Headline, Section, Text
from monitor.text import plural
from monitor.wording.table import Table

Fields: TypeAlias = Mapping[str, Any]

_SCOPE = (
    "Each check recomputes, with this installation's code and libraries, a value from a paper, "
    "from other software or from an independent derivation. It passes when the two differ by no "
    'more than the tolerance; where the expected value says "at most", only an excess counts. A '
    "known disagreement is outside its tolerance for a stated reason, and does not fail the run. "
    "The checks cover the statistics. They do not validate a trial's data or procedures."
)


def _grouped(checks: Iterable[Fields], key: Callable[[Fields], str]) -> dict[str, list[Fields]]:
    found: dict[str, list[Fields]] = {}
    for check in checks:
        found.setdefault(key(check), []).append(check)
    return found


def _number(value: float | None, tolerance: float | None) -> str:
    """With enough digits to see whether it is within the tolerance."""
    if value is None:
        return numbers.ABSENT
    needed = (
        math.ceil(math.log10(abs(value)) - math.log10(tolerance)) + 2 if value and tolerance else 10
    )
    return f"{value:.{min(max(needed, 4), 15)}g}"


def _values(check: Fields) -> list[str]:
    tolerance = check["tolerance"]
    return [
        ("at most " if check["at_most"] else "") + _number(check["expected"], tolerance),
        _number(check["obtained"], tolerance),
        numbers.ABSENT if tolerance is None else f"{tolerance:.3g}",
    ]


def _table(title: str, checks: Sequence[Fields]) -> Table:
    rows = [[check["name"], *_values(check), check["status"]] for check in checks]
    return Table(title, ("Check", "Expected", "Obtained", "Tolerance", "Status"), rows)


def with_status(found: Fields, status: str) -> list[Fields]:
    return [check for check in found["checks"] if check["status"] == status]


def headline(found: Fields) -> Headline:
    detail = (
        f"{plural(len(found['checks']), 'check')}: {found['passed']:,} passed, "
        f"{found['failed']:,} failed, {plural(found['known_disagreements'], 'known disagreement')}."
    )
    if found["ok"]:
        return Headline("This installation passed.", detail, "good")
    return Headline("This installation FAILED. Do not use it for a trial.", detail, "bad")


def topics_table(found: Fields) -> Table:
    rows = []
    for topic, checks in _grouped(found["checks"], lambda check: check["topic"]).items():
        counts = Counter(check["status"] for check in checks)
        rows.append([topic, *(f"{counts[s]:,}" for s in ("pass", "fail", "known disagreement"))])
    return Table("Checks by topic", ("Topic", "Passed", "Failed", "Known disagreements"), rows)


def failure_line(check: Fields) -> str:
    place = f"{check['topic']}.{check['group']}, {check['name']}"
    if check["note"]:
        return f"{place}: {check['note']}"
    expected, obtained, tolerance = _values(check)
    return (
        f"{place}: expected {expected} within {tolerance}, obtained {obtained} ({check['source']})"
    )


def disagreements(found: Fields) -> dict[str, list[Fields]]:
    """By their reasons."""
    return _grouped(with_status(found, "known disagreement"), lambda check: check["note"])


def _by_source(checks: Iterable[Fields]) -> list[Block]:
    sourced = _grouped(checks, lambda check: check["source"])
    return [_table(source and f"Source: {source}", some) for source, some in sourced.items()]


def qualification_report(found: Fields) -> Document:
    command = "monitor validate" + (" --full" if found["full"] else "")
    run = [("Date (UTC)", found["time"]), ("Command", command), ("Platform", found["platform"])]
    installation = Table("Installation", ("Item", "Value"), [*run, *found["versions"].items()])
    failures = [Text(failure_line(check), "warning") for check in with_status(found, "fail")]
    known = [
        block
        for reason, checks in disagreements(found).items()
        for block in (*_by_source(checks), Text(reason, "warning"))
    ]
    sections = [
        Section("Result", [headline(found), Text(_SCOPE), topics_table(found)], [installation]),
        Section("Failures", failures or [Text("None.")]),
        Section("Known disagreements", known or [Text("None.")]),
    ]
    for topic, checks in _grouped(found["checks"], lambda check: check["topic"]).items():
        sections.append(Section(f"Checks: {topic}", _by_source(checks)))
    name = f"trial-monitor {found['versions']['trial-monitor']}"
    return Document(
        title="Qualification report",
        banner="PASSED" if found["ok"] else "FAILED",
        sections=sections,
        subtitle=name,
        footer=f"{name}, {found['time']}",
    )
