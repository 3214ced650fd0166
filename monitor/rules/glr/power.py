"""The outcomes of an adaptive GLR test at an effect, for the Z that it will really judge.

A score test's Z has a standard deviation, `spread`, that is not 1 under an effect (see `Law`). So
Z / spread follows the normal model, with b and c divided by the spread's square. Stage sizes follow
Z^2, and so alpha is rescaled to match. Futility needs no change, since the test of the alternative
has its variance right when that is near the truth. This is our own extension.
"""

import math
from dataclasses import replace

from monitor.endpoints.law import level_at
from monitor.revision import revised
from monitor.rules.base.power import CLOSE_ENOUGH, own_tail
from monitor.rules.glr.alternative import aimed_at, fisher_per_unit, law_at
from monitor.rules.glr.model import OutcomeChances
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.sizing import ConditionalPowerSizing
from monitor.rules.glr.thresholds import Thresholds
from monitor.sequential.roots import probit
from monitor.spec import Comparison


@revised
def outcomes_at(
    comparison: Comparison, model: NormalModel, thresholds: Thresholds, theta: float
) -> OutcomeChances:
    if theta == 0:  # but for one rate's, which is averaged, the variance is then the null's
        per_unit = (
            model.fisher_per_unit if comparison.single_arm else fisher_per_unit(comparison, 0.0)
        )
        return replace(model, fisher_per_unit=per_unit).outcomes(thresholds)
    law, sizing = law_at(comparison, theta), model.sizing
    spread, largest = float(law.spread), sizing.maximum
    by_power = isinstance(sizing, ConditionalPowerSizing)
    alpha = level_at(sizing.alpha, spread) if by_power else sizing.alpha ** (spread**-2)
    divided = replace(thresholds, b=thresholds.b / spread**2, c=thresholds.c / spread**2)

    def with_drift(drift: float) -> OutcomeChances:
        scaled = replace(model, fisher_per_unit=(drift / theta) ** 2 / largest)
        return replace(scaled, sizing=replace(sizing, alpha=alpha)).outcomes(divided)

    normal = with_drift(law.drift_at(largest))
    tail = own_tail(aimed_at(comparison, theta), largest, largest)
    if tail is None or not math.isfinite(thresholds.c):
        return normal
    # In a small trial, the drift with which the last look's Z passes c as often as it really does.
    own = with_drift(divided.z_c + min(probit(tail(float(thresholds.z_c))), 6.0))
    return own if abs(own.power(theta) - normal.power(theta)) > CLOSE_ENOUGH else normal
