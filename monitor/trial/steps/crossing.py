"""Inference once the board has gone on past a bound for efficacy or harm.

The design stopped at that look, and its order of outcomes has no place for later ones. So the
adjusted result stays that of the first crossing. The data since are an overrun, analysed by
Whitehead's deletion method: as if that look had been taken with all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from monitor.endpoints.statistic import Observation
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.growth import has_grown
from monitor.rules.base.guards import REJECTIONS
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History
from monitor.trial.record.bodies import LookRequest
from monitor.trial.results import Adjusted, AdjustedOverrun, LookInference
from monitor.trial.state import State
from monitor.trial.steps.answers import Answers
from monitor.trial.steps.evidence import gather
from monitor.trial.steps.inputs import Inputs

_NOTHING = Adjusted(p_value=None, estimate=None, ci=[None, None])


@dataclass(frozen=True)
class Crossing:
    """The answers at the first crossing, and the overrun, or the reason that it has no values."""

    answers: Answers
    overrun: AdjustedOverrun
    no_overrun: str | None

    def placed_in(self, inference: LookInference) -> LookInference:
        found = {"adjusted": self.answers.inference.adjusted, "adjusted_overrun": self.overrun}
        return inference.model_copy(update=found)

    def undefined(self, own: dict[str, str]) -> dict[str, str]:
        """The look's own reasons, with those for the adjusted result taken from the crossing."""
        reasons = _with_adjusted_from(self.answers.undefined, own)
        return reasons | ({"adjusted_overrun": self.no_overrun} if self.no_overrun else {})

    def assumptions(self, own: dict[str, str]) -> dict[str, str]:
        deletion = str(Notice("overrun_explained", look=self.overrun.after_look))
        return _with_adjusted_from(self.answers.assumptions(), own) | {"adjusted_overrun": deletion}


def _with_adjusted_from(then: dict[str, str], now: dict[str, str]) -> dict[str, str]:
    kept = {name: said for name, said in now.items() if not name.startswith("adjusted")}
    return kept | {name: said for name, said in then.items() if name.startswith("adjusted")}


def plans_of(state: State) -> Callable[[int], Plan]:
    """By a look's number, the plan under which it was taken."""
    return lambda number: state.before(state.look_entries[number - 1]).plan


@revised
def first_crossing(history: History) -> int | None:
    """Its index among the looks."""
    return next((at for at, x in enumerate(history) if x.recommendation in REJECTIONS), None)


def crossing_before(
    state: State, inputs: Inputs[LookRequest], situation: Situation, naive: LookInference
) -> Crossing | None:
    """The crossing is derived again from its archived data, so that any erratum reaches it."""
    index = first_crossing(situation.history)
    if index is None:
        return None
    entry, earlier = state.look_entries[index], state.look_entries[:index]
    then, archived = state.before(entry), Inputs.archived(entry, inputs.archive, admitted=True)
    seen = gather(then, archived, earlier, blinded=False)
    answers = _as_a_stop(
        then, Observation(statistic=seen.statistic, stage=seen.stage, cutoff=archived.cutoff)
    )

    later, reason = None, None
    before, now = float(seen.statistic.information), float(situation.statistic.information)
    if not has_grown(before, now):
        reason = str(Notice("nothing_since_crossing", look=index + 1))
    elif not earlier:  # with the only earlier stop deleted, this is a fixed trial
        later = Adjusted(p_value=naive.p_value, estimate=naive.estimate, ci=naive.ci or _NOTHING.ci)
    else:
        stage = None
        if situation.observation.stage is not None:
            stage = gather(state, replace(inputs, objections=[]), earlier, blinded=False).stage
        deleted = _as_a_stop(then, replace(situation.observation, stage=stage, final=False))
        later, reason = deleted.inference.adjusted, deleted.undefined.get("adjusted")
    overrun = AdjustedOverrun(
        after_look=index + 1, added_information=now - before, **vars(later or _NOTHING)
    )
    return Crossing(answers, overrun, reason)


def _as_a_stop(state: State, observation: Observation) -> Answers:
    """If the next look of a trial in this state saw this, and the trial stopped there."""
    ruling = state.rule.evaluate(state.plan, state.history, observation)
    situation = Situation(state.plan, state.history, observation, ruling, plans_of(state))
    return Answers(state.rule, situation, overrun=True)
