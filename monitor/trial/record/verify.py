"""Check the chain, the archive and the signatures, and derive every result again."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from monitor.audit.chain import Entry, checked
from monitor.audit.receipt import Receipt
from monitor.audit.store import Transaction, TrialFile
from monitor.errors import DamagedTrial, Refusal
from monitor.trial.access.accounts import accounts
from monitor.trial.access.signatures import check_signature
from monitor.trial.reading import summary
from monitor.trial.record.software import software
from monitor.trial.results import Verification
from monitor.trial.state import State
from monitor.trial.steps import STEPS
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.protocol import lock_result
from monitor.trial.wording import NOT_GUARANTEED

# Far above the differences between machines, and far below anything that is shown.
_RELATIVE, _ABSOLUTE = 1e-7, 1e-10
# Sentences, which another build may word differently without computing anything differently.
_WORDING = re.compile(r"\b(warnings|explanation|assumptions|undefined|message)\b|flow\.\d+\.0$")


@dataclass
class _Mismatch(Exception):
    entry: Entry
    place: str
    detail: str


@dataclass
class _Audit:
    trail: Transaction
    looks: int = 0
    reworded: set[int] = field(default_factory=set)

    def run(self) -> State:
        entries: list[Entry] = []
        for entry in checked(self.trail.entries):
            try:
                self._check(State(entries), entry)
            except (KeyError, IndexError, TypeError, ValueError, AttributeError):
                raise DamagedTrial(f"Entry {entry.number} is malformed.", entry.number) from None
            entries.append(entry)
        state = State(entries)
        if self.trail.archived() - {f["sha256"] for e in entries for f in e.files.values()}:
            problem = "A file is archived that no entry names: later entries were removed."
            raise DamagedTrial(problem, len(entries) + 1)
        self.trail.check_pages()
        return state

    def _check(self, before: State, entry: Entry) -> None:
        if (entry.kind == "lock") != (entry.number == 1):
            raise DamagedTrial("The trail must have one lock, as its first entry.", entry.number)
        if entry.kind == "lock" or entry.kind in STEPS:
            self._recompute(before, entry)
            self.looks += entry.kind == "look"
            return
        for purpose in entry.files:
            self.trail.file(entry, purpose)
        if entry.kind == "signature":
            check_signature(before, entry)
        if entry.kind == "account":
            accounts(State([*before.entries, entry]))
        summary(entry)

    def _recompute(self, before: State, entry: Entry) -> None:
        try:
            if entry.kind == "lock":
                again = lock_result(entry.body["request"]["spec"])
            else:
                again = STEPS[entry.kind](before, Inputs.archived(entry, self.trail.file))
        except DamagedTrial:
            raise
        except Refusal as refusal:
            raise _Mismatch(entry, "it is now refused", str(refusal)) from None
        for path, recorded, computed in _differences(entry.body["result"], again, ()):
            if _same_build(entry) or not _WORDING.search(".".join(path)):
                detail = f"Recorded: {recorded!r:.300}. Recomputed: {computed!r:.300}."
                raise _Mismatch(entry, f"{'.'.join(path)} differs", detail)
            self.reworded.add(entry.number)


def _same_build(entry: Entry) -> bool:
    return bool(entry.body["software"] == software())


def _differences(
    recorded: Any, computed: Any, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if isinstance(recorded, dict) and isinstance(computed, dict):
        for key in computed | recorded:
            pair = recorded.get(key, "(absent)"), computed.get(key, "(absent)")
            yield from _differences(*pair, (*path, key))
    elif (
        isinstance(recorded, list) and isinstance(computed, list) and len(recorded) == len(computed)
    ):
        for index, pair in enumerate(zip(recorded, computed, strict=True)):
            yield from _differences(*pair, (*path, str(index)))
    elif {type(recorded), type(computed)} <= {int, float}:
        if not math.isclose(recorded, computed, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE):
            yield path, recorded, computed
    elif recorded != computed:
        yield path, recorded, computed


def verify(file: TrialFile, receipt: str | None) -> Verification:
    kept = None if receipt is None else Receipt.parse(receipt)
    audit, notes = None, []
    verdict: Literal["verified", "altered", "differs"] = "altered"
    wrong = problem = detail = uncovered = None
    try:
        with file.reading() as trail:
            audit = _Audit(trail)
            try:
                state = audit.run()
            except _Mismatch:
                _check_receipt(kept, trail)  # a rewritten record must not pass for a new version
                raise
            uncovered = _check_receipt(kept, trail)
        verdict, notes = "verified", _notes(state, audit, uncovered)
    except DamagedTrial as damage:
        wrong, problem = damage.entry, damage.problem
    except _Mismatch as mismatch:
        entry, wrong, detail = mismatch.entry, mismatch.entry.number, mismatch.detail
        problem = (
            f"Entry {wrong} ({entry.kind}) does not follow from its inputs: {mismatch.place}. "
        )
        if _same_build(entry):
            problem += "This same software wrote it, so the trail was rewritten."
        else:
            verdict = "differs"
            problem += (
                "The chain is intact, and the entry says that other software wrote it (see its "
                "`software`). Verify with that build, and with a receipt, to rule out a rewrite."
            )
    return Verification(
        verdict=verdict,
        ok=verdict == "verified",
        entries=len(audit.trail.entries) if audit else 0,
        looks_recomputed=audit.looks if audit else 0,
        first_wrong_entry=wrong,
        problem=problem,
        detail=detail,
        uncovered_entries=uncovered,
        notes=notes,
    )


def _check_receipt(receipt: Receipt | None, trail: Transaction) -> int | None:
    """How many entries come after the receipt's."""
    entries = list(checked(trail.entries))
    if receipt is None:
        return None
    try:
        trial = State(entries[:1]).spec.trial.id
    except Refusal:
        trial = receipt.trial
    receipt.check(trial, entries)
    return len(entries) - receipt.entry


def _notes(state: State, audit: _Audit, uncovered: int | None) -> list[str]:
    notes = []
    if uncovered is None:
        notes.append("Without a receipt, a truncated or wholly rewritten trail is not ruled out.")
    elif uncovered:
        later = "1 later entry" if uncovered == 1 else f"{uncovered} later entries"
        notes.append(f"The receipt matches. It does not cover {later}.")
    else:
        notes.append("The receipt matches, and covers every entry.")
    if audit.reworded:
        numbers = ", ".join(map(str, sorted(audit.reworded)))
        notes.append(
            f"Other software wrote entries {numbers}. Their numbers agree, but "
            "warnings or other sentences differ."
        )
    pairs = pairwise(state.entries)
    notes += [f"The clock ran backwards at entry {b.number}." for a, b in pairs if b.time < a.time]
    return [*notes, *([] if state.guaranteed else [NOT_GUARANTEED])]
