"""Designs side by side, against the fixed-sample test and against Tsiatis and Mehta's test."""

import os
import textwrap
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import tomli_w
from scipy.special import ndtri

from monitor.errors import Refusal, Undefined
from monitor.planning.dominance import Dominance, Lead, lead, notes
from monitor.planning.likelihood_ratio import design_keys, spending_of
from monitor.planning.outcomes import Outcomes, performance
from monitor.planning.simulate import MOST_TRIALS, Effort, Simulation, assembled, simulate_plan
from monitor.planning.truth import Truth
from monitor.planning.world import World
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import Comparison, parse_spec, read_spec

MOST_LOOKS = 100
_FIXED = {"method": "spending", "looks": [1.0], "efficacy": {"spending": "pocock"}}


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
class Entry:
    name: str
    text: str
    plan: Plan

    @classmethod
    def of(cls, name: str, text: str) -> "Entry":
        spec = parse_spec(text, name)
        return cls(name, text, rule_for(spec).plan(spec))

    @property
    def adapts(self) -> bool:
        rule = rule_for(self.plan.comparison)
        return rule.adaptive and rule.regions(self.plan) is None

    def redesigned(self, name: str, keys: Mapping[str, Any]) -> "Entry":
        """The same trial with another [design] table, one-sided unless `keys` says not."""
        tables = tomllib.loads(self.text)
        kept = {k: v for k, v in tables.pop("design").items() if k in ("information", "allocation")}
        design = {"method": keys["method"], "alpha": self.plan.comparison.design.side_alpha} | kept
        return Entry.of(name, tomli_w.dumps(tables | {"design": design | dict(keys)}))


def _question(spec: Comparison, truth: Truth) -> dict[str, object]:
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
        "endpoint.sd (or give --sd)": truth.sd or endpoint.sd,
        "endpoint.control_rate (or give --control)": truth.control or endpoint.control_rate,
    }


def _require_one_question(entries: Sequence[Entry], truth: Truth) -> None:
    first = _question(entries[0].plan.comparison, truth)
    for entry in entries[1:]:
        for key, value in _question(entry.plan.comparison, truth).items():
            if value != first[key]:
                one, other = ("none" if v is None else v for v in (first[key], value))
                raise Refusal(
                    f"{entries[0].name} and {entry.name} do not test the same thing: one has {one} "
                    f"where the other has {other}. Make them agree in {key}."
                )


def _compared(entry: Entry, origin: str, found: Simulation) -> Compared:
    return Compared(name=entry.name, origin=origin, **dict(found))


def _fixed_test(first: Entry, world: World, effort: Effort) -> tuple[Entry, float]:
    """With the first design's stated power at its design effect, or else the power that it has."""
    plan, design, effect = first.plan, first.plan.comparison.design, world.design_effect
    power = design.power or plan.power
    if power is None:
        power = simulate_plan(plan, world.effects([effect]), world, effort).effects[0].power
    power = min(max(power, 2 * design.side_alpha), 0.9999)
    # The score test of one arm's rate takes its variance from the null.
    tested = (
        plan.comparison.null
        if plan.comparison.single_arm and world.truth.model != "normal"
        else effect
    )
    null_sd, sd = (world.planned_per_unit(at) ** -0.5 for at in (tested, effect))
    distance = ndtri(power) * sd - ndtri(design.side_alpha) * null_sd
    size = float(plan.scale.round_up((distance / plan.scale.theta(effect)) ** 2))
    keys = {"alpha": design.alpha, "sides": design.sides, "max_information": size}
    return first.redesigned("fixed-sample", _FIXED | keys), power


def _null_outcomes(plan: Plan, world: World, effort: Effort, trials: int | None) -> Outcomes:
    """Rejections are rare under the null, so a simulation takes ten times the trials."""
    more = trials and min(max(10 * trials, 200_000), MOST_TRIALS)
    return next(replace(effort, trials=more).outcomes(plan, world, [plan.comparison.null]))


