"""Pooled progress, for `check` and the open session. The arms go before anything is counted."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from monitor.data import Loaded
from monitor.data.subjects import Sample, Subjects
from monitor.endpoints.analysis import analyse, counts
from monitor.endpoints.interface import endpoint_type
from monitor.errors import DataError
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import fractions_ahead
from monitor.spec import Spec
from monitor.summaries.arms import describe_pooled
from monitor.summaries.forecast import forecast
from monitor.trial.results import Progress
from monitor.trial.state import State, plan_of


def without_arms(sample: Sample) -> Sample:
    return replace(sample, arm=None) if isinstance(sample, Subjects) else sample.pooled()


def progress(
    state: State, loaded: Loaded, cutoff: date | None, *, at_look: bool, target: float | None = None
) -> Progress:
    """With the forecast of `target`, or else of the next look that is no secret."""
    spec, sample = state.spec, without_arms(loaded.sample)
    subjects, events = counts(spec, sample)
    information = {"subjects": subjects, "events": events}.get(spec.design.information)
    pooled_information = None if information is None else float(information)
    if information is None:
        with suppress(DataError):
            pooled_information = float(analyse(spec, sample).information)
    # A look's own progress is of the plan, as are its bounds.
    size = None if at_look else state.open_size
    if size and target is None and state.stage != "ended":
        target = size
    if target is None:
        earlier = [look.progress.information for look in state.looks if look.progress]
        target = _planned_next(state, [*earlier, pooled_information] if at_look else earlier)
    planned = size or plan_of(state.blind_protocol).max_information
    return Progress(
        cutoff=cutoff,
        subjects=subjects,
        events=events,
        information=pooled_information,
        information_fraction=None if pooled_information is None else pooled_information / planned,
        flow=loaded.flow,
        sheet=loaded.reading["data"].get("sheet"),
        pooled=describe_pooled(spec, sample, cutoff),
        forecast=None if target is None else forecast(spec, sample, cutoff, target),
        warnings=list(map(str, loaded.warnings)),
        reestimated_size=state.open_size,
    )


def _planned_next(state: State, looked_at: list[float | None]) -> float | None:
    """From the blind plan alone. A size that the rule chose would give the effect away."""
    plan = plan_of(state.blind_protocol)
    size = plan.max_information
    if not looked_at:
        return float(plan.scale.round_up(plan.looks[0].information))
    if rule_for(plan.comparison).adaptive:
        return None
    ahead = fractions_ahead(
        [look.information / size for look in plan.looks], (looked_at[-1] or 0) / size
    )
    return float(plan.scale.round_up(ahead[0] * size)) if ahead else None


def without_outcomes(spec: Spec, full: Progress, keep_information: bool = False) -> Progress:
    """Drop all that tells of the pooled outcomes, such as a count of events."""
    hidden: dict[str, object] = {"pooled": full.pooled.model_copy(update={"outcomes": None})}
    if not (keep_information and endpoint_type(spec).counted == "events"):
        hidden["events"] = None
    if spec.design.information != "subjects" and not keep_information:
        hidden |= {"information": None, "information_fraction": None, "forecast": None}
    return full.model_copy(update=hidden)


def shows_outcomes(spec: Spec) -> bool:
    """A single arm's pooled outcome is its result, so no spec can open it."""
    return spec.board.open_outcomes and not spec.single_arm
