"""What the record keeps of a GLR test's plan and looks."""

from dataclasses import field

from monitor.arrays import Num
from monitor.rules.base.recorded import Constants, Flag, Terms
from monitor.rules.glr.thresholds import Thresholds


class ImpliedConstants(Constants):
    """Those that Lai and Shih's tests share. Alternatives are in natural units."""

    implied_alternative: float
    thresholds: Thresholds = field(default_factory=Thresholds)
    # True for one arm's rate: the planned bounds are shown as the rates of whole counts.
    whole_counts: bool | None = None


class GlrConstants(ImpliedConstants):
    initial_alternative: float | None = None
    calibration: str = "given"
    # "type_one" and "type_two", and with "_early" the part of each before the last stage.
    error_rates: dict[str, float] = field(default_factory=dict)


class GlrTerms(Terms):
    stage: Num
    next_stage: Num
    target_information: Num
    # The size over its target, less 1.
    deviation: Num
    # The look is final, and is the first, adds nothing, or is far short of the largest size.
    cut_short: Flag
    # The Z against the implied alternative, weighted like `weighted_z`.
    z_alternative: Num
    b: Num
    b_futility: Num
    c: Num
    # Z* of `weighting`, the size that this look counts for, and that of the next.
    weighted_z: Num = None
    design_information: Num = None
    next_design_information: Num = None

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.b, self.b_futility, self.c)
