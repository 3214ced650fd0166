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
    "known disagreement is outside its tolerance for a stated reason. Our own value is then "
    "pinned, and the check fails if that value moves. "
    "The checks cover the statistics. They do not validate a trial's data or procedures."
)
# For each kind of known disagreement, its heading and what it means.
KINDS = {
    "exceeds alpha": (
        "Exceeds alpha",
        "In these designs the simulated type I error is above alpha. They are limits of this "
        "software's methods: simulate a design that resembles one before relying on it.",
    ),
    "source differs": (
        "The source differs",
        "These printed figures could not be reproduced. Nothing was tuned to them.",
    ),
}


def _grouped(checks: Iterable[Fields], key: str) -> dict[str, list[Fields]]:
    found: dict[str, list[Fields]] = {}
    for check in checks:
        found.setdefault(check[key], []).append(check)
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


def _outcome(check: Fields) -> str:
    """The status, with a known disagreement named by its kind."""
    known = check["status"] == "known disagreement"
    return check["disagreement_kind"] if known else check["status"]


def _pin(check: Fields) -> str:
    return f"{check['pinned']:g} within {check['pin_tolerance']:.2g}"


def with_status(found: Fields, status: str) -> list[Fields]:
    return [check for check in found["checks"] if check["status"] == status]


def headline(found: Fields) -> Headline:
    detail = (
        f"{plural(len(found['checks']), 'check')}: {found['passed']:,} passed, "
        f"{found['failed']:,} failed, {plural(found['known_disagreements'], 'known disagreement')} "
        f"(exceeds alpha: {found['exceeds_alpha']:,}; "
        f"the source differs: {found['source_differs']:,})."
    )
    if found["ok"]:
        return Headline("This installation passed.", detail, "good")
    return Headline("This installation FAILED. Do not use it for a trial.", detail, "bad")


def topics_table(found: Fields) -> Table:
    rows = []
    for topic, checks in _grouped(found["checks"], "topic").items():
        counts = Counter(map(_outcome, checks))
        rows.append([topic, *(f"{counts[outcome]:,}" for outcome in ("pass", "fail", *KINDS))])
    header = "Topic", "Passed", "Failed", *(heading for heading, _ in KINDS.values())
    return Table("Checks by topic", header, rows)


def failure_line(check: Fields) -> str:
    place = f"{check['topic']}.{check['group']}, {check['name']}"
    if check["note"]:
        return f"{place}: {check['note']}"
    expected, obtained, tolerance = _values(check)
    wanted = f"{expected} within {tolerance}"
    if check["pin_tolerance"] is not None:
        wanted = f"our pinned value, {_pin(check)}"
    return f"{place}: expected {wanted}, obtained {obtained} ({check['source']})"


def disagreements(found: Fields, kind: str) -> dict[str, list[Fields]]:
    """By their reasons."""
    known = (check for check in found["checks"] if _outcome(check) == kind)
    return _grouped(known, "note")


def disagreement_line(reason: str, checks: Sequence[Fields]) -> str:
    """The one that is furthest outside its tolerance stands for them all."""
    worst = max(checks, key=lambda c: abs(c["obtained"] - c["expected"]) / (c["tolerance"] or 1))
    others = f", and {plural(len(checks) - 1, 'other')}" if checks[1:] else ""
    expected, obtained, _ = _values(worst)
    return f"{worst['name']} is {obtained} for {expected} ({worst['source']}){others}. {reason}"


def _by_source(checks: Iterable[Fields], last: str, cell: Callable[[Fields], str]) -> list[Block]:
    """A table for each source. `last` and `cell` give its last column."""
    return [
        Table(
            source and f"Source: {source}",
            ("Check", "Expected", "Obtained", "Tolerance", last),
            [[check["name"], *_values(check), cell(check)] for check in some],
        )
        for source, some in _grouped(checks, "source").items()
    ]


def _known_section(found: Fields, kind: str) -> Section:
    heading, meaning = KINDS[kind]
    blocks: list[Block] = []
    for reason, checks in disagreements(found, kind).items():
        # A page may break between the tables and their reason.
        why = Text(f"Reason for the above: {reason}", "warning")
        blocks += [*_by_source(checks, "Pinned at", _pin), why]
    none = "None." if found["full"] else "None in this run, which leaves out the long simulations."
    return Section(heading, [Text(meaning if blocks else none), *blocks])


def qualification_report(found: Fields) -> Document:
    command = "monitor validate" + (" --full" if found["full"] else "")
    run = [("Date (UTC)", found["time"]), ("Command", command), ("Platform", found["platform"])]
    installation = Table("Installation", ("Item", "Value"), [*run, *found["versions"].items()])
    failures = [Text(failure_line(check), "warning") for check in with_status(found, "fail")]
    sections = [
        Section("Result", [headline(found), Text(_SCOPE), topics_table(found)], [installation]),
        Section("Failures", failures or [Text("None.")]),
        *(_known_section(found, kind) for kind in KINDS),
    ]
    for topic, checks in _grouped(found["checks"], "topic").items():
        sections.append(Section(f"Checks: {topic}", _by_source(checks, "Status", _outcome)))
    name = f"trial-monitor {found['versions']['trial-monitor']}"
    return Document(
        title="Qualification report",
        banner="PASSED" if found["ok"] else "FAILED",
        sections=sections,
        subtitle=name,
        footer=f"{name}, {found['time']}",
    )
