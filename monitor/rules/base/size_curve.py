"""An adaptive rule drawn whole: the next size that each other result would have set."""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.arrays import Floats, Num
from monitor.endpoints.statistic import Statistic
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import stops

_STEP, _REACH = 0.05, 4.0


@dataclass(frozen=True, kw_only=True)
class _Shifted(Statistic):
    """A statistic moved by `shift` standard errors. At 0 it is the one that was seen."""

    seen: Statistic
    shift: Floats

    @classmethod
    def of(cls, seen: Statistic, shift: Floats) -> "_Shifted":
        return cls(
            z=seen.z + shift,
            information=seen.information,
            theta=seen.theta + shift / math.sqrt(seen.fisher),
            fisher=seen.fisher,
            df=seen.df,
            groups=seen.groups,
            seen=seen,
            shift=shift,
        )

    def z_at(self, theta: Num) -> Num:
        return self.seen.z_at(theta) + self.shift

    def root_at(self, theta: Num) -> Num:
        return self.seen.root_at(theta) + self.shift


def size_curve(rule: Rule, situation: Situation) -> tuple[Floats, Floats] | None:
    """The rule's Z, and the next information (NaN for a stop); None if that depends on no Z.

    The curve passes through this trial's own point. Elsewhere it holds the variance as observed.
    """
    seen, stage = situation.statistic, situation.observation.stage
    if not rule.adaptive or situation.ruling.final or not abs(seen.z) < 2 * _REACH:
        return None
    ends = np.array([min(-_REACH / 2 - seen.z, 0), max(_REACH - seen.z, 0)]) / _STEP
    shift = _STEP * np.arange(round(ends[0]), round(ends[1]) + 1)
    if stage is not None:
        stage = _Shifted.of(stage, shift * math.sqrt(seen.fisher / stage.fisher))
    observation = replace(situation.observation, statistic=_Shifted.of(seen, shift), stage=stage)
    other = rule.evaluate(situation.plan, situation.history, observation)
    sizes = np.where(stops(other.recommendation), np.nan, other.next_information)
    if np.ndim(other.z) == 0 or len(np.unique(sizes[~np.isnan(sizes)])) < 2:
        return None
    return other.z, sizes