def _against_likelihood_ratio(
    entry: Entry, effects: Sequence[float], world: World, effort: Effort, looks: int
) -> tuple[list[Compared], Dominance]:
    plan = entry.plan
    at_design = next(effort.outcomes(plan, world, world.effects([world.design_effect])))
    null = _null_outcomes(plan, world, effort, at_design.trials)
    spending = spending_of(null, at_design, plan.comparison.design.side_alpha, looks)
    test = entry.redesigned(f"LR test for {entry.name}", design_keys(spending))
    pair = (entry, "spec"), (test, "likelihood-ratio")
    streams = [effort.outcomes(one.plan, world, effects) for one, _ in pair]
    rows, leads = [], list[Lead]()
    for effect, theirs, ours in zip(effects, *streams, strict=True):
        rows.append([performance(effect, outcomes) for outcomes in (theirs, ours)])
        leads.append(lead(effect, plan.scale.theta(effect), spending.sizes, theirs, ours))
        trials = theirs.trials, ours.trials
    designs = [
        _compared(one, origin, assembled(one.plan, world.truth, column, count, effort.seed))
        for (one, origin), *column, count in zip(pair, *rows, trials, strict=True)
    ]
    comment = (
        "From `monitor compare`: Tsiatis and Mehta's likelihood-ratio test, with the null chances "
        f"of rejecting and of accepting by each look that a "
        f"{plan.comparison.design.method} design has."
    )
    header = textwrap.fill(comment, 100, initial_indent="# ", subsequent_indent="# ")
    return designs, Dominance(
        adaptive=entry.name,
        test=test.name,
        sizes=spending.sizes.tolist(),
        alpha_spent=spending.alpha.tolist(),
        theta_spent=spending.theta.tolist(),
        null_trials=null.trials,
        effects=leads,
        notes=notes(plan, world.truth, spending, null.trials),
        spec=f"{header}\n\n{test.text}",
    )


def compare_entries(
    entries: Sequence[Entry], effects: Sequence[float], truth: Truth, effort: Effort, looks: int
) -> SideBySide:
    if not 2 <= looks <= MOST_LOOKS:
        raise Refusal(f"--looks must be from 2 to {MOST_LOOKS}, not {looks}.")
    if truth.model == "subjects" or (
        truth.control is not None and entries[0].plan.comparison.endpoint.type == "survival"
    ):
        raise Refusal("Designs are compared without a calendar. For one, use `monitor simulate`.")
    _require_one_question(entries, truth)
    world = World.of(truth, [entry.plan for entry in entries])
    effects = world.effects(effects)

    def alone(entry: Entry, origin: str) -> Compared:
        return _compared(entry, origin, simulate_plan(entry.plan, effects, world, effort))

    designs, dominance, undefined = [], [], {}
    for entry in entries:
        try:
            if not entry.adapts:
                raise Undefined("Its sizes do not depend on the data.")
            pair, found = _against_likelihood_ratio(entry, effects, world, effort, looks)
            designs += pair
            dominance.append(found)
        except Undefined as reason:
            designs.append(alone(entry, "spec"))
            undefined[entry.name] = str(reason)
    fixed, power = _fixed_test(entries[0], world, effort)
    return SideBySide(
        design_effect=world.design_effect,
        fixed_power=power,
        fixed_information=fixed.plan.max_information,
        designs=[*designs, alone(fixed, "fixed-sample")],
        dominance=dominance,
        undefined=undefined,
    )


def compare(
    specs: Sequence[str | os.PathLike[str]],
    effects: Sequence[float] = (),
    truth: Truth | None = None,
    effort: Effort | None = None,
    looks: int = 20,
) -> SideBySide:
    """The first spec gives the default effects. A likelihood-ratio test has at most `looks`."""
    paths = list(dict.fromkeys(map(Path, specs)))
    if not paths:
        raise Refusal("Give at least one spec to compare.")
    distinct = len({path.name for path in paths}) == len(paths)
    entries = [Entry.of(path.name if distinct else str(path), read_spec(path)[1]) for path in paths]
    return compare_entries(entries, effects, truth or Truth(), effort or Effort(), looks)
