"""What to say of a recorded look, and of what comes next. It is chosen when the trial is read."""

from collections.abc import Sequence
from statistics import NormalDist

from monitor.notice import Notice
from monitor.rules.base.growth import has_grown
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


def headline(look: LookResult, earlier: Sequence[LookResult]) -> list[Notice]:
    if look.overrun:
        return [Notice("overrun_headline", look=look.look)]
    crossed = _first_crossing(earlier)
    if crossed is None:
        return [_verdict(look)]
    claim = look.hypothesis.claim
    shown = claim.success if crossed.recommendation == "efficacy" else claim.failure
    said = [Notice("crossed_earlier", look=crossed.look, shown=shown), _since(look, crossed)]
    if look.final and look.recommendation in (crossed.recommendation, "not_significant"):
        return [*said, Notice("ends_after_crossing")]
    return said if _is_hollow(look, crossed) else [*said, _verdict(look)]


def _first_crossing(earlier: Sequence[LookResult]) -> LookResult | None:
    return next((look for look in earlier if look.recommendation in _AT_THE_END), None)


def _support(look: LookResult, crossed: LookResult) -> float:
    """The ordinary Z of all the data, positive on the side that was crossed."""
    return (look.statistic["z"] or 0.0) * (1 if crossed.recommendation == "efficacy" else -1)


def _is_significant(look: LookResult, crossed: LookResult) -> bool:
    return _support(look, crossed) >= NormalDist().inv_cdf((1 + look.confidence) / 2)


def _is_hollow(look: LookResult, crossed: LookResult) -> bool:
    """Whether the look crosses again only on the strength of the stage that crossed before."""
    return look.recommendation == crossed.recommendation and not _is_significant(look, crossed)


def _since(look: LookResult, crossed: LookResult) -> Notice:
    if _support(look, crossed) < 0:
        return Notice("later_data_oppose")
    if not _is_significant(look, crossed):
        return Notice("later_data_fall_short")
    if not has_grown(crossed.information, look.information):
        return Notice("later_data_add_nothing")
    if look.recommendation == crossed.recommendation:
        return Notice("later_data_agree")
    return Notice("later_data_agree_within_bounds")


def _verdict(look: LookResult) -> Notice:
    claim = look.hypothesis.claim
    at_the_end = _AT_THE_END | claim.last if look.final else {}
    return (_HEADLINES | claim.interim | at_the_end)[look.recommendation]


def _digits(z: float, bound: float) -> int:
    """Enough decimals to show that the two differ."""
    return next((digits for digits in range(3, 10) if round(z, digits) != round(bound, digits)), 3)


def why(look: LookResult, earlier: Sequence[LookResult]) -> Notice:
    z, name = look.z, look.hypothesis.claim.name
    if z is None:
        return Notice("tested_nothing")
    if look.overrun:
        return Notice("overrun_z", z=z)
    if (crossed := _first_crossing(earlier)) and _is_hollow(look, crossed):
        return Notice("bound_rests_on_crossing", z=look.statistic["z"], look=crossed.look)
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
