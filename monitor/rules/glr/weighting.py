"""Stages that miss their targets. This is our own extension.

The thresholds hold for the sizes that the design chooses. So each stage counts for what it was
meant to add, whatever it did add, as in Cui, Hung and Wang's weighted test. With Z_0 and Z the
ordinary statistics at sizes n_0 and n, and t_0 and t the design's sizes,

    u = (Z sqrt(n) - Z_0 sqrt(n_0)) / sqrt(n - n_0)
    Z* = (Z*_0 sqrt(t_0) + u sqrt(t - t_0)) / sqrt(t).

Under the null u is standard normal at any n, so Z* has the law that the thresholds were solved for.
The design's rule is applied to Z* at t. While stages meet their targets, Z* is Z. The first look is
never weighted, since its thresholds are solved at its actual size.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Num
from monitor.endpoints.statistic import where
from monitor.revision import revised
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.glr.model import Start
from monitor.rules.glr.planning import is_enumerable
from monitor.rules.glr.recorded import GlrTerms
from monitor.rules.glr.sizing import Sizing
from monitor.rules.glr.statistic import uses_likelihood
from monitor.rules.glr.thresholds import SignedRoots
from monitor.sequential.walk import increment, pooled


@dataclass(frozen=True)
class Standing:
    """A trial at a look: Z at its size, and Z* at the design's size."""

    z: Num = 0.0
    size: Num = 0.0
    weighted_z: Num = 0.0
    design_size: Num = 0.0

    @classmethod
    def after(cls, plan: Plan, looks: History) -> "Standing":
        """A look that recorded no weighted Z was judged at its actual size."""
        if not looks:
            return cls()
        look, terms = looks[-1], GlrTerms.of(looks[-1])
        z = look.z if uses_likelihood(plan.comparison) else look.statistic.z
        if terms.weighted_z is None:
            return cls(z, look.information, z, look.information)
        return cls(z, look.information, terms.weighted_z, terms.design_information)

    def onward(self, z: Num, size: Num, design_size: Num) -> "Standing":
        """At the next look. One that adds nothing has no increment, and keeps its Z."""
        with np.errstate(divide="ignore", invalid="ignore"):
            u = increment(self.z, self.size, z, size)
            weighted = pooled(self.weighted_z, self.design_size, u, design_size - self.design_size)
        plain = (size <= self.size) | (self.is_on_target & (size == design_size))
        return Standing(z, size, where(plain, z, weighted), design_size)

    def unweighted(self, bound: Num, size: Num, design_size: Num) -> Num:
        """The Z at the next look with which Z* would be on this bound."""
        with np.errstate(divide="ignore", invalid="ignore"):
            u = increment(self.weighted_z, self.design_size, bound, design_size)
            z = pooled(self.z, self.size, u, size - self.size)
        return where((size <= self.size) | (self.is_on_target & (size == design_size)), bound, z)

    @property
    def is_on_target(self) -> Num:
        """Whether weighting has made no difference so far."""
        return (self.size == self.design_size) & (self.z == self.weighted_z)

    def roots(self, z: SignedRoots) -> SignedRoots:
        """This look's statistics, weighted. Against an alternative, Z* keeps Z's gap per unit."""
        stretch = np.sqrt(self.design_size / self.size)
        return SignedRoots(*(self.weighted_z - (z.null - root) * stretch for root in z))

    def size_for(self, sizing: Sizing, design_size: Num) -> Num:
        """The next target. A stage makes up for a short one before it, and is not cut by a long."""
        whole = sizing.round_up(self.size + design_size - self.design_size)
        return where(self.size > self.design_size, np.minimum(whole, sizing.maximum), design_size)


def next_design_size(looks: History) -> Num:
    recorded = GlrTerms.of(looks[-1]).next_design_information
    return looks[-1].next_information if recorded is None else recorded


@revised
def design_size(plan: Plan, history: History, size: Num, final: Num) -> Num:
    """The size that a look counts for. Counts that are enumerated are taken as they are."""
    if not history or is_enumerable(plan):
        return size
    return where(final, plan.max_information, next_design_size(history))


def least_bound(alpha: float, threshold: Num = math.inf) -> Num:
    """No allowance for a trial's course takes a bound below that of a fixed trial at alpha."""
    return np.minimum(-ndtri(alpha), threshold)


def interim_bound(plan: Plan, before: Standing, z_b: Num, size: Num, counted: Num) -> Num:
    """(2.2) for the weighted Z, as a bound for the ordinary one."""
    least = least_bound(plan.comparison.design.alpha, z_b)
    return np.maximum(before.unweighted(z_b, size, counted), least)


def start_after(plan: Plan, ruling: Ruling) -> Start:
    terms, groups, at = GlrTerms.of(ruling), ruling.statistic.groups, Standing.after(plan, [ruling])
    return Start(
        following=int(terms.next_stage),
        target=float(next_design_size([ruling])),
        stage=int(terms.stage),
        information=float(at.design_size),
        z=float(at.weighted_z),
        events=int(groups[0].events) if groups else 0,
    )
