"""What to say of a recorded look, and of what comes next. It is chosen when the trial is read."""

from monitor.notice import Notice
from monitor.trial.record.bodies import AmendmentBody
from monitor.trial.results import LookResult
from monitor.trial.state import State
from monitor.trial.steps.advice import can_overrun

_SCHEDULE = {"design.method", "design.looks", "design.max_information"}
_HEADLINES = {
    "continue": Notice("recommends_continuing"),
    "stop_accrual": Notice("recommends_stopping_accrual"),
    "efficacy": Notice("recommends_efficacy"),
    "futility": Notice("recommends_futility"),
    "harm": Notice("recommends_harm"),
    "not_significant": Notice("ends_not_significant"),
}
_AT_THE_END = {"efficacy": Notice("ends_with_benefit"), "harm": Notice("ends_with_harm")}


def headline(look: LookResult) -> Notice:
    if look.overrun:
        return Notice("overrun_headline", look=look.look)
    claim = look.hypothesis.claim
    at_the_end = _AT_THE_END | claim.last if look.final else {}
    return (_HEADLINES | claim.interim | at_the_end)[look.recommendation]


def _digits(z: float, bound: float) -> int:
    """Enough decimals to show that the two differ."""
    return next((digits for digits in range(3, 10) if round(z, digits) != round(bound, digits)), 3)


def why(look: LookResult) -> Notice:
    z, name = look.z, look.hypothesis.claim.name
    if z is None:
        return Notice("tested_nothing")
    if look.overrun:
        return Notice("overrun_z", z=z)
    bounds = {
        "efficacy": look.efficacy_bound,
        "futility": look.futility_bound,
        "harm": look.harm_bound,
    }
    others = {"stop_accrual": look.accrual_bound, "not_significant": look.efficacy_bound}
    if (bound := (bounds | others).get(look.recommendation)) is not None:
        ours, theirs = (f"{value:.{_digits(z, bound)}f}" for value in (z, bound))
        if look.hypothesis.aim != "superiority" and look.recommendation in _AT_THE_END:
            if look.recommendation == "harm":
                return Notice("crossed_lower_bound", z=ours, bound=theirs)
            return Notice("crossed_upper_bound", z=ours, bound=theirs)
        return {
            "efficacy": Notice("crossed_efficacy", z=ours, bound=theirs),
            "futility": Notice("crossed_futility", z=ours, bound=theirs),
            "harm": Notice("crossed_harm", z=ours, bound=theirs),
            "stop_accrual": Notice("crossed_accrual", z=ours, bound=theirs),
            "not_significant": Notice("below_final_bound", z=ours, bound=theirs),
        }[look.recommendation]
    listed = [f"{name(k)} {b:.{_digits(z, b)}f}" for k, b in bounds.items() if b is not None]
    if not listed:
        return Notice("look_has_no_bound", z=z)
    return Notice("crossed_nothing", z=z, bounds=", ".join(listed))


def after_look(look: LookResult) -> Notice:
    if look.overrun:
        return Notice("after_overrun")
    if look.final:
        return Notice("after_final_look")
    if look.recommendation not in ("continue", "stop_accrual"):
        return Notice("board_decides")
    if look.next_information is None:
        return Notice("board_records")
    return Notice("board_records_then_look", size=look.next_information, unit=look.hypothesis.unit)


def next_step(state: State) -> list[Notice]:
    plan, unit = state.plan, state.spec.design.information
    if state.stage == "ended":
        return [
            Notice("trial_ended"),
            *([Notice("overrun_possible")] if can_overrun(state) else []),
        ]
    if state.stage == "awaiting decision":
        return [Notice("board_decides")]
    said = [Notice("trial_paused")] if state.stage == "paused" else []
    if not state.looks:
        first = plan.scale.round_up(plan.looks[0].information)
        return [*said, Notice("first_look_due", size=first, unit=unit)]
    last, due = state.look_entries[-1], state.looks[-1].statistic["next_information"]
    amended = (entry for entry in state.holding(AmendmentBody) if entry.number > last.number)
    if any(_SCHEDULE.intersection(entry.body.result.changed) for entry in amended):
        later = [x.information for x in plan.looks if x.information > last.body.result.information]
        due = float(plan.scale.round_up(later[0])) if later else None
    due = state.open_size or due
    if state.last_decision is None:
        said.append(Notice("decision_not_recorded"))
    return said if due is None else [*said, Notice("next_look_due", size=due, unit=unit)]
