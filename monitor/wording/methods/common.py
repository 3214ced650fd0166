"""What several methods say alike."""

import math

from monitor.rules import rule_for
from monitor.rules.base.rule import Situation
from monitor.spec.bounds import ErrorSpending, SpendingFunction

FUTILITY_IN_PART = (
    "Futility stops count in the estimate and its favourable limit, not in the p-value."
)


def describe_spending(design: ErrorSpending) -> list[str]:
    sentences = [f"Alpha is spent by {_function_name(design.efficacy)}."]
    futility = design.futility
    if futility is None:
        return [*sentences, "There is no futility bound."]
    if futility.spending:
        how = f"spends beta by {_function_name(futility)}"
    elif futility.conditional_power:
        how = (
            f"is where conditional power under the {futility.effect} effect falls to "
            f"{futility.conditional_power:.0%}"
        )
    else:
        how = f"is a fixed Z of {futility.z}"
    return [*sentences, f"The futility bound {how}."]


def _function_name(function: SpendingFunction) -> str:
    return {
        "obrien-fleming": "the Lan-DeMets function of O'Brien-Fleming type",
        "pocock": "the Lan-DeMets function of Pocock type",
        "power": f"the power function with rho = {function.rho}",
        "hwang-shih-decani": f"the Hwang-Shih-DeCani function with gamma = {function.gamma}",
        "table": "the spec's table, with straight lines between its points",
        "fixed": "a fixed amount at each look (Slud-Wei)",
    }[str(function.spending)]


def binds(situation: Situation) -> bool:
    return rule_for(situation.plan.comparison).binds(situation.plan)


def futility_counted(situation: Situation) -> str:
    return (
        "Binding futility stops are counted."
        if binds(situation)
        else "No futility stop is counted."
    )


def coverage(situation: Situation, whatever: str) -> str:
    """How far repeated intervals hold."""
    if binds(situation):
        return "The bounds count on the futility stop, so coverage is approximate."
    return f"The intervals of all looks hold at once, {whatever}."


def group_sequential_assumptions(situation: Situation) -> dict[str, str]:
    futility = futility_counted(situation)
    stops = any(math.isfinite(look.bounds.futility) for look in situation.history)
    partly = stops and not binds(situation) and situation.plan.comparison.design.sides == 1
    return {
        "repeated": "The effects that this look's bound does not reject. "
        + coverage(situation, "whenever the trial stops"),
        "conditional_power": "The chance of crossing the efficacy bound at a later planned "
        f"look, with information per unit as observed so far. {futility}",
        "adjusted": "Stagewise ordering: crossing sooner, or further at the same look, is "
        f"more extreme. {FUTILITY_IN_PART if partly else futility}",
    }


def branching_assumptions(situation: Situation) -> dict[str, str]:
    binding = binds(situation)
    futility = "Futility stops are counted." if binding else "No futility stop is counted."
    return {
        "conditional_power": "The chance of efficacy at a later look, if the rule is followed, "
        f"with the next look at its target and later stages as planned. {futility}",
        "adjusted": "Stagewise ordering: rejections rank above acceptances, then by look, then "
        "by the distance of Z from its bound. Looks that were not taken are counted at their "
        f"targets. {futility if binding else FUTILITY_IN_PART}",
    }
