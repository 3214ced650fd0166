"""Accounts. They live in the trail like everything else, so a changed role cannot go unseen."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, get_args

from monitor.audit.chain import Entry
from monitor.audit.store import Transaction
from monitor.errors import Refusal
from monitor.spec.board import Role
from monitor.text import did_you_mean
from monitor.trial.state import State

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
    # The entry that archives the sealed private key.
    key_entry: Entry
    disabled: bool = False
    failures: int = 0

    @property
    def locked(self) -> bool:
        return self.failures >= MOST_FAILURES


def accounts(state: State) -> dict[str, Account]:
    found: dict[str, Account] = {}
    for entry in state.of_kind("account", "sign_in", "sign_in_failure", "signature"):
        body, name = entry.body, entry.body["name"]
        if body.get("action") == "add":
            found[name] = Account(name, body["full_name"], body["role"], body["public_key"], entry)
        elif entry.kind == "sign_in_failure":
            if name in found:
                found[name] = replace(found[name], failures=found[name].failures + 1)
        elif "key" in entry.files:
            key = {"public_key": body["public_key"], "key_entry": entry}
            found[name] = replace(found[name], disabled=False, failures=0, **key)
        else:
            disabled = found[name].disabled or body.get("action") == "disable"
            found[name] = replace(found[name], disabled=disabled, failures=0)
    return found


def normal_name(name: str) -> str:
    return name.strip().casefold()


def add_account(
    trail: Transaction, actor: str, name: str, role: str, password: str, full_name: str | None
) -> Entry:
    name, role = normal_name(name), role.strip().casefold()
    if not re.fullmatch(r"[a-z0-9][a-z0-9._@-]{0,63}", name):
        raise Refusal("An account's name is up to 64 letters, digits and . _ @ - characters.")
    if role not in get_args(Role):
        raise Refusal(f"'{role}' is not a role. {did_you_mean(role, get_args(Role))}")
    if name in accounts(State(trail.entries)):
        raise Refusal(f"The account '{name}' exists, and a name is never reused. Choose another.")
    person = {"name": name, "full_name": full_name or name, "role": role}
    return trail.append(actor, "account", {"action": "add", **person, **_key(trail, password)})


def change_account(
    trail: Transaction, actor: str, name: str, action: str, password: str | None = None
) -> Entry:
    """Disable or unlock an account, or give it a new password and with that a new key."""
    known = accounts(State(trail.entries))
    if normal_name(name) not in known:
        hint = did_you_mean(name, known) if known else "Add one with `monitor user add`."
        raise Refusal(f"There is no account '{name}'. {hint}")
    key = {} if password is None else _key(trail, password)
    return trail.append(actor, "account", {"action": action, "name": normal_name(name), **key})


def _key(trail: Transaction, password: str) -> dict[str, Any]:
    from monitor.audit.keys import new_key

    if len(password) < LEAST_PASSWORD:
        raise Refusal(f"A password needs at least {LEAST_PASSWORD} characters.")
    public, sealed = new_key(password)
    return {"public_key": public, "files": {"key": trail.archive("sealed key", sealed)}}


def authenticate(
    trail: Transaction, name: str, password: str
) -> "tuple[Account, Ed25519PrivateKey] | None":
    """The account and its key. A failure is appended to the trail, and gives None."""
    from monitor.audit.keys import unseal

    account = accounts(State(trail.entries)).get(normal_name(name))
    key = unseal(trail.file(account.key_entry, "key") if account else None, password)
    if account and key and not (account.locked or account.disabled):
        return account, key
    # An unknown name is not recorded: it may be a password typed into the wrong box.
    known = account.name if account else None
    trail.append(known or "(unknown)", "sign_in_failure", {"name": known})
    return None


def wrong_password() -> Denied:
    return Denied(
        f"The name or password is wrong, or the account is disabled or locked ({MOST_FAILURES} "
        "failures in a row lock it, until `monitor user unlock`)."
    )
