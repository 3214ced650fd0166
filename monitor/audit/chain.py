"""Entries, and the hashes that link them.

    closed_hash = SHA-256(salt || closed part)
    body_hash   = SHA-256(salt || open part)       the open part holds closed_hash
    hash        = SHA-256({actor, body_hash, kind, number, previous, time})

Parts and headers are canonical JSON (RFC 8785), and each part has a salt of its own. So the chain
and the open parts can be checked by someone who can neither read nor guess the closed ones.
An entry of format 1 has one body in place of the two parts, under the same header.
"""

import hashlib
import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import rfc8785

from monitor.errors import Refusal
from monitor.notice import Notice

# Of the entries' schemas. An entry that states none is of version 1.
VERSION = 2
NO_PREVIOUS = "0" * 64
_SALT_DIGITS = 32
_COMPACT = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def canonical(value: Any) -> bytes:
    try:
        return rfc8785.dumps(_large_as_floats(value))
    except (rfc8785.CanonicalizationError, UnicodeError) as error:
        raise Refusal(f"This cannot be recorded: {error}.") from None


def _large_as_floats(value: Any) -> Any:
    """Canonical JSON writes 1e20 as digits, which Python reads as an integer that it refuses."""
    if isinstance(value, dict):
        return {key: _large_as_floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_large_as_floats(item) for item in value]
    return float(value) if isinstance(value, int) and abs(value) >= 2**53 else value


@dataclass(frozen=True)
class Fault:
    """Something wrong with a trail, and the entry at which it is."""

    entry: int | None
    notice: Notice


@dataclass(frozen=True)
class Entry:
    """An entry as it is stored. Nothing here knows what its body means."""

    number: int
    time: str
    actor: str
    kind: str
    previous: str
    body_hash: str
    hash: str
    salt: str
    # The open part, or the whole body of format 1.
    body_text: str
    # The closed part, after its salt.
    closed_text: str | None = None

    @classmethod
    def following(
        cls,
        last: "Entry | None",
        time: str,
        actor: str,
        kind: str,
        body: Mapping[str, Any],
        closed: Mapping[str, Any] | None = None,
    ) -> "Entry":
        number, previous = (last.number + 1, last.hash) if last else (1, NO_PREVIOUS)
        closed_text = None
        if closed is not None:
            closed_text = _salt() + canonical(dict(closed)).decode()
            body = {**body, "closed_hash": sha256(closed_text.encode())}
        salt, text = _salt(), canonical(dict(body)).decode()
        header = number, time, actor, kind, previous, sha256((salt + text).encode())
        return cls(*header, _header_hash(*header), salt, text, closed_text)

    @cached_property
    def open_part(self) -> dict[str, Any]:
        return _parsed(self.body_text)

    @cached_property
    def body(self) -> dict[str, Any]:
        """Both parts together."""
        closed = {} if self.closed_text is None else _parsed(self.closed_text[_SALT_DIGITS:])
        return closed | self.open_part


def _salt() -> str:
    return secrets.token_hex(_SALT_DIGITS // 2)


def _parsed(text: str) -> dict[str, Any]:
    """Raises ValueError unless it is a JSON object."""
    try:
        found = json.loads(text)
        # Python reads more than JSON has: NaN, 1e999, and half of a surrogate pair.
        _COMPACT.encode(found).encode()
    except RecursionError as error:
        raise ValueError(error) from None
    if not isinstance(found, dict):
        raise ValueError("not an object")
    return found


def _header_hash(
    number: int, time: str, actor: str, kind: str, previous: str, body_hash: str
) -> str:
    """For text and a whole number this is canonical too, and quick enough to run on every read."""
    header = {"actor": actor, "body_hash": body_hash, "kind": kind, "number": number}
    header |= {"previous": previous, "time": time}
    return sha256(_COMPACT.encode(header).encode())


def chain_faults(entries: Sequence[Entry]) -> Iterator[Fault]:
    """Each entry that is missing or out of place, or whose header or open part was changed."""
    if not entries:
        yield Fault(1, Notice("no_entries"))
    previous, due = NO_PREVIOUS, 1
    for entry in entries:
        number = entry.number
        texts = entry.time, entry.actor, entry.kind, entry.previous, entry.body_hash
        stored = (*texts, entry.hash, entry.salt, entry.body_text, entry.closed_text or "")
        if number != due:
            yield Fault(due, Notice("entry_missing", entry=due))
        if not all(isinstance(text, str) for text in stored):
            yield Fault(number, Notice("entry_not_text", entry=number))
        elif number == due and entry.previous != previous:
            yield Fault(number, Notice("entry_out_of_place", entry=number))
        elif entry.hash != _header_hash(number, *texts):
            yield Fault(number, Notice("header_altered", entry=number))
        elif len(entry.salt) != _SALT_DIGITS or entry.body_hash != sha256(
            (entry.salt + entry.body_text).encode()
        ):
            yield Fault(number, Notice("body_altered", entry=number))
        previous, due = entry.hash, number + 1


def closed_part_matches(entry: Entry) -> bool:
    found = None if entry.closed_text is None else sha256(entry.closed_text.encode())
    return found == entry.open_part.get("closed_hash")
