"""Electronic signatures on entries, and the ones that a spec requires."""

from collections.abc import Mapping
from typing import Any, get_args

from monitor.audit.bodies import Meaning, SignatureBody
from monitor.audit.chain import Entry, canonical
from monitor.audit.store import Transaction
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.text import did_you_mean
from monitor.trial.access.accounts import Account, Denied, authenticate
from monitor.trial.access.roles import may_read
from monitor.trial.record.entries import Recorded
from monitor.trial.state import OpenState

SIGNABLE = ("lock", "amendment", "look", "safety", "decision", "release")
_SIGNED_FIELDS = ("entry", "hash", "meaning", "name", "full_name", "role", "time")


def _message(body: Mapping[str, Any]) -> bytes:
    return canonical({field: body[field] for field in _SIGNED_FIELDS})


def sign(
    trail: Transaction, state: OpenState, number: int, meaning: str, name: str, password: str
) -> Entry | None:
    """The signature's entry; or None for a wrong password, whose failure is appended instead."""
    if meaning not in get_args(Meaning):
        raise Refusal(f"'{meaning}' is not a meaning. {did_you_mean(meaning, get_args(Meaning))}")
    signed = next((entry for entry in state.of_kind(*SIGNABLE) if entry.number == number), None)
    if signed is None:
        raise Refusal(Notice("not_signable", entry=number, kinds=", ".join(SIGNABLE)))
    found = authenticate(trail, state, name, password)
    if found is None:
        return None
    account, key = found
    if not may_read(account.role, state, signed):
        raise Denied(f"Entry {number} is closed to the {account.role}, who cannot sign it unseen.")
    earlier = state.signatures.get(number, [])
    if any((s.name, s.meaning) == (account.name, meaning) for s in earlier):
        raise Refusal(f"{account.name} has signed entry {number} for {meaning} already.")
    signer = account.name, account.full_name, account.role
    values = number, signed.stored.hash, meaning, *signer, trail.time
    body = dict(zip(_SIGNED_FIELDS, values, strict=True))
    proof = {"public_key": account.public_key, "signature": key.sign(_message(body)).hex()}
    return trail.append(account.name, "signature", body | proof)


def is_valid(
    entry: Recorded[SignatureBody], account: Account | None, signed: Recorded[Any] | None
) -> bool:
    """It must be by the key that the account had at the time, over the entry as it now is."""
    from monitor.audit.keys import is_genuine

    body = entry.body
    return (
        account is not None
        and signed is not None
        and not (account.disabled or account.locked)
        and (account.full_name, account.role) == (body.full_name, body.role)
        and (account.name, entry.stored.time) == (entry.stored.actor, body.time)
        and account.public_key == body.public_key
        and signed.kind in SIGNABLE
        and signed.stored.hash == body.hash
        and is_genuine(account.public_key, body.signature, _message(vars(body)))
    )


def signatures_due(state: OpenState) -> list[Notice]:
    """One for each entry and role still to sign. An amendment cannot waive its own signatures."""
    due = []
    lock_roles: list[str] = []
    decision_roles: list[str] = []
    for entry in state.of_kind("lock", "amendment", "decision"):
        required = decision_roles
        if entry.kind != "decision":
            required = list(dict.fromkeys([*lock_roles, *entry.facts.sign_lock]))
            lock_roles, decision_roles = [*entry.facts.sign_lock], [*entry.facts.sign_decisions]
        signed = {signature.role for signature in state.signatures.get(entry.number, [])}
        due += [
            Notice("signature_due", entry=entry.number, kind=entry.kind, role=role)
            for role in required
            if role not in signed
        ]
    return due


def require_signatures(state: OpenState) -> None:
    if due := signatures_due(state):
        raise Refusal(Notice("sign_first", due=" ".join(map(str, due))))
