"""Designs of least expected size, or least Bayes risk, as specs that can be locked."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from monitor.arrays import Floats
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.optimize.classes import CLASSES
from monitor.planning.optimize.lagrange import risk_and_errors
from monitor.planning.optimize.problem import MOST_INFLATION, Found, Problem, equipoise
from monitor.planning.optimize.setting import Setting
from monitor.planning.written import commented
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.group_sequential import course_of
from monitor.rules.base.plan import Plan
from monitor.rules.base.power import Course, chances
from monitor.sequential.branching import Tree
from monitor.text import did_you_mean
from monitor.wording.design import DesignSummary, summarise


class AtEffect(Record):
    effect: float
    multiple: float
    weight: float
    power: float
    asn: float


class Optimum(Record):
    """`first_group` and each `asn` are in percent of the fixed size, before it is rounded.

    `fixed_information` and `risk` are in the spec's unit. `design` is the plan of `spec`.
    """

    design_class: str
    title: str
    type_one_error: float
    power: float
    rho: float | None
    inflation_factor: float
    first_group: float
    average_asn: float
    effects: list[AtEffect]
    fixed_information: float
    risk: float
    design: DesignSummary
    spec: str


def _class_named(name: str) -> str:
    known = {key.casefold(): key for key in CLASSES}
    if name.casefold() not in known:
        raise Refusal(f"There is no class '{name}'. {did_you_mean(name, CLASSES)}")
    return known[name.casefold()]


def _check_effects(name: str, multiple: float | None, effects: Sequence[Sequence[float]]) -> None:
    if effects and multiple is not None:
        raise Refusal(Notice("optimize_effects_twice"))
    if any(not 1 <= len(values) <= 4 for values in effects):
        raise Refusal(Notice("optimize_effect_malformed"))
    with_losses = [len(values) > 2 for values in effects]
    if CLASSES[name].takes_losses and not any(with_losses):
        raise Refusal(Notice("optimize_needs_losses"))
    if any(with_losses) and not CLASSES[name].takes_losses:
        raise Refusal(Notice("optimize_takes_no_losses", name=name))


def optimize(
    design_class: str,
    *,
    looks: int = 2,
    alpha: float | None = None,
    power: float | None = None,
    multiple: float | None = None,
    effects: Sequence[Sequence[float]] = (),
    max_inflation: float = MOST_INFLATION,
    base: str | os.PathLike[str] | None = None,
) -> Optimum:
    """The best one-sided design of a class: "A", "B", "C", "D" or "bayes".

    Each of `effects` is an effect in natural units, then any of its weight, the loss from a wrong
    decision, and the cost of a unit of information. Without them, the effects are 0, 1 and
    `multiple` (by default 2) times the design effect. `base` is a spec that gives the trial.
    """
    name, setting = _class_named(design_class), Setting.read(base)
    _check_effects(name, multiple, effects)
    problem = Problem(
        looks,
        setting.spec.design.side_alpha if alpha is None else alpha,
        (setting.spec.design.power or 0.8) if power is None else power,
        equipoise(2.0 if multiple is None else multiple),
        max_inflation,
    )
    if effects:
        fixed = setting.fixed_size(problem)
        problem = replace(problem, effects=tuple(setting.effect(tuple(e), fixed) for e in effects))
    return _solved(name, problem, setting)


def _as_run(problem: Problem, setting: Setting, found: Found, plan: Plan) -> tuple[Floats, Floats]:
    """At each effect, the power and the expected share of the largest size, by the test's law."""
    course: Course = course_of(plan.looks, plan.max_information)
    if rule_for(plan.comparison).regions(plan) is None:
        course = [replace(k, information=k.information / found.inflation) for k in found.nodes]
    laws = (setting.law(effect.multiple) for effect in problem.effects)
    each = [chances(course, law.drift_at(plan.max_information), law.spread) for law in laws]
    powers, shares = np.array(each).T
    for at, effect in enumerate(problem.effects):
        if math.isclose(effect.multiple, 1):
            powers[at] = plan.power
            shares[at] = plan.expected_information["design"] / plan.max_information
    return powers, shares


def _solved(name: str, problem: Problem, setting: Setting) -> Optimum:
    found, drifts = CLASSES[name].search(problem), problem.drifts
    tree, fixed = Tree.of(found.nodes, drifts), setting.fixed_size(problem)
    powers, sizes = tree.power(drifts), 100 * tree.expected_information(drifts)
    risk, (alpha, beta) = risk_and_errors(problem, found.nodes)
    largest, as_found = setting.size_for(problem, found)
    plan, inflation = setting.plan(problem, found, largest), found.inflation
    if not as_found:
        powers, shares = _as_run(problem, setting, found, plan)
        inflation, beta = largest / fixed, 1 - (plan.power or 0.0)
        sizes = 100 * inflation * shares
    effects = [
        AtEffect(effect=setting.natural(e), multiple=e.multiple, weight=w, power=p, asn=size)
        for e, w, p, size in zip(problem.effects, problem.weights, powers, sizes, strict=True)
    ]
    average = float(sizes @ problem.weights)
    listed = ", ".join(f"{e.effect:.4g} (weight {e.weight:.3g})" for e in effects)
    title = CLASSES[name].title
    comment = Notice(
        "optimal_spec_comment", name=name, title=title, effects=listed, average=average
    )
    text = commented(comment, setting.spec_text(problem, found, largest))
    return Optimum(
        design_class=name,
        title=title,
        type_one_error=alpha,
        power=1 - beta,
        rho=found.rho,
        inflation_factor=inflation,
        first_group=100 * found.nodes[0].information * inflation / found.inflation,
        average_asn=average,
        effects=effects,
        fixed_information=fixed,
        risk=risk * fixed,
        design=summarise(plan),
        spec=text,
    )
