"""The statistics and the thresholds of a GLR test, which Lai and Shih's tests share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.arrays import Num, by_distinct, take
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic
from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.rules.glr.statistic import z_against
from monitor.spec import Comparison


class SignedRoots(NamedTuple):
    """A look's Z (see `statistic`) against the null and each of `Alternatives`."""

    null: Num
    initial: Num
    implied: Num


class Alternatives(NamedTuple):
    """`initial` sizes stage 2. `implied` sizes stage 3, and is the theta that futility tests."""

    initial: float
    implied: float

    def signed_roots(self, comparison: Comparison, statistic: Statistic) -> SignedRoots:
        z = {theta: z_against(comparison, statistic, theta) for theta in {0.0, *self}}
        return SignedRoots(z[0.0], z[self.initial], z[self.implied])


@dataclass(frozen=True)
class Thresholds:
    """For the log GLR. A threshold b is a bound of z_b = sqrt(2 b) for the signed root."""

    b: Num = math.inf
    b_futility: Num = math.inf
    c: Num = math.inf

    @classmethod
    def at_z(cls, b: Num = math.inf, b_futility: Num = math.inf, c: Num = math.inf) -> "Thresholds":
        return cls(b**2 / 2, b_futility**2 / 2, c**2 / 2)

    @property
    def z_b(self) -> Num:
        return np.sqrt(2 * self.b)

    @property
    def z_b_futility(self) -> Num:
        return np.sqrt(2 * self.b_futility)

    @property
    def z_c(self) -> Num:
        return np.sqrt(2 * self.c)

    def rejects_early(self, z: SignedRoots) -> Num:
        """(2.2): the estimate is above the null, and the log GLR against it reaches b."""
        return z.null >= self.z_b

    def accepts_early(self, z: SignedRoots) -> Num:
        """(2.3): it is below the alternative, and the log GLR against that reaches b-tilde."""
        return z.implied <= -self.z_b_futility

    def rejects_at_last(self, z: SignedRoots) -> Num:
        """(2.4): it is above the null, and the log GLR against it reaches c."""
        return z.null >= self.z_c


def futility_bound(
    comparison: Comparison, statistic: Statistic, implied: float, gap: Num, thresholds: Thresholds
) -> Num:
    """(2.3) as a bound for Z. With rates there is none if no outcome could reach it.

    `gap` is Z less the signed root against the `implied` alternative.
    """
    depth = thresholds.z_b_futility
    if endpoint_type(comparison).family != "binomial" or not statistic.groups:
        return gap - depth
    if comparison.single_arm:
        keys = [statistic.groups[0].n, depth]
        return by_distinct(keys, lambda i: [count_bound(comparison, implied, *take(keys, i))])[0]
    rates = (1.0, 0.0)[:: Scale(comparison).sign]
    worst = (Group(arm.n, rate, 0.0) for arm, rate in zip(statistic.groups, rates, strict=True))
    reachable = z_against(comparison, from_groups(comparison, tuple(worst)), implied) <= -depth
    return np.where(reachable, gap - depth, -math.inf)[()]


def count_bound(comparison: Comparison, implied: float, size: float, z_b_futility: float) -> float:
    """For one arm's rate: halfway from the Z of the best futile count to that of the next."""
    counts = np.arange(size + 1.0)[:: Scale(comparison).sign]
    outcomes = from_groups(comparison, (Group.of_events(size, counts),))
    futile = int(np.count_nonzero(outcomes.root_at(implied) <= -z_b_futility))
    return float(outcomes.root_at(0.0)[futile - 1 : futile + 1].mean()) if futile else -math.inf


def require_a_last_stage(thresholds: Thresholds) -> None:
    if thresholds.c == 0:
        raise SpecError(Notice("glr_last_look_unreached"))
