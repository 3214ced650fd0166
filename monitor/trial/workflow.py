"""The public face of a trial. The command line and the dashboard both go through it."""

import getpass
import os
from collections.abc import Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, TypeAlias

from monitor.audit.chain import Entry, checked, sha256
from monitor.audit.store import FORMAT, TrialFile, now
from monitor.data import Source
from monitor.errors import Refusal, TrialFileError
from monitor.spec import read_spec
from monitor.text import printable
from monitor.trial import reading
from monitor.trial.record.software import software
from monitor.trial.results import (
    Amendment,
    Decision,
    LogEntry,
    Look,
    Progress,
    SafetyReview,
    Stamp,
    Status,
    Verification,
)
from monitor.trial.state import State
from monitor.trial.steps import STEPS
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.protocol import lock_result
from monitor.trial.steps.reviews import check_data

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike: TypeAlias = str | os.PathLike[str]
Table: TypeAlias = "PathLike | DataFrame | Source"
Day: TypeAlias = date | str | None


def local_actor() -> str:
    """The operating system's user. The colon keeps it apart from every account's name."""
    try:
        return f"local:{printable(getpass.getuser())}"
    except (OSError, KeyError, ImportError):
        return "local:unknown"


def lock(spec: PathLike, path: PathLike) -> "Trial":
    """Freeze a spec and its plan in a new trial file. An existing file is never overwritten."""
    TrialFile(path).create(local_actor(), "lock", _lock_body(spec))
    return Trial(path)


def _lock_body(spec: PathLike) -> dict[str, Any]:
    _, text = read_spec(spec)
    body = {"request": {"spec": text}, "result": lock_result(text), "software": software()}
    return body | {"format": FORMAT}


