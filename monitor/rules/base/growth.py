"""Looks at which information has not grown.

Corrections to the data, or a new estimate of a variance, can leave a look with no more information
than an earlier one. Its correlation with earlier looks is then unknown. So it spends nothing, and
later looks take no account of it, unless it is final.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from scipy.special import ndtri

from monitor.arrays import Num
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.rules.base.plan import PlannedLook
from monitor.rules.base.ruling import History, Ruling
from monitor.sequential.walk import LEAST_GAIN
from monitor.spec.designs import Design

if TYPE_CHECKING:
    from monitor.rules.base.rule import Situation

AnyLook = TypeVar("AnyLook", bound=Ruling | PlannedLook | Statistic)


def has_grown(before: Num, now: Num) -> Num:
    return now > before * (1 + LEAST_GAIN)


def informative(looks: Sequence[AnyLook]) -> list[AnyLook]:
    """The looks at which information had grown."""
    grown: list[AnyLook] = []
    for look in looks:
        if not grown or has_grown(grown[-1].information, look.information):
            grown.append(look)
    return grown


def used_looks(history: History) -> list[PlannedLook]:
    """The bounds of one trial's informative looks, and the error that they spent."""
    return [PlannedLook.as_used(look) for look in informative(history)]


def has_stalled(history: History, information: float) -> bool:
    """Whether one trial's look has no more information than an earlier one."""
    return bool(history) and not has_grown(informative(history)[-1].information, information)


def require_look_left(history: History, observation: Observation) -> None:
    """For a design with no look to spare, in which only the last may add no information."""
    if history and history[-1].final:
        raise Refusal(Notice("last_look_taken"))
    if not observation.final and has_stalled(history, observation.statistic.information):
        raise Refusal(Notice("no_gain_before_last_look", before=history[-1].information))


def bound_without_gain(design: Design, alpha_spent: float, final: bool) -> float:
    """The efficacy bound. A final look tests at the alpha left, safe at any correlation."""
    return -float(ndtri(max(design.alpha - alpha_spent, 0) / design.sides)) if final else math.inf


def no_gain_warnings(situation: "Situation") -> list[Notice]:
    now, unit = float(situation.ruling.information), situation.plan.unit
    if not has_stalled(situation.history, now):
        return []
    before = float(informative(situation.history)[-1].information)
    if situation.ruling.final:
        return [Notice("no_gain_at_final_look", now=now, before=before, unit=unit)]
    return [Notice("no_gain_spends_nothing", now=now, before=before, unit=unit)]
