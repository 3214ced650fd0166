"""Accounts and signatures."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import TrialPath
from monitor.cli.output import AsJson, answer, example
from monitor.reports.document import Text
from monitor.wording.table import Table

app = typer.Typer()
user = typer.Typer(no_args_is_help=True)
app.add_typer(
    user,
    name="user",
    help="Manage the accounts that sign in and sign.\n\nPasswords are asked for at a terminal. "
    "Otherwise each is read from a line of standard input.",
    epilog=example('monitor user add cgd.trial chair --role board --full-name "Board chair"'),
)

Name = Annotated[str, typer.Argument(help="The account's name.")]


def _password(prompt: str, twice: bool = False) -> str:
    if sys.stdin.isatty():
        return typer.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True)
    return sys.stdin.readline().rstrip("\r\n")


def _report(name: str, done: str, as_json: bool) -> None:
    answer({"name": name, "done": done}, as_json, Text(f"Account {name}: {done}."))


def _change(trial: Path, name: str, action: str, password: str | None = None) -> None:
    from monitor.trial.local import change_account

    change_account(trial, name, action, password)


@user.command(epilog=example('monitor user add cgd.trial chair --role board --full-name "Chair"'))
def add(
    trial: TrialPath,
    name: Name,
    role: Annotated[str, typer.Option(help="statistician, board, sponsor or auditor.")],
    full_name: Annotated[str | None, typer.Option(help="As signatures will show it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Add an account, with its own signing key."""
    from monitor.trial.local import add_account

    add_account(trial, name, role, _password("Password", twice=True), full_name)
    _report(name, "added", as_json)


@user.command("list", epilog=example("monitor user list cgd.trial"))
def list_accounts(trial: TrialPath, as_json: AsJson = False) -> None:
    """List the accounts."""
    from monitor.audit.store import TrialFile
    from monitor.trial.access.accounts import accounts
    from monitor.trial.record.integrity import read_state

    rows = []
    for account in accounts(read_state(TrialFile(trial))).values():
        state = "disabled" if account.disabled else "locked" if account.locked else "active"
        rows.append((account.name, account.full_name, account.role, state))
    fields = "name", "full_name", "role", "state"
    listed = {"accounts": [dict(zip(fields, row, strict=True)) for row in rows]}
    table = Table("Accounts", ("Name", "Full name", "Role", "State"), rows)
    none = Text("There are no accounts. Add one with `monitor user add`.")
    answer(listed, as_json, table if rows else none)


@user.command(epilog=example("monitor user password cgd.trial chair"))
def password(trial: TrialPath, name: Name, as_json: AsJson = False) -> None:
    """Change your own password, and with it your key."""
    from monitor.trial.access.session import change_password

    change_password(trial, name, _password("Password"), _password("New password", twice=True))
    _report(name, "password changed", as_json)


@user.command(epilog=example("monitor user reset cgd.trial chair"))
def reset(trial: TrialPath, name: Name, as_json: AsJson = False) -> None:
    """Set a new password and key. The old key stays sealed."""
    _change(trial, name, "reset", _password("New password", twice=True))
    _report(name, "password reset", as_json)


@user.command(epilog=example("monitor user unlock cgd.trial chair"))
def unlock(trial: TrialPath, name: Name, as_json: AsJson = False) -> None:
    """Lift a lock-out."""
    _change(trial, name, "unlock")
    _report(name, "unlocked", as_json)


@user.command(epilog=example("monitor user disable cgd.trial chair"))
def disable(trial: TrialPath, name: Name, as_json: AsJson = False) -> None:
    """Shut an account, until it is reset."""
    _change(trial, name, "disable")
    _report(name, "disabled", as_json)


@app.command(epilog=example("monitor sign cgd.trial 1 --user chair --meaning approval"))
def sign(
    trial: TrialPath,
    entry: Annotated[int, typer.Argument(help="The entry's number, as `log` lists it.")],
    name: Annotated[str, typer.Option("--user", help="Your account.")],
    meaning: Annotated[str, typer.Option(help="author, review or approval.")],
    as_json: AsJson = False,
) -> None:
    """Sign an entry with your personal key.

    The password is asked for at a terminal, or else read from standard input.
    """
    from monitor.reports.results import receipt
    from monitor.trial.access.session import sign_entry

    stamp = sign_entry(trial, entry, meaning.casefold(), name, _password("Password"))
    done = f"{stamp.actor} signed entry {entry} for {meaning} at {stamp.time}."
    answer(stamp, as_json, Text(done), *receipt(stamp))
