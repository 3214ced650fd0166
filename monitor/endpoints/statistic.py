"""What a rule is told about the data, whatever the endpoint."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy import special

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.law import ComingTail, Outlook
from monitor.sequential.roots import solve


def t_to_z(t: Num, df: Num) -> Num:
    """The Z with the same tail probability.

    Where it is right to 1e-10 this is Hill's expansion in 1 / df (CACM Algorithm 395), several
    times quicker than the t distribution function on a simulation's arrays.
    """
    size, df = np.broadcast_arrays(np.abs(t), df)
    y = (df - 0.5) * np.log1p(np.minimum(size, 1e3) ** 2 / df)
    b = 48 * (df - 0.5) ** 2
    third = (((0.4 * y + 3.3) * y + 24) * y + 85.5) / (0.8 * y * y + 100 + b)
    z = np.asarray(np.sqrt(y) * (1 + (y + 3 - third) / b))
    rest = (df < 30) | (size > np.minimum(df / 13, 10))
    if rest.any():
        z[rest] = _through_the_tail(size[rest], df[rest])
    return np.copysign(z, t)


def _through_the_tail(t: Floats, df: Floats) -> Floats:
    tail = special.stdtr(df, -t)
    z, far = special.ndtri(tail), tail < 1e-290
    if far.any():
        z[far] = special.ndtri_exp(_log_far_tail(t[far], df[far]))
    return -z


def _log_far_tail(t: Num, df: Num) -> Num:
    """log P(T > t) for t above 35, where the probability itself can underflow.

    The incomplete beta function as a hypergeometric series in -df / t^2, whose kth term is at
    most (2k - 1) / t^2 times the one before.
    """
    log_ratio = np.log(df) - 2 * np.log(t)
    ratio = np.exp(log_ratio)
    series = 1.0
    for k in range(8, 0, -1):
        series = 1 - series * ratio * (2 * k - 1) / (df + 2 * k)
    power = np.log1p(ratio) / 2 - df / 2 * np.logaddexp(0, -log_ratio)
    return power + np.log(series / df) - special.betaln(df / 2, 0.5)


def where(condition: Num, yes: Num, no: Num) -> Num:
    """numpy's `where`, but one trial's value stays a number."""
    chosen: Num = np.where(condition, yes, no)
    return chosen[()]


def ratio_or_zero(top: Num, bottom: Num) -> Num:
    """top / bottom without a warning: infinite where only the bottom is 0, and 0 for 0 / 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return where(top == 0, 0.0, np.divide(top, bottom))


def estimate_of(groups: Sequence[Group]) -> Num:
    """One group's mean or rate, or treatment's less control's."""
    return groups[0].mean if len(groups) == 1 else groups[1].mean - groups[0].mean


def signed_root(deviance: Num, side: Num) -> Num:
    """The square root of twice a log likelihood ratio, with the sign of `side`."""
    return np.copysign(np.sqrt(np.maximum(deviance, 0)), side)


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """A test statistic, of one trial or of many (see `monitor.arrays`).

    This class is the normal form, in which `theta` has variance 1 / `fisher`. An endpoint's
    subclass replaces `z_at` and `root_at` with its own test and likelihood.
    """

    # Against the null hypothesis; positive favours treatment. NaN in a blinded look.
    z: Num
    # In the design's unit.
    information: Num
    # The estimate on the working scale (see `Scale`), and its Fisher information.
    theta: Num
    fisher: Num
    # Degrees of freedom of an estimated variance.
    df: Num = None
    # For rates and means: (control, treatment), or one group for a single arm or a blinded look.
    groups: tuple[Group, ...] = ()

    @classmethod
    def blind(cls, information: Num, fisher: Num, pooled: Group, df: Num = None) -> "Statistic":
        """What is known without the arms."""
        unknown = fisher * math.nan
        return cls(
            z=unknown,
            information=information,
            theta=unknown,
            fisher=fisher,
            df=df,
            groups=(pooled,),
        )

    @classmethod
    def normal(cls, z: Num, information: Num, fisher: Num) -> "Statistic":
        return cls(z=z, information=information, theta=z / np.sqrt(fisher), fisher=fisher)

    def z_at(self, theta: Num) -> Num:
        """The statistic for testing `theta` in place of 0. It falls as `theta` grows."""
        if self.df is None:
            return self.z - theta * np.sqrt(self.fisher)
        return t_to_z((self.theta - theta) * np.sqrt(self.fisher), self.df)

    def root_at(self, theta: Num) -> Num:
        """The signed root of twice the log generalized likelihood ratio against `theta`."""
        return self.z_at(theta)

    def without_arms(self) -> "Statistic":
        """For a blinded look at simulated trials, where pooling `groups` would not give it."""
        return self

    @property
    def theta_range(self) -> tuple[float, float]:
        """The values that theta can take."""
        return -math.inf, math.inf

    @property
    def drift_fisher(self) -> Num:
        """The information for which E[Z] is theta times its square root."""
        return self.fisher

    @property
    def precision(self) -> Num:
        """One over the estimate's variance, at the estimate."""
        return self.drift_fisher

    def outlook(self, theta: Num, more: Num) -> Outlook:
        """With `more` information to come. Infinitely much stands for new data tested alone."""
        return Outlook(theta * np.sqrt(self.drift_fisher / self.information))

    def coming(self, more: float, alone: bool) -> ComingTail | None:
        """Of one trial's Z after `more` information, or of the Z of that `alone`.

        None where nothing better than `outlook` is known.
        """
        return None

    def theta_at(self, z: float, likelihood: bool = False) -> float:
        """The theta whose test gives this Z: a confidence limit that agrees with the test.

        With `likelihood`, the test is the signed root, and the limit that of profile likelihood.
        """
        test, seen = (self.root_at, self.root_at(0.0)) if likelihood else (self.z_at, self.z)
        se = 1 / math.sqrt(self.fisher)
        low, high = self.theta_range
        start = min(max((float(seen) - z) * se, low), high)
        if math.isinf(z) or z == seen:
            return start
        reach = 1e12 * se if self.df is not None else abs(start) + 200 * se
        # Searching only the side of 0 that the test points to keeps the limit true to the test.
        limits = (0.0, min(high, reach)) if seen > z else (max(low, -reach), 0.0)
        found = solve(
            lambda theta: z - test(theta),
            start,
            se / 4,
            low=limits[0],
            high=limits[1],
            tolerance=1e-11 * se,
        )
        return low if found <= -reach else high if found >= reach else found


@dataclass(frozen=True, kw_only=True)
class Observation:
    """What a look brings to the rule."""

    # Of all the data so far.
    statistic: Statistic
    # For rates and means, of the subjects new since the last look, if the rule asks for it.
    # Otherwise None, and a stage is the score's increment.
    stage: Statistic | None = None
    # The statistician, or the end of follow-up, makes this the last look.
    final: Num = False
    cutoff: date | None = None
