"""Accounts. They live in the trail like everything else, so a changed role cannot go unseen."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, get_args

from monitor.audit.bodies import AccountBody, ArchivedFile, SignatureBody, SignInBody
from monitor.audit.store import Transaction
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.spec.board import Role
from monitor.text import did_you_mean
from monitor.trial.record.entries import Recorded
from monitor.trial.state import OpenState

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

MOST_FAILURES = 5
LEAST_PASSWORD = 12


class Denied(Refusal):
    """The person is not signed in, or their role does not allow this."""


@dataclass(frozen=True)
class Account:
    name: str
    full_name: str
    role: str
    public_key: str
    # The private key, under its owner's password.
    key_file: ArchivedFile
    disabled: bool = False
    failures: int = 0

    @property
    def locked(self) -> bool:
        return self.failures >= MOST_FAILURES


def accounts(state: OpenState) -> dict[str, Account]:
    found: dict[str, Account] = {}
    for entry in state.entries:
        apply_entry(found, entry)
    return found


def apply_entry(known: dict[str, Account], entry: Recorded[Any]) -> bool:
    """Bring the accounts up to this entry. False if it makes no sense for them."""
    body = entry.body
    if not isinstance(body, AccountBody | SignInBody | SignatureBody):
        return True
    account, failed = known.get(body.name or ""), entry.kind == "sign_in_failure"
    if isinstance(body, AccountBody):
        account = _changed(account, body)
    elif account:
        account = replace(account, failures=account.failures + 1 if failed else 0)
    if account:
        known[account.name] = account
    return account is not None or failed


def _changed(account: Account | None, body: AccountBody) -> Account | None:
    key = body.files.get("key")
    if body.action in ("disable", "unlock"):
        disabling = body.action == "disable"
        return account and replace(account, disabled=account.disabled or disabling, failures=0)
    if not (body.public_key and key):
        return None
    if body.action != "add":
        return account and Account(body.name, account.full_name, account.role, body.public_key, key)
    if account or not (body.full_name and body.role and body.role in get_args(Role)):
        return None
    return Account(body.name, body.full_name, body.role, body.public_key, key)


def normal_name(name: str) -> str:
    return name.strip().casefold()


def new_account(
    trail: Transaction, state: OpenState, name: str, role: str, password: str, full_name: str | None
) -> dict[str, Any]:
    """The body of its entry."""
    name, role = normal_name(name), role.strip().casefold()
    if not re.fullmatch(r"[a-z0-9][a-z0-9._@-]{0,63}", name):
        raise Refusal("An account's name is up to 64 letters, digits and . _ @ - characters.")
    if role not in get_args(Role):
        raise Refusal(f"'{role}' is not a role. {did_you_mean(role, get_args(Role))}")
    if name in accounts(state):
        raise Refusal(f"The account '{name}' exists, and a name is never reused. Choose another.")
    person = {"name": name, "full_name": full_name or name, "role": role}
    return {"action": "add", **person, **_key(trail, password)}


def account_change(
    trail: Transaction, state: OpenState, name: str, action: str, password: str | None = None
) -> dict[str, Any]:
    """The body of an entry that disables or unlocks an account, or gives it a password and key."""
    known = accounts(state)
    if not known:
        raise Refusal(Notice("no_accounts", name=name))
    if normal_name(name) not in known:
        raise Refusal(f"There is no account '{name}'. {did_you_mean(name, known)}")
    key = {} if password is None else _key(trail, password)
    return {"action": action, "name": normal_name(name), **key}


def _key(trail: Transaction, password: str) -> dict[str, Any]:
    from monitor.audit.keys import new_key

    if len(password) < LEAST_PASSWORD:
        raise Refusal(f"A password needs at least {LEAST_PASSWORD} characters.")
    public, sealed = new_key(password)
    return {"public_key": public, "files": {"key": vars(trail.archive("sealed key", sealed))}}


def authenticate(
    trail: Transaction, state: OpenState, name: str, password: str
) -> "tuple[Account, Ed25519PrivateKey] | None":
    """The account and its key. A failure is appended to the trail, and gives None."""
    from monitor.audit.keys import unseal

    account = accounts(state).get(normal_name(name))
    key = unseal(trail.file(account.key_file) if account else None, password)
    if account and key and not (account.locked or account.disabled):
        return account, key
    # An unknown name is not recorded: it may be a password typed into the wrong box.
    known = account.name if account else None
    trail.append(known or "(unknown)", "sign_in_failure", {"name": known})
    return None


def wrong_password() -> Denied:
    return Denied(Notice("wrong_password", failures=MOST_FAILURES))
