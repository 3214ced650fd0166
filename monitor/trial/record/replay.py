"""One step derived again from its archived inputs, and set beside its record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from monitor.errors import DamagedTrial, Refusal
from monitor.revision import as_formerly
from monitor.trial.record import errata
from monitor.trial.record.bodies import StepBody
from monitor.trial.record.disclosure import disclosure
from monitor.trial.record.entries import Recorded
from monitor.trial.record.software import software
from monitor.trial.record.tiers import Difference, differences
from monitor.trial.results import Correction, ErratumFound
from monitor.trial.state import State
from monitor.trial.steps import STEPS
from monitor.trial.steps.inputs import Archive, Inputs

REFUSED = "refused"
Errata = dict[int, errata.Erratum]
# The differences that each erratum accounts for.
Shares = dict[int, list[Difference]]


@dataclass
class Replay:
    differences: list[Difference] = field(default_factory=list)
    # What this release would add, reword or object to. None of it counts against an earlier one.
    harmless: list[Difference] = field(default_factory=list)
    objections: list[Refusal] = field(default_factory=list)
    errata: list[ErratumFound] = field(default_factory=list)


def same_build(entry: Recorded[StepBody]) -> bool:
    return entry.body.software == software()


def seed_of(before: State) -> int | None:
    """Of the design in force, if it simulates."""
    return getattr(before.spec.design, "seed", None) if before.entries else None


def replay(before: State, entry: Recorded[StepBody], archive: Archive) -> Replay:
    """Differences that errata account for, to the last value, are listed under them instead."""
    today = _derived(before, entry, archive)
    pending = errata.since(entry.body.errata_known) if today.differences or today.objections else {}
    if not pending:
        return today
    then, reached = _formerly(before, entry, archive, pending)
    if then.differences:
        return then
    # A check that an erratum brought in shows that the step should never have been taken.
    standing = set(map(str, then.objections))
    if brought := [str(no) for no in today.objections if str(no) not in standing]:
        today.differences.append(Difference(REFUSED, None, brought[0]))
    if not today.differences:
        return today
    covered = {number: _touched(one, today.differences) for number, one in reached.items()}
    covered = {number: found for number, found in covered.items() if found}
    explained = {d.path for found in covered.values() for d in found}
    if len(covered) > 1:
        # Code can be reached and change nothing. Correcting each alone shows what it changes.
        alone = {n: _formerly(before, entry, archive, _without(reached, n))[0] for n in covered}
        moved = {n: _moved(again, then) for n, again in alone.items()}
        # Some values move only if two are corrected together. Leaving each out alone shows which.
        unlisted = explained - {d.path for n in covered if moved[n] for d in covered[n]}
        for n, found in covered.items():
            if unlisted & {d.path for d in found}:
                others = _formerly(before, entry, archive, {n: reached[n]})[0].differences
                moved[n] |= unlisted - {d.path for d in others if d in today.differences}
        covered = _shared_out(covered, moved)
    then.differences = [d for d in today.differences if d.path not in explained]
    then.errata = [_found(n, reached[n], entry, found) for n, found in covered.items()]
    return then


def _moved(one: Replay, then: Replay) -> set[str]:
    refuses = len(one.objections) > len(then.objections)
    return {d.path for d in one.differences} | ({REFUSED} if refuses else set())


def _shared_out(covered: Shares, moved: dict[int, set[str]]) -> Shares:
    """A value goes to those that move it, or else to those that move any, or else to all."""

    def owners(difference: Difference) -> list[int]:
        covering = [number for number, paths in paths_of.items() if difference.path in paths]
        moving = [number for number in covering if moved[number]]
        return [n for n in moving if difference.path in moved[n]] or moving or covering

    paths_of = {number: {d.path for d in found} for number, found in covered.items()}
    shares = {n: [d for d in found if n in owners(d)] for n, found in covered.items()}
    return {number: found for number, found in shares.items() if found}


def _without(some: Errata, number: int) -> Errata:
    return {other: one for other, one in some.items() if other != number}


def errata_of(state: State, archive: Archive) -> list[ErratumFound]:
    """Those that touch the trial so far. Entries written since the last erratum cost nothing."""
    found = []
    for entry in state.holding(StepBody):
        if entry.body.errata_known < errata.latest():
            try:
                found += replay(state.before(entry), entry, archive).errata
            except Exception:  # `verify` reports it, and it must not hold up a running trial
                continue
    return found


def _derived(before: State, entry: Recorded[StepBody], archive: Archive) -> Replay:
    exact = same_build(entry)
    inputs = Inputs.archived(entry, archive, admitted=not exact)
    try:
        derivation = STEPS[entry.kind](before, inputs)
        result = derivation.result(with_exhibits=exact)
    except DamagedTrial:
        raise
    except Refusal as refusal:
        return Replay([Difference(REFUSED, None, str(refusal).partition("\n")[0])])
    recorded = entry.fields["result"]
    if entry.version == 1:  # its sentences have no codes, and it has no resolved spec or design
        result = {
            key: value for key, value in result.items() if key not in ("notices", "spec", "design")
        }
    found = list(differences(recorded, result, exact))
    if entry.body.seed != seed_of(before):
        found.append(Difference("seed", entry.body.seed, seed_of(before)))
    if exact:
        opened = disclosure(before, entry).to_json()
        found += differences({"open": entry.fields["open"]}, {"open": opened}, exact)
    for difference in found:
        if (failure := derivation.failures.get(difference.field)) is not None:
            raise failure
    harmless = [d for d in found if not exact and (d.is_addition or d.is_rewording)]
    return Replay(
        differences=[d for d in found if d not in harmless],
        harmless=harmless,
        objections=inputs.objections,
    )


def _formerly(
    before: State, entry: Recorded[StepBody], archive: Archive, pending: Errata
) -> tuple[Replay, Errata]:
    """The step as it was derived before these errata, and those of them whose code it reached."""
    reached: set[int] = set()

    def noting(number: int, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            reached.add(number)
            return function(*arguments, **options)

        return call

    # Of two errata to one function, the earlier has the form that this entry knew.
    former = {
        present: noting(number, function)
        for number in sorted(pending, reverse=True)
        for present, function in pending[number].former.items()
    }
    with as_formerly(former):
        return _derived(before, entry, archive), {n: pending[n] for n in sorted(reached)}


def _touched(erratum: errata.Erratum, found: list[Difference]) -> list[Difference]:
    fields = (*erratum.fields, "notices", REFUSED)
    return [d for d in found if any(f"{d.path}.".startswith(f"{name}.") for name in fields)]


def _found(
    number: int, erratum: errata.Erratum, entry: Recorded[Any], touched: list[Difference]
) -> ErratumFound:
    return ErratumFound(
        number=number,
        fault=erratum.fault,
        releases=erratum.releases,
        entry=entry.number,
        values=[
            Correction(field=d.path, recorded=d.recorded, corrected=d.recomputed) for d in touched
        ],
        changes_recommendation=entry.kind == "look"
        and any(d.path in ("recommendation", REFUSED) for d in touched),
    )
