"""Whether the record is as it was written: chain, schemas, files, accounts and signatures.

This pass computes no statistic. Whatever shows or extends a trial makes it first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from monitor.audit.bodies import SignatureBody
from monitor.audit.chain import VERSION, Entry, Fault, chain_faults, closed_part_matches
from monitor.audit.store import Transaction, TrialFile
from monitor.errors import DamagedTrial, TrialFileError
from monitor.notice import Notice
from monitor.trial.access.accounts import Account, apply_entry
from monitor.trial.access.signatures import is_valid
from monitor.trial.record import errata
from monitor.trial.record.bodies import BODIES, Disclosure, PlanRecord, ProtocolBody, StepBody
from monitor.trial.record.disclosure import disclosure
from monitor.trial.record.entries import Recorded, facts_of
from monitor.trial.record.upgrade import upgraded
from monitor.trial.results import LookResult, Remarks
from monitor.trial.state import State

_NOTHING = Disclosure.model_construct()


@dataclass(frozen=True)
class Examination:
    faults: list[Fault]
    # The entries that could be understood. It is the whole trial only if nothing else is set.
    state: State
    # The first entry that only a later release can read.
    too_new: int | None

    def require_intact(self) -> State:
        if self.faults:
            raise DamagedTrial(self.faults[0].notice, self.faults[0].entry)
        if self.too_new:
            raise TrialFileError(Notice("entry_too_new", entry=self.too_new))
        return self.state


def intact(trail: Transaction, seen: State | None = None) -> State:
    return examine(trail, seen).require_intact()


def read_state(file: TrialFile, seen: State | None = None) -> State:
    with file.reading() as trail:
        return intact(trail, seen)


class _TooNew(Exception):
    pass


def examine(trail: Transaction, seen: State | None = None) -> Examination:
    """Every fault, in the order of the entries. One fault never hides another.

    An entry that is, to the letter, one already `seen` is not parsed again. A dashboard's page
    reads a long trail several times.
    """
    parsed = {entry.stored: entry for entry in seen.entries} if seen else {}
    faults = list(chain_faults(trail.entries))
    too_new: list[int] = []
    broken = {fault.entry for fault in faults}
    entries: list[Recorded[Any]] = []
    for stored in trail.entries:
        try:
            if stored.number in broken:
                continue
            if stored in parsed and stored.number not in trail.sealed:
                entries.append(parsed[stored])
                continue
            _require_known(stored)
            if closed_part_matches(stored) and stored.number not in trail.sealed:
                entries.append(understood(stored, entries))
            elif not (too_new and stored.number in trail.sealed):
                faults.append(Fault(stored.number, Notice("body_altered", entry=stored.number)))
        except _TooNew:
            too_new.append(stored.number)
        except ValueError as error:
            notice = Notice("entry_malformed", entry=stored.number, place=_place(error))
            faults.append(Fault(stored.number, notice))
    whole = len(entries) == len(trail.entries) and not broken
    faults += _file_faults(trail, entries, whole)
    faults += _access_faults(entries, whole)
    if not trail.sound:
        faults.append(Fault(None, Notice("file_corrupt")))
    faults.sort(key=lambda fault: fault.entry or len(trail.entries) + 2)
    return Examination(faults, State(entries), min(too_new, default=None))


def _place(error: ValueError) -> str:
    """The part that is wrong, and never its value, which may be closed."""
    if isinstance(error, ValidationError):
        return ".".join(map(str, error.errors()[0]["loc"][:2])) or "body"
    return error.args[0] if isinstance(error, _Malformed) else "body"


class _Malformed(ValueError):
    pass


def _require(holds: object, place: str) -> None:
    if not holds:
        raise _Malformed(place)


def _require_known(stored: Entry) -> None:
    version, known = stored.open_part.get("version", 1), stored.open_part.get("errata_known", 0)
    _require(type(version) is int and type(known) is int, "version")
    if version > VERSION or known > errata.latest():
        raise _TooNew


def understood(stored: Entry, earlier: list[Recorded[Any]]) -> Recorded[Any]:
    """The entry at the present version. Raises ValueError if it fits no schema."""
    version = stored.open_part.get("version", 1)
    _require(version >= (earlier[-1].version if earlier else 1), "version")
    _require(stored.kind in BODIES and (stored.kind == "lock") == (stored.number == 1), "kind")
    _require(stored.time.endswith("Z") and datetime.fromisoformat(stored.time), "time")
    fields = upgraded(stored.kind, stored.body, version)
    body = BODIES[stored.kind].model_validate(fields)
    entry = Recorded(stored, version, body, fields, _NOTHING)
    if isinstance(body, StepBody):
        _require_complete(body, version)
    if (facts := facts_of(body)) is None:
        _require(stored.closed_text is None, "closed part")
        return entry
    if version == 1:  # it had no open part
        follows = len(earlier) == stored.number - 1
        found = disclosure(State(earlier), entry) if follows else Disclosure(facts=facts)
        return replace(entry, disclosure=found)
    entry = replace(entry, disclosure=Disclosure.model_validate(fields.get("open")))
    _require(entry.facts == facts, "open part")
    _require(entry.closed == (stored.closed_text is not None), "closed part")
    reviews = {
        one.number: one.fields for one in (*earlier, entry) if one.kind in ("look", "safety")
    }
    for number, shown in fields["open"].get("progress", {}).items():
        full = reviews.get(int(number), {}).get("result", {}).get("progress")
        _require(_is_part_of(shown, full) or len(earlier) < stored.number - 1, "open part")
    return entry


def _is_part_of(shown: Any, full: Any) -> bool:
    """The open session's copy may leave values out, and change none."""
    if isinstance(shown, dict) and isinstance(full, dict):
        return all(_is_part_of(value, full.get(key)) for key, value in shown.items())
    return shown is None or shown == full


def _require_complete(body: StepBody, version: int) -> None:
    result = getattr(body, "result", None)
    if isinstance(body, ProtocolBody):
        PlanRecord.model_validate(body.result.plan)
        _require(version == 1 or (body.result.spec and body.result.design), "result.spec")
    if isinstance(result, LookResult) and (pooled := result.progress):
        _require((pooled.subjects, pooled.events) == (result.subjects, result.events), "counts")
    if isinstance(result, Remarks):
        _require(len(result.notices) == len(result.warnings), "result.notices")


def _file_faults(trail: Transaction, entries: list[Recorded[Any]], whole: bool) -> Iterator[Fault]:
    held: dict[str, bool] = {}
    for entry in entries:
        for purpose, file in entry.files.items():
            if file.sha256 not in held:
                held[file.sha256] = trail.holds(file.sha256)
            if not held[file.sha256]:
                yield Fault(entry.number, Notice("file_lost", purpose=purpose, entry=entry.number))
    if whole and (trail.stray_parts or trail.archived - held.keys()):
        yield Fault(len(entries) + 1, Notice("entries_removed"))


def _access_faults(entries: list[Recorded[Any]], whole: bool) -> Iterator[Fault]:
    """With an entry missing, an account may be too, so only what is there can be found wrong."""
    known: dict[str, Account] = {}
    by_number = {entry.number: entry for entry in entries}
    for entry in entries:
        number, body = entry.number, entry.body
        if isinstance(body, SignatureBody):
            account, signed = known.get(body.name), by_number.get(body.entry)
            if (whole or (account and signed)) and not is_valid(entry, account, signed):
                yield Fault(number, Notice("signature_false", entry=number))
        if not apply_entry(known, entry) and whole:
            yield Fault(number, Notice("entry_malformed", entry=number, place="account"))
