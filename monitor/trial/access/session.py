"""A signed-in person's only way to a trial. The pages of the dashboard hold nothing else.

Every call reads the account anew, so disabling it or resetting its password ends the session.
"""

import time
from contextlib import AbstractContextManager
from typing import Any

from monitor.audit.store import TrialFile
from monitor.errors import Refusal
from monitor.trial.access import signatures
from monitor.trial.access.accounts import (
    Account,
    Denied,
    account_change,
    accounts,
    authenticate,
    wrong_password,
)
from monitor.trial.access.roles import may
from monitor.trial.log import read_log
from monitor.trial.open_session import OpenStatus, read_open
from monitor.trial.record.integrity import intact, read_state, understood
from monitor.trial.record.verify import verify
from monitor.trial.results import (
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
from monitor.trial.views import ClosedView, stamp
from monitor.trial.workflow import DataFile, PathLike, Trial, failing_plainly

IDLE_SECONDS = 15 * 60


class SignedOut(Denied):
    """The session is over, and the person must sign in again."""


def sign_in(
    path: PathLike, name: str, password: str, idle_seconds: float = IDLE_SECONDS
) -> "Session":
    with TrialFile(path).writing() as trail:
        found = authenticate(trail, intact(trail), name, password)
        if found is not None:
            trail.append(found[0].name, "sign_in", {"name": found[0].name})
    if found is None:
        raise wrong_password()
    return Session(path, found[0], idle_seconds)


def sign_entry(path: PathLike, entry: int, meaning: str, name: str, password: str) -> Stamp:
    """Sign an entry's hash. The password is asked for each time, as it alone unlocks the key."""
    with TrialFile(path).writing() as trail:
        state = intact(trail)
        signature = signatures.sign(trail, state, entry, meaning, name, password)
    if signature is None:
        raise wrong_password()
    return stamp(state, understood(signature, list(state.entries)))


def change_password(path: PathLike, name: str, password: str, new_password: str) -> None:
    with TrialFile(path).writing() as trail:
        state = intact(trail)
        found = authenticate(trail, state, name, password)
        if found is not None:
            body = account_change(trail, state, name, "password", new_password)
            trail.append(found[0].name, "account", body)
    if found is None:
        raise wrong_password()


class _AsSeen(Trial):
    """Takes a step only if none has been taken since the one that the person last saw."""

    _front_end = "page"

    def __init__(self, path: PathLike, actor: str, last_step: int) -> None:
        super().__init__(path)
        self._actor, self._last_step = actor, last_step

    def _admit(self, state: State, kind: str) -> None:
        if state.last_step != self._last_step:
            raise Refusal(
                "The trial has moved on since this page was drawn, so nothing more was recorded. "
                "Review where it stands now."
            )


class Session:
    """Steps take `after`, the `last_step()` that was on screen, so a second click is refused."""

    def __init__(self, path: PathLike, account: Account, idle_seconds: float) -> None:
        self.name, self.full_name, self.role = account.name, account.full_name, account.role
        self._file, self._key, self._idle_seconds = (
            TrialFile(path),
            account.public_key,
            idle_seconds,
        )
        self._active_at = time.time()  # the wall clock, which also runs while a laptop sleeps
        self._seen: State | None = None
        self._last_view: tuple[str, int] | None = None

    @property
    def expired(self) -> bool:
        """Asking does not count as activity."""
        return time.time() - self._active_at > self._idle_seconds

    def failing_plainly(self) -> AbstractContextManager[None]:
        return failing_plainly(self._file.path)

    def may(self, action: str) -> bool:
        return may(self.role, action, self._require("open"))

    def last_step(self) -> int:
        return self._require("open").last_step

    def open_status(self) -> OpenStatus:
        return read_open(self._require("open").opened)

    def closed_status(self, what: str, as_of: int | None = None) -> Status:
        """`what` names the page or report, for the log. `as_of` is an earlier entry's number."""
        if as_of is None:
            return ClosedView(self._log_view(what), "page").status()
        state = self._log_view(f"{what}, as of entry {as_of}")
        return ClosedView(state, "page").status_as_of(as_of)

    def log(self) -> list[LogEntry]:
        state = self._require("trail")
        closed = may(self.role, "closed", state)
        return read_log(self._log_view("audit trail") if closed else state.opened)

    def verify(self, *receipts: str) -> Verification:
        return verify(self._file, receipts, may(self.role, "closed", self._require("trail")))

    def log_export(self, what: str, closed: bool) -> None:
        self._require("closed" if closed else "open")
        with self._file.writing() as trail:
            intact(trail, self._seen)
            trail.append(self.name, "export", {"what": what})

    def check(self, data: DataFile, **options: Any) -> Progress:
        """Takes the options of `Trial.check`."""
        self._require("look")
        return Trial(self._file.path).check(data, **options)

    def look(self, after: int, data: "DataFile | None" = None, **options: Any) -> Look:
        """Takes the options of `Trial.look`."""
        return self._acting("look", after).look(data, **options)

    def review_safety(
        self, after: int, data: DataFile, adverse_events: "DataFile | None" = None, **options: Any
    ) -> SafetyReview:
        return self._acting("look", after).review_safety(data, adverse_events, **options)

    def decide(self, after: int, decision: str, reason: str) -> Decision:
        return self._acting("decide", after).decide(decision, reason)

    def sign(self, entry: int, meaning: str, password: str) -> Stamp:
        self._require("open")
        return sign_entry(self._file.path, entry, meaning, self.name, password)

    def _acting(self, action: str, after: int) -> Trial:
        self._require(action)
        return _AsSeen(self._file.path, self.name, after)

    def _log_view(self, what: str) -> State:
        """Logged before it is shown. Redrawing the same page is not a new view."""
        state = self._require("closed")
        if self._last_view != (what, state.last_step):
            with self._file.writing() as trail:
                state = intact(trail, state)
                view = trail.append(self.name, "view", {"what": what})
            state = state.plus(understood(view, list(state.entries)))
            self._last_view = what, state.last_step
        return state

    def _require(self, action: str) -> State:
        if self.expired:
            raise SignedOut("You were signed out after being idle. Sign in again.")
        state = self._seen = read_state(self._file, self._seen)
        account = accounts(state).get(self.name)
        if not account or account.disabled or account.locked or account.public_key != self._key:
            raise SignedOut("Your account has changed. Sign in again.")
        self._active_at = time.time()
        if not may(self.role, action, state):
            raise Denied(f"This is not open to the {self.role}.")
        return state
