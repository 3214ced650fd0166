"""Designs side by side, against the fixed-sample test and against Tsiatis and Mehta's test."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import tomli_w

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import Law
from monitor.endpoints.scenario import Scenario
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.planning.dominance import Dominance, Lead, lead, notes
from monitor.planning.endings import Endings, performance
from monitor.planning.likelihood_ratio import design_keys, spending_of
from monitor.planning.scenarios import effects_for, planned_per_unit, settled
from monitor.planning.simulate import MOST_TRIALS, Effort, Simulation, assembled, simulate_plan
from monitor.planning.workers import check_range
from monitor.planning.written import commented, kept_keys
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import Comparison, parse_spec, read_spec

MOST_LOOKS = 100
_FIXED = {"method": "spending", "looks": [1.0], "efficacy": {"spending": "pocock"}}
_OPTIONS = {
    "endpoint.sd": Notice("compared_sds_differ"),
    "endpoint.control_rate": Notice("compared_rates_differ"),
}


class Compared(Simulation):
    """`name` is the spec's file, or says which test was built."""

    name: str
    origin: Literal["spec", "likelihood-ratio", "fixed-sample"]


class SideBySide(Record):
    """The last design is the fixed-sample test, with `fixed_power` at `design_effect`.

    `undefined` says, by a design's name, why it has no likelihood-ratio test.
    """

    design_effect: float
    fixed_power: float
    fixed_information: float
    designs: list[Compared]
    dominance: list[Dominance]
    undefined: dict[str, str]


@dataclass(frozen=True)
class Candidate:
    """A design to compare, with the text of its spec."""

    name: str
    text: str
    plan: Plan

    @classmethod
    def of(cls, name: str, text: str) -> "Candidate":
        spec = parse_spec(text, name)
        return cls(name, text, rule_for(spec).plan(spec))

    @property
    def adapts(self) -> bool:
        rule = rule_for(self.plan.comparison)
        return rule.adaptive and rule.regions(self.plan) is None

    def redesigned(self, name: str, keys: Mapping[str, Any]) -> "Candidate":
        """The same trial with another [design] table, one-sided unless `keys` says not."""
        tables = tomllib.loads(self.text)
        kept = kept_keys(tables.pop("design"))
        design = {"method": keys["method"], "alpha": self.plan.comparison.design.side_alpha} | kept
        return Candidate.of(name, tomli_w.dumps(tables | {"design": design | dict(keys)}))


def _question(spec: Comparison, scenario: Scenario) -> dict[str, object]:
    """What specs must share for their powers and sizes to mean the same."""
    endpoint = spec.endpoint
    return {
        "endpoint.type": endpoint.type,
        "endpoint.better": endpoint.better,
        "endpoint.arms": 1 if spec.single_arm else 2,
        "endpoint.scale": "ratio" if spec.is_ratio else "difference",
        "endpoint.null": spec.null,
        "endpoint.weights": endpoint.weights,
        "design.information": spec.design.information,
        "design.alpha on each side": f"{spec.design.side_alpha:.10g}",
        "endpoint.sd": scenario.sd or endpoint.sd,
        "endpoint.control_rate": scenario.control or endpoint.control_rate,
    }


def _require_one_question(candidates: Sequence[Candidate], scenario: Scenario) -> None:
    first = _question(candidates[0].plan.comparison, scenario)
    for candidate in candidates[1:]:
        for key, value in _question(candidate.plan.comparison, scenario).items():
            if value != first[key]:
                one, other = ("none" if v is None else v for v in (first[key], value))
                remedy = _OPTIONS.get(key) or f"Make them agree in {key}."
                raise Refusal(
                    f"{candidates[0].name} and {candidate.name} do not test the same thing: one "
                    f"has {one} where the other has {other}. {remedy}"
                )


def _at_design_effect(plan: Plan, scenario: Scenario, effort: Effort) -> Endings:
    effects = effects_for(scenario, plan, [scenario.design_effect])
    return next(effort.endings(plan, scenario, effects))


def _compared(candidate: Candidate, origin: str, found: Simulation) -> Compared:
    return Compared(name=candidate.name, origin=origin, **dict(found))


def _fixed_test(first: Candidate, scenario: Scenario, effort: Effort) -> tuple[Candidate, float]:
    """With the first design's stated power at its design effect, or else the power that it has."""
    plan, comparison, effect = first.plan, first.plan.comparison, scenario.design_effect
    design = comparison.design
    power = design.power or plan.power
    if power is None:
        power = performance(effect, _at_design_effect(plan, scenario, effort)).power
    power = min(max(power, 2 * design.side_alpha), 0.9999)
    planned = comparison.endpoint
    control, sd = planned.control_rate or scenario.control, planned.sd or scenario.sd
    possible = not endpoint_type(comparison).effect_fault(effect, control)
    law = plan.scale.law_at(effect, control, sd) if possible else None
    per_unit = planned_per_unit(scenario, comparison, effect)
    law = law or Law(plan.scale.theta(effect) * per_unit**0.5)
    size = float(plan.scale.round_up(law.fixed_size(design.side_alpha, power)))
    keys = {"alpha": design.alpha, "sides": design.sides, "max_information": size}
    return first.redesigned("fixed-sample", _FIXED | keys), power