class Trial:
    """A locked trial. A table of data is a file's path or a DataFrame; a date may be ISO text.

    What cannot be done raises `Refusal`. What is returned has been committed to the trail.
    """

    def __init__(self, path: PathLike) -> None:
        self._file, self._actor = TrialFile(path), local_actor()

    def check(
        self,
        data: Table,
        *,
        cutoff: Day = None,
        arms: "Table | None" = None,
        adverse_events: "Table | None" = None,
        target: float | None = None,
    ) -> Progress:
        """Data problems, pooled progress, and when `target` or the next planned look is due.

        It is blinded, spends nothing and records nothing.
        """
        files = _sources(data=data, arms=arms, adverse_events=adverse_events)
        return check_data(self._state(), _unrecorded(cutoff, files), target)

    def look(
        self,
        data: "Table | None" = None,
        *,
        cutoff: Day = None,
        final: bool = False,
        reason: str | None = None,
        arms: "Table | None" = None,
        adverse_events: "Table | None" = None,
        overrun: bool = False,
        z: float | None = None,
        information: float | None = None,
        estimate: float | None = None,
        se: float | None = None,
    ) -> Look:
        """Unblind, apply the rule, and record the result. There is no dry run.

        Give `data`, or a statistic computed elsewhere: `z` (positive when it favours treatment)
        with `information`, or `estimate` with `se`. `arms` is a separate randomisation list.
        `overrun` analyses data that came after the trial stopped.
        """
        given = {"z": z, "information": information, "estimate": estimate, "se": se}
        request = {
            "cutoff": _iso(cutoff),
            "final": bool(final),
            "overrun": bool(overrun),
            "reason": reason,
            "statistic": {name: float(value) for name, value in given.items() if value is not None},
        }
        files = _sources(data=data, arms=arms, adverse_events=adverse_events)
        return reading.read_look(*self._record("look", request, files))

    def review_safety(
        self, data: Table, adverse_events: Table, *, cutoff: Day = None, arms: "Table | None" = None
    ) -> SafetyReview:
        """Record adverse events by arm. It spends no alpha and shows no efficacy."""
        files = _sources(data=data, arms=arms, adverse_events=adverse_events)
        return reading.read_safety(*self._record("safety", {"cutoff": _iso(cutoff)}, files))

    def decide(self, decision: str, reason: str) -> Decision:
        """Record the board's decision: continue, modify, pause or stop."""
        request = {"decision": decision.strip().casefold(), "reason": reason}
        return reading.read_decision(*self._record("decision", request))

    def amend(self, spec: PathLike, reason: str) -> Amendment:
        """Record a new spec, unless it would alter error spent or the test after unblinding."""
        request = {"spec": read_spec(spec)[1], "reason": reason}
        return reading.read_amendment(*self._record("amendment", request))

    def release(self, reason: str) -> Stamp:
        """Open an ended trial's closed entries to its auditors."""
        return Stamp(**reading.stamp(*self._record("release", {"reason": reason})))

    def status(self) -> Status:
        """Everything recorded so far. It is unblinded."""
        return reading.read_status(self._state())

    def log(self, *, closed: bool = False) -> list[LogEntry]:
        """The audit trail. `closed` includes the bodies that hold unblinded results."""
        return reading.read_log(self._state(), closed)

    def verify(self, receipt: str | None = None) -> Verification:
        """Check the record's integrity, and recompute every look from the archived bytes."""
        from monitor.trial.record.verify import verify

        return verify(self._file, receipt)

    def _state(self) -> State:
        return read_state(self._file)

    def _admit(self, state: State, kind: str) -> None:
        """Called inside the transaction, before a step. A subclass may refuse the step here."""

    def _record(
        self, kind: str, request: dict[str, Any], files: Mapping[str, Source] | None = None
    ) -> tuple[State, Entry]:
        files, refusal = files or {}, None
        with self._file.writing() as trail:
            state, inputs = State(trail.entries), Inputs(request, files, trail.time, trail.file)
            self._admit(state, kind)
            try:
                result = STEPS[kind](state, inputs)
            except TrialFileError:
                raise
            except Refusal as error:
                refusal = error
                entry = trail.append(self._actor, "refusal", _refusal_body(kind, inputs, error))
            else:
                body = {
                    "request": request,
                    "files": {
                        use: trail.archive(printable(f.name), f.content) for use, f in files.items()
                    },
                    "reading": inputs.reading,
                    "result": result,
                    "software": software(),
                    "seed": getattr(state.spec.design, "seed", None),
                }
                entry = trail.append(self._actor, kind, body)
        if refusal is not None:
            raise refusal
        return State(trail.entries), entry


class Unlocked(Trial):
    """A spec as if it had just been locked, so that its columns can be tried with `check`."""

    def _state(self) -> State:
        return State([Entry.following(None, now(), "", "lock", _lock_body(self._file.path))])


def _unrecorded(cutoff: Day, files: Mapping[str, Source]) -> Inputs:
    return Inputs({"cutoff": _iso(cutoff)}, files, now(), lambda entry, purpose: b"")


def read_state(file: TrialFile) -> State:
    with file.reading() as trail:
        return State(list(checked(trail.entries)))


def _refusal_body(kind: str, inputs: Inputs, refusal: Refusal) -> dict[str, Any]:
    """The message's later lines quote subjects' rows, which stay out of the entries."""
    return {
        "step": kind,
        "cause": printable(str(refusal).partition("\n")[0]),
        "cutoff": inputs.request.get("cutoff"),
        "offered": {use: sha256(file.content) for use, file in inputs.files.items()},
    }


def _sources(**tables: "Table | None") -> dict[str, Source]:
    sources = {}
    for use, table in tables.items():
        if isinstance(table, str | os.PathLike):
            sources[use] = Source.from_path(table)
        elif table is not None:
            sources[use] = table if isinstance(table, Source) else Source.from_frame(table)
    return sources


def _iso(day: Day) -> str | None:
    if isinstance(day, str):
        try:
            day = date.fromisoformat(day.strip())
        except ValueError:
            raise Refusal(f"The cut-off '{day}' is not a date. Write it as YYYY-MM-DD.") from None
    return None if day is None else (day.date() if isinstance(day, datetime) else day).isoformat()
