"""Every reference value, recomputed on this installation."""

import platform
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata

from monitor.arrays import plain
from monitor.planning.workers import Progress, check_workers, in_order, silent
from monitor.record import Record
from monitor.trial.record.software import software
from monitor.validation.check import Check, Group, groups


class Result(Record):
    """A `Check` and its status. A number that is not finite is null.

    `note` gives the reason for a known disagreement, or the error that stopped a group.
    """

    topic: str
    group: str
    name: str
    source: str
    expected: float | None = None
    obtained: float | None = None
    tolerance: float | None = None
    at_most: bool = False
    status: str
    note: str | None = None


class Qualification(Record):
    """`ok` means that nothing failed. Known disagreements do not count against it."""

    ok: bool
    full: bool
    time: str
    platform: str
    versions: dict[str, str]
    passed: int
    failed: int
    known_disagreements: int
    checks: list[Result]


def _place(group: Group) -> dict[str, str]:
    function = getattr(group, "func", group)  # a group may be a partial
    return {"topic": function.__module__.rpartition(".")[2], "group": function.__name__}


def _result(place: dict[str, str], check: Check) -> Result:
    numbers = {key: float(getattr(check, key)) for key in ("expected", "obtained", "tolerance")}
    # No quarrel with a source explains a value that could not be computed.
    status = "fail" if None in plain(numbers).values() else check.status
    return Result(
        **place,
        **plain(numbers),
        name=check.name,
        source=check.source,
        at_most=check.at_most,
        status=status,
        note=check.disagreement if status == "known disagreement" else None,
    )


def _broken(place: dict[str, str], error: Exception) -> Result:
    note = f"{type(error).__name__}: {error}"
    return Result(**place, name="Runs to its end", source="", status="fail", note=note)


def run_group(group: Group) -> list[Result]:
    """A group that raises, or checks nothing, fails. What it had checked by then is kept."""
    place, results = _place(group), list[Result]()
    try:
        for check in group():
            results.append(_result(place, check))
        if not results:
            raise LookupError("it checked nothing")
    except Exception as error:
        results.append(_broken(place, error))
    return results


def _results(full: bool, workers: int, progress: Progress) -> Iterator[Result]:
    try:
        found = groups(full)
    except Exception as error:
        yield _broken({"topic": "references", "group": "import"}, error)
        return
    for done, results in enumerate(in_order(run_group, found, workers), 1):
        progress("Recomputing reference values", done / len(found))
        yield from results


def _versions() -> dict[str, str]:
    """Of this package, and of each library that it needs."""
    versions = dict(software())
    with suppress(metadata.PackageNotFoundError):  # a checkout need not be installed
        for requirement in metadata.requires("trial-monitor") or []:
            if "extra ==" not in requirement:
                name = re.split(r"[^\w.-]", requirement)[0]
                versions[name] = next(
                    (d.version for d in metadata.distributions(name=name)), "missing"
                )
    return versions


def qualify(full: bool = False, workers: int = 1, progress: Progress = silent) -> Qualification:
    check_workers(workers)
    checks = list(_results(full, workers, progress))
    counts = Counter(check.status for check in checks)
    return Qualification(
        ok=bool(checks) and not counts["fail"],
        full=full,
        time=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        platform=f"{platform.platform()}, {platform.python_implementation()}",
        versions=_versions(),
        passed=counts["pass"],
        failed=counts["fail"],
        known_disagreements=counts["known disagreement"],
        checks=checks,
    )
