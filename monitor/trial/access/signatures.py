"""Electronic signatures on entries, and the ones that a spec requires."""

from collections.abc import Mapping
from typing import Any, get_args

from monitor.audit.chain import Entry, canonical
from monitor.audit.store import Transaction
from monitor.errors import DamagedTrial, Refusal
from monitor.text import did_you_mean
from monitor.trial.access.accounts import Denied, accounts, authenticate
from monitor.trial.access.roles import may_read
from monitor.trial.results import Meaning
from monitor.trial.state import State

SIGNABLE = ("lock", "amendment", "look", "safety", "decision", "release")
_SIGNED_FIELDS = ("entry", "hash", "meaning", "name", "full_name", "role", "time")


def _message(body: Mapping[str, Any]) -> bytes:
    return canonical({field: body[field] for field in _SIGNED_FIELDS})


def sign(trail: Transaction, number: int, meaning: str, name: str, password: str) -> Entry | None:
    """The signature's entry; or None for a wrong password, whose failure is appended instead."""
    state = State(trail.entries)
    if meaning not in get_args(Meaning):
        raise Refusal(f"'{meaning}' is not a meaning. {did_you_mean(meaning, get_args(Meaning))}")
    signed = next((entry for entry in state.of_kind(*SIGNABLE) if entry.number == number), None)
    if signed is None:
        raise Refusal(f"Entry {number} is not a {', '.join(SIGNABLE)} entry. See `monitor log`.")
    found = authenticate(trail, name, password)
    if found is None:
        return None
    account, key = found
    if not may_read(account.role, state, signed):
        raise Denied(f"Entry {number} is closed to the {account.role}, who cannot sign it unseen.")
    if any(
        (s.name, s.meaning) == (account.name, meaning) for s in state.signatures.get(number, [])
    ):
        raise Refusal(f"{account.name} has signed entry {number} for {meaning} already.")
    values = number, signed.hash, meaning, account.name, account.full_name, account.role, trail.time
    body = dict(zip(_SIGNED_FIELDS, values, strict=True))
    proof = {"public_key": account.public_key, "signature": key.sign(_message(body)).hex()}
    return trail.append(account.name, "signature", body | proof)


def check_signature(before: State, entry: Entry) -> None:
    """It must be by the key that the account had at the time, over the entry as it now is."""
    from monitor.audit.keys import is_genuine

    body = entry.body
    account = accounts(before).get(body["name"])
    hashes = {earlier.number: earlier.hash for earlier in before.entries}
    if not (
        account is not None
        and (account.full_name, account.role) == (body["full_name"], body["role"])
        and (account.name, entry.time) == (entry.actor, body["time"])
        and account.public_key == body["public_key"]
        and hashes.get(body["entry"]) == body["hash"]
        and is_genuine(account.public_key, body["signature"], _message(body))
    ):
        raise DamagedTrial(f"The signature in entry {entry.number} is not valid.", entry.number)


def missing_signatures(state: State) -> list[tuple[Entry, str]]:
    """Each entry and role still to sign. An amendment cannot waive its own signatures."""
    missing = []
    lock_roles: list[str] = []
    decision_roles: list[str] = []
    for entry in state.of_kind("lock", "amendment", "decision"):
        required = decision_roles
        if entry.kind != "decision":
            last = entry is state.spec_entry
            board = (state if last else State(state.entries[: entry.number])).spec.board
            required = list(dict.fromkeys([*lock_roles, *board.sign_lock]))
            lock_roles, decision_roles = list(board.sign_lock), list(board.sign_decisions)
        signed = {signature.role for signature in state.signatures.get(entry.number, [])}
        missing += [(entry, role) for role in required if role not in signed]
    return missing


def signatures_due(state: State) -> list[str]:
    return [
        f"Entry {entry.number} ({entry.kind}) needs a signature from the {role}."
        for entry, role in missing_signatures(state)
    ]


def require_signatures(state: State) -> None:
    if due := signatures_due(state):
        raise Refusal(f"{' '.join(due)} Sign with `monitor sign`, then look again.")
