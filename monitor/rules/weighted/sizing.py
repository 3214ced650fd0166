"""The size of the rest of a weighted trial. No choice made here can change its type I error."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from monitor.arrays import Num
from monitor.endpoints.law import Outlook
from monitor.endpoints.reported import Unscaled
from monitor.endpoints.statistic import Statistic
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base.curtailment import design_theta
from monitor.rules.base.plan import Plan, design_reader
from monitor.rules.base.prospects import observed_theta, outlook_at
from monitor.rules.base.ruling import History
from monitor.rules.base.stages import StageTerms, least_stage
from monitor.spec.designs.weighted import Resize, WeightedDesign

# The stages left keep their weights, so they keep this share of their planned size at least.
LEAST_SHARE = 0.1
# Stands in for an effect of 0 or less, which no size is enough for.
_NO_DRIFT = 1e-50


design_of = design_reader(WeightedDesign)


class WeightedTerms(StageTerms):
    weight: float
    # The size of the whole trial, as this look leaves it. A final look has none.
    total_information: Num = None


def total_in_force(plan: Plan, history: History) -> Num:
    return WeightedTerms.of(history[-1]).total_information if history else plan.max_information


def limits(plan: Plan, resize: Resize, look: int) -> tuple[float, float]:
    """The floor and the cap at a resizing look."""
    position = design_of(plan).resizing_looks.index(look)
    planned = plan.max_information
    if resize.scope == "stage":
        planned = plan.looks[look].information - plan.looks[look - 1].information
    floor, cap = (
        sizes[position] if isinstance(sizes, list) else sizes
        for sizes in (resize.floor or planned, resize.cap)
    )
    return floor, cap


def check_limits(plan: Plan, resize: Resize) -> None:
    scale = plan.scale
    for look in design_of(plan).resizing_looks:
        floor, cap = limits(plan, resize, look)
        if floor > cap * (1 + 1e-9):
            raise SpecError(Notice("cap_below_floor", cap=cap, floor=floor, unit=plan.unit))
        if scale.round_up(cap) != cap:
            block, nearest = scale.block, scale.round_up(cap)
            raise SpecError(Notice("cap_not_whole", block=block, unit=plan.unit, nearest=nearest))
    if plan.drift is None and (resize.rule == "ratio" or resize.effect == "design"):
        raise SpecError(Notice("resize_needs_effect"))


def next_share(plan: Plan, look: int) -> float:
    """The next stage's share of all the stages after this look."""
    times = design_of(plan).looks
    return (times[look] - times[look - 1]) / (1 - times[look - 1])


def least_rest(plan: Plan, look: int) -> float:
    planned = plan.max_information - plan.looks[look - 1].information
    return max(LEAST_SHARE * planned, least_stage(plan.scale) / next_share(plan, look))


@dataclass(frozen=True)
class Resizing:
    """The terms of a sample-size rule at a look. A drift is E[Z] from one unit of information."""

    plan: Plan
    resize: Resize
    look: int
    # The weighted Z, the statistic of all the data, and the total size before this look.
    z: Num
    statistic: Statistic
    before: Num

    @property
    def by_stage(self) -> bool:
        return self.resize.scope == "stage"

    @property
    def aim(self) -> int:
        """The look whose bound conditional power refers to."""
        return self.look + 1 if self.by_stage else len(self.plan.looks)

    @property
    def target(self) -> float | None:
        return self.resize.power or self.plan.comparison.design.power

    @cached_property
    def needed(self) -> Num:
        """The Z that the stages up to `aim` must reach together."""
        times = design_of(self.plan).looks
        now, then = times[self.look - 1], times[self.aim - 1]
        bound = self.plan.looks[self.aim - 1].bounds.efficacy
        return (bound * math.sqrt(then) - self.z * math.sqrt(now)) / math.sqrt(then - now)

    @cached_property
    def observed_drift(self) -> Num:
        found = self.statistic
        ratio = found.z if found.df is None else found.theta * np.sqrt(found.fisher)
        return ratio / np.sqrt(found.information)

    @cached_property
    def design_drift(self) -> Num:
        plan, found = self.plan, self.statistic
        if plan.scale.alternative is None or isinstance(found, Unscaled):
            return (plan.drift or 0.0) / math.sqrt(plan.max_information)
        return plan.scale.alternative * np.sqrt(found.fisher / found.information)

    @cached_property
    def observed(self) -> Outlook:
        return stage_outlook(self, by_design=False)

    @cached_property
    def designed(self) -> Outlook:
        return stage_outlook(self, by_design=True)

    @property
    def outlook(self) -> Outlook:
        return self.designed if self.resize.effect == "design" else self.observed

    def margin(self, outlook: Outlook) -> Num:
        """The normal quantile of conditional power, if the size stays as it is."""
        rest = np.maximum(self.before - self.statistic.information, 0)
        share = next_share(self.plan, self.look) if self.by_stage else 1.0
        return (outlook.mean * np.sqrt(rest * share) - self.needed) / outlook.spread

    @property
    def applies(self) -> Num:
        if self.resize.rule == "ratio":
            observed, design = self.margin(self.observed), self.margin(self.designed)
            if self.resize.trigger[0] == self.resize.trigger[1] or np.isinf(self.needed).any():
                return True
            ratio = np.exp(np.minimum(log_ndtr(observed) - log_ndtr(design), 700))
            # Both chances can round to 1, but their order is that of the margins.
            ratio = np.where(observed > design, np.maximum(ratio, np.nextafter(1, 2)), ratio)
            return (ratio < self.resize.trigger[0]) | (ratio > self.resize.trigger[1])
        if self.resize.zone is None:
            return True
        power = ndtr(self.margin(self.outlook))
        return (self.resize.zone[0] <= power) & (power <= self.resize.zone[1])

    @cached_property
    def wanted(self) -> Num:
        """The size by the formula alone: Bartroff and Lai's (3.2), or that for the target power."""
        if self.resize.rule == "ratio":
            observed = np.maximum(np.abs(self.observed_drift), _NO_DRIFT)
            return self.plan.max_information * (self.design_drift / observed) ** 2
        distance = np.maximum(self.needed + ndtri(self.target) * self.outlook.spread, 0)
        more = (distance / np.maximum(self.outlook.mean, _NO_DRIFT)) ** 2
        return more if self.by_stage else more + self.statistic.information

    @property
    def stepped(self) -> Num:
        step = self.resize.step
        return self.wanted if step is None else np.ceil(self.wanted / step - 1e-9) * step

    @property
    def total(self) -> Num:
        """The size of the whole trial. Later stages change in the same proportion."""
        size = np.clip(self.stepped, *limits(self.plan, self.resize, self.look))
        if self.by_stage:
            size = self.statistic.information + size / next_share(self.plan, self.look)
        applies = self.applies
        return size if applies is True else np.where(applies, size, self.before)[()]


@revised
def stage_outlook(resizing: Resizing, by_design: bool) -> Outlook:
    """The law of the stages to come, from which the look prints its conditional power too."""
    plan, found = resizing.plan, resizing.statistic
    theta = design_theta(plan, found) if by_design else observed_theta(plan, found)
    return outlook_at(plan, found, 0.0 if theta is None else theta, math.inf)


def resizing_at(plan: Plan, history: History, z: Num, statistic: Statistic) -> Resizing | None:
    design, look = design_of(plan), len(history) + 1
    if design.resize is None or look not in design.resizing_looks:
        return None
    return Resizing(plan, design.resize, look, z, statistic, total_in_force(plan, history))
