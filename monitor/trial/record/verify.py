"""Verification: the integrity of the whole record first, and then every step derived again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import get_args

from monitor.audit.chain import Fault
from monitor.audit.receipt import Receipt
from monitor.audit.store import Transaction, TrialFile
from monitor.errors import DamagedTrial, Refusal
from monitor.notice import Notice
from monitor.trial.record.bodies import LookBody, ProtocolBody, StepBody
from monitor.trial.record.entries import Recorded
from monitor.trial.record.integrity import examine
from monitor.trial.record.locked_spec import restore
from monitor.trial.record.replay import REFUSED, Replay, replay, same_build
from monitor.trial.record.tiers import Difference, differences
from monitor.trial.results import ErratumFound, Failure, Problem, Verification
from monitor.trial.state import State


@dataclass
class _Findings:
    entries: int = 0
    looks: int = 0
    uncovered: int | None = None
    problems: list[Problem] = field(default_factory=list)
    errata: list[ErratumFound] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    # Those that tell of a result.
    closed_notes: list[Notice] = field(default_factory=list)

    def add(self, verdict: Failure, fault: Fault, detail: str | None = None) -> None:
        problem = str(fault.notice)
        self.problems.append(
            Problem(verdict=verdict, entry=fault.entry, problem=problem, detail=detail)
        )


def verify(file: TrialFile, receipts: Sequence[str], closed: bool = True) -> Verification:
    """Without `closed`, for a reader who may not know the results, it quotes none of them."""
    found = _Findings()
    try:
        with file.reading() as trail:
            state = _check_integrity(trail, receipts, found)
            if not found.problems:
                _recompute(trail, state, found)
    except DamagedTrial as damage:
        found.add("altered", Fault(damage.entry, damage.problem))
    return _verification(found, closed)


def _check_integrity(trail: Transaction, receipts: Sequence[str], found: _Findings) -> State:
    examination = examine(trail)
    state, faults = examination.state, list(examination.faults)
    trial = next((lock.body.spec.trial.id for lock in state.of_kind("lock")), None)
    matched, mistakes = [], []
    for text in receipts:
        try:
            receipt = Receipt.parse(text)
            fault = receipt.fault(trial, trail.entries)
        except Refusal as mistake:
            mistakes.append(mistake)
            continue
        faults += [fault] if fault else []
        matched += [] if fault else [receipt.entry]
    found.entries = len(trail.entries)
    for fault in sorted(faults, key=lambda fault: fault.entry or found.entries + 2):
        found.add("altered", fault)
    if faults:
        found.notes += [Notice("recorded", text=str(mistake)) for mistake in mistakes]
        return state
    if mistakes:
        raise Refusal("\n".join(map(str, mistakes)))
    found.uncovered = found.entries - max(matched) if matched else None
    found.notes.append(_coverage(matched, found.entries))
    return examination.require_intact()


def _coverage(matched: list[int], entries: int) -> Notice:
    if not matched:
        return Notice("no_receipt")
    later = entries - max(matched)
    if len(matched) == 1:
        return Notice("receipt_covers_part", later=later) if later else Notice("receipt_covers_all")
    if later:
        return Notice("receipts_cover_part", receipts=len(matched), later=later)
    return Notice("receipts_cover_all", receipts=len(matched))


def _recompute(trail: Transaction, state: State, found: _Findings) -> None:
    for entry in state.holding(StepBody):
        before, number, kind = state.before(entry), entry.number, entry.kind
        try:
            again = replay(before, entry, trail.file)
            if not again.differences:  # the next look will read these
                _ = before.plus(entry).plan, before.plus(entry).history
        except DamagedTrial:
            raise
        except Exception as error:
            notice = Notice("entry_not_recomputed", entry=number, kind=kind)
            found.add("not_recomputed", Fault(number, notice), f"{type(error).__name__}: {error}")
            continue
        if isinstance(entry.body, LookBody):
            again.differences += _errata_told(entry.body, found.errata)
        found.looks += kind == "look" and not again.differences
        found.errata += again.errata
        if again.differences:
            _add_difference(found, entry, again.differences[0])
        else:
            found.closed_notes += _remarks(entry, again)
    pairs = pairwise(entry.stored for entry in state.entries)
    found.notes += [Notice("clock_ran_back", entry=b.number) for a, b in pairs if b.time < a.time]
    found.closed_notes += state.caveats


def _errata_told(look: LookBody, found: list[ErratumFound]) -> list[Difference]:
    """A look must name the errata that its release knew to touch earlier entries, and no others."""
    known = [erratum for erratum in found if erratum.number <= look.errata_known]
    told, due = ([(one.number, one.entry) for one in some] for some in (look.errata, known))
    return [] if told == due else [Difference("errata", told, due)]


def _add_difference(found: _Findings, entry: Recorded[StepBody], first: Difference) -> None:
    number, kind, what = entry.number, entry.kind, first.field
    detail = (
        f"{first.path}. Recorded: {first.recorded!r:.300}. Recomputed: {first.recomputed!r:.300}."
    )
    if what == REFUSED:
        what, detail = "whether it is allowed", first.recomputed
    if same_build(entry):
        notice = Notice("entry_rewritten", entry=number, kind=kind, field=what)
        found.add("altered", Fault(number, notice), detail)
    else:
        notice = Notice("entry_differs", entry=number, kind=kind, field=what)
        found.add("differs", Fault(number, notice), detail)


def _remarks(entry: Recorded[StepBody], again: Replay) -> list[Notice]:
    """Where another release said less, or assumed otherwise. It is no failure."""
    number = entry.number
    notes = [Notice("now_refused", entry=number, cause=str(no)) for no in again.objections]
    given = []
    for one in again.harmless:
        if one.is_rewording:
            notes.append(Notice("now_named", entry=number, then=one.recorded, now=one.recomputed))
        elif one.field == "notices" and one.path.count(".") == 1:
            code = one.path.removeprefix("notices.").partition(" ")[0]
            warning = str(Notice(code, **one.recomputed))
            notes.append(Notice("now_warned", entry=number, warning=warning))
        elif one.recorded is None:
            given.append(one.field)
    if given:
        notes.append(Notice("now_given", entry=number, fields=", ".join(dict.fromkeys(given))))
    if isinstance(entry.body, ProtocolBody) and not same_build(entry):
        specs = entry.body.spec, restore(entry.body.request.spec, None)
        locked, first = (spec.model_dump(mode="json") for spec in specs)
        for other in differences(locked, first, same_build=True):
            notes.append(
                Notice("other_default", entry=number, key=other.path, value=other.recorded)
            )
    return notes


def _verification(found: _Findings, closed: bool) -> Verification:
    problems = sorted(found.problems, key=lambda one: get_args(Failure).index(one.verdict))
    errata, notes = found.errata, found.notes + found.closed_notes
    if not closed:
        problems = [problem.model_copy(update={"detail": None}) for problem in problems]
        errata, notes = [], found.notes
    first = problems[0] if problems else None
    return Verification(
        verdict=first.verdict if first else "verified",
        ok=first is None,
        headline=" ".join(map(str, _headline(found, first, errata))),
        entries=found.entries,
        looks_recomputed=found.looks,
        first_wrong_entry=first and first.entry,
        problem=first and first.problem,
        detail=first and first.detail,
        problems=problems,
        errata=errata,
        uncovered_entries=found.uncovered,
        notes=[str(note) for note in notes],
    )


def _headline(found: _Findings, first: Problem | None, errata: list[ErratumFound]) -> list[Notice]:
    if first is not None:
        failures = {
            "altered": Notice("verdict_altered"),
            "differs": Notice("verdict_differs"),
            "not_recomputed": Notice("verdict_not_recomputed"),
        }
        return [failures[first.verdict]]
    if not errata:
        return [Notice("verdict_verified", entries=found.entries, looks=found.looks)]
    numbers = ", ".join(map(str, sorted({erratum.number for erratum in errata})))
    said = [Notice("verdict_with_errata", entries=found.entries, looks=found.looks, errata=numbers)]
    changed = sorted({erratum.entry for erratum in errata if erratum.changes_recommendation})
    return said + [Notice("recommendation_would_change", entry=entry) for entry in changed]
