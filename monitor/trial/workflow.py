"""The public face of a trial. The command line and the dashboard both go through it."""

import getpass
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any, ClassVar, TypeAlias

from monitor.audit.chain import VERSION, Entry
from monitor.audit.store import TrialFile, now
from monitor.data import Source
from monitor.errors import Refusal, TrialFileError
from monitor.notice import FrontEnd, Notice
from monitor.spec import read_spec
from monitor.text import printable
from monitor.trial.files import DataFile as DataFile
from monitor.trial.files import Offer, choose, offer
from monitor.trial.log import read_log
from monitor.trial.record.bodies import (
    DecisionRequest,
    LookRequest,
    Purpose,
    Request,
    SpecRequest,
    StepBody,
)
from monitor.trial.record.entries import Recorded
from monitor.trial.record.integrity import intact, read_state, understood
from monitor.trial.record.replay import same_build
from monitor.trial.record.writing import refusal_parts, step_parts
from monitor.trial.results import (
    Amendment,
    Check,
    Decision,
    LogEntry,
    Look,
    SafetyReview,
    Stamp,
    Status,
    Verification,
)
from monitor.trial.state import State
from monitor.trial.steps.inputs import Archive, Inputs
from monitor.trial.steps.reviews import check_data
from monitor.trial.views import ClosedView, stamp

PathLike: TypeAlias = str | os.PathLike[str]
Day: TypeAlias = date | str | None


def local_actor() -> str:
    """The operating system's user. The colon keeps it apart from every account's name."""
    try:
        return f"local:{printable(getpass.getuser())}"
    except (OSError, KeyError, ImportError):
        return "local:unknown"


@contextmanager
def failing_plainly(path: PathLike) -> Iterator[None]:
    """A forged entry can fit its schema and still hold values that make no sense.

    So a crash is explained by verifying. Only if this build wrote and vouches for every value is it
    a programming error, and left as one.
    """
    try:
        yield
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        found, cause = Trial(path).verify(), type(error).__name__
        if found.problem:
            raise TrialFileError(
                Notice("unusable_and_unverified", problem=found.problem)
            ) from error
        if all(map(same_build, read_state(TrialFile(path)).holding(StepBody))):
            raise
        raise TrialFileError(Notice("unusable_though_verified", cause=cause)) from error


def lock(spec: PathLike, path: PathLike) -> "Trial":
    """Freeze a spec and its plan in a new trial file. An existing file is never overwritten."""
    TrialFile(path).create(local_actor(), "lock", _lock_body(spec))
    return Trial(path)


def _lock_body(spec: PathLike) -> dict[str, Any]:
    inputs = Inputs(SpecRequest(spec=read_spec(spec)[1]), {}, now(), _no_archive)
    return step_parts(State([]), "lock", inputs)[0]