def _null_endings(plan: Plan, scenario: Scenario, effort: Effort, trials: int | None) -> Endings:
    """Rejections are rare under the null, so a simulation takes ten times the trials."""
    more = trials and min(max(10 * trials, 200_000), MOST_TRIALS)
    return next(replace(effort, trials=more).endings(plan, scenario, [plan.comparison.null]))


def _against_likelihood_ratio(
    candidate: Candidate, effects: Sequence[float], scenario: Scenario, effort: Effort, looks: int
) -> tuple[list[Compared], Dominance]:
    plan = candidate.plan
    at_design = _at_design_effect(plan, scenario, effort)
    null = _null_endings(plan, scenario, effort, at_design.trials)
    spending = spending_of(null, at_design, plan.comparison.design.side_alpha, looks)
    test = candidate.redesigned(f"LR test for {candidate.name}", design_keys(spending))
    pair = (candidate, "spec"), (test, "likelihood-ratio")
    streams = [effort.endings(one.plan, scenario, effects) for one, _ in pair]
    rows, leads = [], list[Lead]()
    for effect, theirs, ours in zip(effects, *streams, strict=True):
        rows.append([performance(effect, endings) for endings in (theirs, ours)])
        leads.append(lead(effect, plan.scale.theta(effect), spending.sizes, theirs, ours))
        trials = theirs.trials, ours.trials
    designs = [
        _compared(one, origin, assembled(one.plan, scenario, column, count, effort.seed))
        for (one, origin), *column, count in zip(pair, *rows, trials, strict=True)
    ]
    comment = Notice("likelihood_ratio_spec_comment", method=plan.comparison.design.method)
    return designs, Dominance(
        adaptive=candidate.name,
        test=test.name,
        sizes=spending.sizes.tolist(),
        alpha_spent=spending.alpha.tolist(),
        theta_spent=spending.theta.tolist(),
        null_trials=null.trials,
        effects=leads,
        notes=list(map(str, notes(plan, scenario, spending, null.trials))),
        spec=commented(comment, test.text),
    )


def compare_candidates(
    candidates: Sequence[Candidate],
    effects: Sequence[float],
    scenario: Scenario,
    effort: Effort,
    looks: int,
) -> SideBySide:
    check_range("looks", looks, 2, MOST_LOOKS)
    first = candidates[0].plan
    if scenario.model == "subjects" or endpoint_type(first.comparison).needs_calendar(scenario):
        raise Refusal(Notice("compared_without_calendar"))
    _require_one_question(candidates, scenario)
    scenario = settled(scenario, [candidate.plan for candidate in candidates], effects)
    effects = effects_for(scenario, first, effects)

    def alone(candidate: Candidate, origin: str) -> Compared:
        found = simulate_plan(candidate.plan, effects, scenario, effort)
        return _compared(candidate, origin, found)

    designs, dominance, undefined = [], [], {}
    for candidate in candidates:
        try:
            if not candidate.adapts:
                raise Undefined("Its sizes do not depend on the data.")
            pair, found = _against_likelihood_ratio(candidate, effects, scenario, effort, looks)
            designs += pair
            dominance.append(found)
        except Undefined as reason:
            designs.append(alone(candidate, "spec"))
            undefined[candidate.name] = str(reason)
    fixed, power = _fixed_test(candidates[0], scenario, effort)
    return SideBySide(
        design_effect=scenario.design_effect,
        fixed_power=power,
        fixed_information=fixed.plan.max_information,
        designs=[*designs, alone(fixed, "fixed-sample")],
        dominance=dominance,
        undefined=undefined,
    )


def compare(
    specs: Sequence[str | os.PathLike[str]],
    effects: Sequence[float] = (),
    scenario: Scenario | None = None,
    effort: Effort | None = None,
    looks: int = 20,
) -> SideBySide:
    """The first spec gives the default effects. A likelihood-ratio test has at most `looks`."""
    paths = list(dict.fromkeys(map(Path, specs)))
    if not paths:
        raise Refusal("Give at least one spec to compare.")
    distinct = len({path.name for path in paths}) == len(paths)
    candidates = [
        Candidate.of(path.name if distinct else str(path), read_spec(path)[1]) for path in paths
    ]
    return compare_candidates(
        candidates, effects, scenario or Scenario(), effort or Effort(), looks
    )
