"""What each entry discloses to the open session. It is settled when the entry is written."""

from typing import Any

from monitor.trial.record.bodies import Disclosure, LookBody, Reestimation, SafetyBody, StepBody
from monitor.trial.record.entries import Recorded, facts_of
from monitor.trial.results import Progress
from monitor.trial.state import State
from monitor.trial.steps.progress import shows_outcomes, without_outcomes


def disclosure(before: State, entry: Recorded[Any]) -> Disclosure:
    """A review's progress can come on view later: at the release, or by an amendment."""
    facts = facts_of(entry.body)
    if facts is None:
        return entry.disclosure
    if not isinstance(entry.body, StepBody):
        return Disclosure(facts=facts)
    state = before.plus(Recorded(entry.stored, 0, entry.body, {}, Disclosure(facts=facts)))
    shown = before.progress_on_view
    now = {review.number: _open(state, review) for review in state.of_kind("look", "safety")}
    changed = {number: found for number, found in now.items() if found != shown.get(number)}
    return Disclosure(facts=facts, progress=changed, reestimation=_reestimation(before, state))


def _open(state: State, review: Recorded[LookBody | SafetyBody]) -> Progress | None:
    progress = review.body.result.progress
    if progress is None or (review.kind == "look" and _sized_by_the_effect(state, review)):
        return None
    return progress if shows_outcomes(state.spec) else without_outcomes(state.spec, progress)


def _reestimation(before: State, state: State) -> Reestimation | None:
    """A size from pooled data is no secret. The look's forecast holds until that size moves."""
    if not state.looks or not state.looks[-1].blinded:
        return None
    size, look = state.open_size, state.looks[-1]
    if size is None or size == before.open_size:
        return None
    return Reestimation(
        size=size, forecast=look.forecast if look.next_information == size else None
    )


def _sized_by_the_effect(state: State, look: Recorded[Any]) -> bool:
    """Such a look's counts would give an earlier estimate away, so they wait for the release."""
    before = state.before(look)
    tested = any(not earlier.blinded for earlier in before.looks)
    return tested and not state.released and before.rule.adaptive
