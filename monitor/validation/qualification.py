"""Every reference value, recomputed on this installation."""

import platform
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata

from monitor.arrays import plain
from monitor.errors import Refusal
from monitor.planning.workers import Progress, check_workers, in_order, silent
from monitor.record import Record
from monitor.trial.record.software import software
from monitor.validation.check import Check, Kind, Status
from monitor.validation.groups import Group, checks_of, groups


class Result(Record):
    """A `Check` and its status. A number that is not finite is null.

    `note` gives the reason for a known disagreement, or the cause of a failure that the numbers do
    not show. The last three fields are null unless our own value is pinned.
    """

    topic: str
    group: str
    name: str
    source: str
    expected: float | None = None
    obtained: float | None = None
    tolerance: float | None = None
    at_most: bool = False
    status: Status
    note: str | None = None
    error_rate: bool = False
    disagreement_kind: Kind | None = None
    pinned: float | None = None
    pin_tolerance: float | None = None


class Qualification(Record):
    """`ok` means that nothing failed. The known disagreements are the sum of the two kinds."""

    ok: bool
    full: bool
    time: str
    platform: str
    versions: dict[str, str]
    passed: int
    failed: int
    known_disagreements: int
    source_differs: int
    exceeds_alpha: int
    checks: list[Result]


def _place(group: Group) -> dict[str, str]:
    return {"topic": group.__module__.rpartition(".")[2], "group": group.__name__}


def _result(place: dict[str, str], check: Check) -> Result:
    numbers = {key: float(getattr(check, key)) for key in ("expected", "obtained", "tolerance")}
    known = check.disagreement
    return Result(
        **place,
        **plain(numbers),
        name=check.name,
        source=check.source,
        at_most=check.at_most,
        status=check.status,
        note=known.reason if known and check.status == "known disagreement" else check.fault,
        error_rate=check.error_rate,
        disagreement_kind=known.kind if known else None,
        pinned=known.pinned if known else None,
        pin_tolerance=plain(check.pin_tolerance),
    )


def _broken(place: dict[str, str], error: Exception) -> Result:
    note = f"{type(error).__name__}: {error}"
    return Result(**place, name="Runs to its end", source="", status="fail", note=note)


def run_group(group: Group) -> list[Result]:
    """A group that raises, or checks nothing, fails. What it had checked by then is kept."""
    place, results = _place(group), list[Result]()
    try:
        for check in checks_of(group):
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
    done = 0
    try:
        for done, results in enumerate(in_order(run_group, found, workers), 1):
            progress("Recomputing reference values", done / len(found))
            yield from results
    except Refusal as error:  # a worker died, and the pool with it
        yield from (_broken(_place(group), error) for group in found[done:])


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
    kinds = Counter(c.disagreement_kind for c in checks if c.status == "known disagreement")
    return Qualification(
        ok=bool(checks) and not counts["fail"],
        full=full,
        time=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        platform=f"{platform.platform()}, {platform.python_implementation()}",
        versions=_versions(),
        passed=counts["pass"],
        failed=counts["fail"],
        known_disagreements=counts["known disagreement"],
        source_differs=kinds["source differs"],
        exceeds_alpha=kinds["exceeds alpha"],
        checks=checks,
    )
