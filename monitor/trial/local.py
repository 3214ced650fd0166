"""Reports and accounts for the local user, who has the file and needs no account."""

from pathlib import Path

from monitor.audit.store import TrialFile
from monitor.errors import TrialFileError
from monitor.files import write_new
from monitor.trial.access.accounts import account_change, new_account
from monitor.trial.open_session import OpenStatus, read_open
from monitor.trial.record.integrity import intact, read_state
from monitor.trial.results import Status
from monitor.trial.views import ClosedView
from monitor.trial.workflow import PathLike, local_actor


def local_status(path: PathLike, closed: bool) -> Status | OpenStatus:
    state = read_state(TrialFile(path))
    return ClosedView(state, "page").status() if closed else read_open(state.opened)


def export(path: PathLike, what: str, out: Path | None, content: bytes, private: bool) -> None:
    """Log an export and write `out`, if there is one. Neither happens without the other."""
    written = None
    try:
        with TrialFile(path).writing() as trail:
            intact(trail)
            trail.append(local_actor(), "export", {"what": what})
            if out:
                write_new(out, content, private=private)
                written = out
    except TrialFileError:
        if written:
            written.unlink(missing_ok=True)
        raise


def add_account(path: PathLike, name: str, role: str, password: str, full_name: str | None) -> None:
    with TrialFile(path).writing() as trail:
        body = new_account(trail, intact(trail), name, role, password, full_name)
        trail.append(local_actor(), "account", body)


def change_account(path: PathLike, name: str, action: str, password: str | None = None) -> None:
    with TrialFile(path).writing() as trail:
        body = account_change(trail, intact(trail), name, action, password)
        trail.append(local_actor(), "account", body)
