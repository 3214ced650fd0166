"""Mueller and Schaefer's redesign, with a new size and new looks chosen from the first look's Z."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.arrays import Ints, Num
from monitor.endpoints.scenario import Sampler
from monitor.endpoints.statistic import Observation
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, Ruling, stops
from monitor.rules.mueller_schaefer.rule import MuellerSchaefer
from monitor.spec.parsing import build_spec
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.spending import plan_of
from monitor.validation.trials import MILLION, Draw, Keys, seen

_FIRST = 100.0


def original(**design: Any) -> Plan:
    return plan_of(max_information=300, looks=[1 / 3, 2 / 3, 1], **design)


def redesigned(plan: Plan, history: History, size: float, looks: list[float], **more: Any) -> Plan:
    design = plan.comparison.design.model_dump(include={"alpha", "sides", "information"}) | {
        "method": "mueller-schaefer",
        "max_information": size,
        "looks": looks,
        "efficacy": {"spending": "pocock"},
    }
    tables = plan.comparison.model_dump(exclude_unset=True) | {"design": design | more}
    spec = build_spec(tables)
    return rule_for(spec).amend(spec, plan, history)


def _chosen(plan: Plan, history: History) -> Plan:
    """The worst kind of board: it cuts a strong trial short, and extends a weak one."""
    z = abs(float(history[-1].z))
    size = float(history[-1].information) + min(600 / max(z, 0.5) ** 4, 900)
    return redesigned(plan, history, size, [1.0] if z > 1.5 else [0.3, 0.6, 1.0])


class _Resumed(MuellerSchaefer):
    """Lets `run_trials` take up trials that share a first look."""

    def __init__(self, first: Ruling) -> None:
        self._first = first

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        if observation.statistic.information == _FIRST:
            following = plan.looks[1].information
            return replace(self._first, next_information=following)
        return super().evaluate(plan, history, observation)


@dataclass(frozen=True)
class _AfterFirst:
    """Trials whose first Z is given, and whose later data are drawn."""

    z: float
    later: Sampler

    def advance(self, information: Num) -> Observation:
        if information == _FIRST:
            return seen(self.z, _FIRST)
        new = self.later.advance(information - _FIRST).statistic
        score = self.z * _FIRST**0.5 + new.z * np.sqrt(new.information)
        return seen(score / np.sqrt(information), information)

    def keep(self, rows: Ints) -> None:
        self.later.keep(rows)


def _after_first(z: float) -> Draw:
    return lambda *arguments: _AfterFirst(z, trials.normal(0.0)(*arguments))


def _redesigned_error(plan: Plan) -> float:
    """The first Z is rounded to 0.01, so that trials can share the work of a redesign."""
    rng, rejections = np.random.default_rng(trials.SEED), 0.0
    values, counts = np.unique(rng.standard_normal(MILLION).round(2), return_counts=True)
    for z, count in zip(values.tolist(), counts.tolist(), strict=True):
        first = rule_for(plan.comparison).evaluate(plan, [], seen(z, _FIRST))
        if stops(first.recommendation):
            rejections += count * bool(trials.rejects(first.recommendation))
            continue
        later = _chosen(plan, [first])
        endings = trials.simulated(later, _after_first(z), count, rng, _Resumed(first))
        rejections += count * trials.rejected(endings)
    return rejections / MILLION


def type_one_errors() -> Iterator[Check]:
    designs: dict[str, Keys] = {
        "spending": {},
        "two-sided spending": {"alpha": 0.05, "sides": 2},
        "binding futility": {"futility": {"z": 0.3, "binding": True}},
        "weighted": {"method": "weighted"},
    }
    for name, design in designs.items():
        plan = original(**design)
        alpha, found = plan.comparison.design.alpha, _redesigned_error(plan)
        label = f"Redesign of {name}: type I error"
        yield trials.share(label, "the design's alpha", alpha, found, MILLION)


def _twice_redesigned(theta: float, rng: np.random.Generator) -> Situation:
    plan = original()
    sampler = trials.normal(theta)(plan, 1, rng)
    history: list[Ruling] = []
    while True:
        information = plan.looks[len(history)].information
        observation = seen(float(sampler.advance(information).statistic.z[0]), information)
        (look,) = trials.followed(plan, [observation], history)
        if stops(look.ruling.recommendation):
            return look
        history = [*history, look.ruling]
        if len(history) <= 2:
            plan = _chosen(plan, history)


def adjusted_coverage() -> Iterator[Check]:
    rng = np.random.default_rng(trials.SEED)
    looks = [_twice_redesigned(0.12, rng) for _ in range(2000)]
    yield from trials.coverage("Up to two redesigns", looks, 0.12)


def conditional_error() -> Iterator[Check]:
    futility = {"z": [0, 0.5], "binding": True}
    plan = original(futility=futility)
    first = rule_for(plan.comparison).evaluate(plan, [], seen(1.2, _FIRST))
    (record,) = trials.constants(redesigned(plan, [first], 500, [1.0]))["redesigns"]
    source = "rpact 3.3.4, conditional rejection probability"
    yield Check("Z of 1.2, binding futility", source, 0.06233371, record["conditional_error"], 1e-6)


QUICK = [conditional_error]
FULL = [type_one_errors, adjusted_coverage]