class Trial:
    """A locked trial. A table of data is a file's path or a DataFrame; a date may be ISO text.

    `data` may also be a folder or a zip, from which the spec's tables choose their files.
    What cannot be done raises `Refusal`. What is returned has been committed to the trail.
    """

    _front_end: ClassVar[FrontEnd] = "terminal"

    def __init__(self, path: PathLike) -> None:
        self._file, self._actor = TrialFile(path), local_actor()

    def check(
        self,
        data: DataFile,
        *,
        cutoff: Day = None,
        arms: "DataFile | None" = None,
        adverse_events: "DataFile | None" = None,
        labs: "DataFile | None" = None,
        target: float | None = None,
    ) -> Check:
        """Data problems, pooled progress, and when `target` or the next planned look is due.

        It is blinded, spends nothing and records nothing.
        """
        offered = offer(data, arms, adverse_events, labs)
        with self._file.reading() as trail:
            return _check(intact(trail), offered, cutoff, target, trail.file)

    def look(
        self,
        data: "DataFile | None" = None,
        *,
        cutoff: Day = None,
        final: bool = False,
        reason: str | None = None,
        arms: "DataFile | None" = None,
        adverse_events: "DataFile | None" = None,
        labs: "DataFile | None" = None,
        overrun: bool = False,
        z: float | None = None,
        information: float | None = None,
        estimate: float | None = None,
        se: float | None = None,
    ) -> Look:
        """Unblind, apply the rule, and record the result. There is no dry run.

        Give `data`, or a statistic computed elsewhere: `z` (positive when it favours treatment)
        with `information`, or `estimate` with `se`. `arms` is a separate subject file or list.
        `overrun` analyses data that came after the trial stopped.
        """
        given: dict[Any, float | None]
        given = {"z": z, "information": information, "estimate": estimate, "se": se}
        # The step checks the values, so that a refusal is recorded.
        request = LookRequest.model_construct(
            cutoff=_day(cutoff),
            final=bool(final),
            overrun=bool(overrun),
            reason=reason,
            statistic={name: float(value) for name, value in given.items() if value is not None},
        )
        files = offer(data, arms, adverse_events, labs)
        view, entry = self._record("look", request, files)
        return view.look(entry)

    def review_safety(
        self,
        data: DataFile,
        adverse_events: "DataFile | None" = None,
        *,
        cutoff: Day = None,
        arms: "DataFile | None" = None,
        labs: "DataFile | None" = None,
    ) -> SafetyReview:
        """Record adverse events by arm. It spends no alpha and shows no efficacy."""
        files = offer(data, arms, adverse_events, labs)
        view, entry = self._record("safety", Request(cutoff=_day(cutoff)), files)
        return view.safety_review(entry)

    def decide(self, decision: str, reason: str) -> Decision:
        """Record the board's decision: continue, modify, pause or stop."""
        choice: Any = decision.strip().casefold()
        request = DecisionRequest.model_construct(decision=choice, reason=reason)
        view, entry = self._record("decision", request)
        return view.decision(entry)

    def amend(self, spec: PathLike, reason: str) -> Amendment:
        """Record a new spec, unless it would alter error spent or the test after unblinding."""
        request = SpecRequest.model_construct(spec=read_spec(spec)[1], reason=reason)
        view, entry = self._record("amendment", request)
        return view.amendment(entry)

    def release(self, reason: str) -> Stamp:
        """Open an ended trial's closed entries to its auditors."""
        view, entry = self._record("release", Request.model_construct(reason=reason))
        return stamp(view.state, entry)

    def status(self) -> Status:
        """Everything recorded so far. It is unblinded."""
        with failing_plainly(self._file.path):
            return ClosedView(self._state(), self._front_end).status()

    def log(self, *, closed: bool = False) -> list[LogEntry]:
        """The audit trail. `closed` includes the bodies that hold unblinded results."""
        state = self._state()
        return read_log(state if closed else state.opened)

    def verify(self, receipt: str | Iterable[str] | None = None) -> Verification:
        """Check the record's integrity against each receipt given, and recompute every step."""
        from monitor.trial.record.verify import verify

        return verify(self._file, [receipt] if isinstance(receipt, str) else list(receipt or ()))

    def _state(self) -> State:
        return read_state(self._file)

    def _admit(self, state: State, kind: str) -> None:
        """Called inside the transaction, before a step. A subclass may refuse the step here."""

    def _record(
        self, kind: str, request: Request, offered: Offer | None = None
    ) -> tuple[ClosedView, Recorded[Any]]:
        refusal = None
        with self._file.writing() as trail:
            state = intact(trail)
            self._admit(state, kind)
            files = _files_for(state, kind, offered) if offered else {}
            inputs = Inputs(request, files, trail.time, trail.file)
            try:
                parts = step_parts(state, kind, inputs, trail)
            except TrialFileError:
                raise
            except Refusal as error:
                refusal, kind, parts = error, "refusal", refusal_parts(state, kind, inputs, error)
            # Read back before it is committed, so that no unreadable entry can be.
            entry = understood(trail.append(self._actor, kind, *parts), list(state.entries))
        if refusal is not None:
            raise refusal
        return ClosedView(state.plus(entry), self._front_end), entry


def check_spec(
    spec: PathLike,
    data: DataFile,
    *,
    cutoff: Day = None,
    target: float | None = None,
    **more: "DataFile | None",
) -> Check:
    """`Trial.check` for a spec that is not locked yet, so that its columns can be tried."""
    lock = Entry.following(None, now(), "", "lock", _lock_body(spec) | {"version": VERSION})
    return _check(State([understood(lock, [])]), offer(data, **more), cutoff, target, _no_archive)


def _check(
    state: State, offered: Offer, cutoff: Day, target: float | None, archive: Archive
) -> Check:
    chosen = choose(state.spec, offered, checking=True)
    inputs = Inputs(Request(cutoff=_day(cutoff)), chosen.files, now(), archive)
    return check_data(state, inputs, target, chosen.unread)


def _files_for(state: State, kind: str, offered: Offer) -> dict[Purpose, Source]:
    running = kind == "look" and state.stage != "ended"
    blinded = running and state.rule.is_blinded(state.plan, state.history)
    return choose(state.spec, offered, blinded=blinded).files


def _no_archive(file: object) -> bytes:
    return b""


def _day(day: Day) -> date | None:
    if isinstance(day, str):
        try:
            day = date.fromisoformat(day.strip())
        except ValueError:
            raise Refusal(f"The cut-off '{day}' is not a date. Write it as YYYY-MM-DD.") from None
    return day.date() if isinstance(day, datetime) else day
