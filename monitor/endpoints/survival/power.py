"""The law of the log-rank Z under a hazard ratio, beyond Schoenfeld's first order (our extension).

With odds r of being treated among those at risk, the next event is a treated subject's with chance
p1 = h r / (1 + h r) at the hazard ratio h, where the test expects p0, the same at the null ratio.
The score adds the event less p0, and its variance adds p0 (1 - p0). Each event changes r. Following
that through the events gives the mean of Z, and the delta method its standard deviation.
"""

import math

import numpy as np

from monitor.endpoints.law import Law
from monitor.endpoints.scale import Scale

# The share of subjects who have the event, where the spec does not say how many will enter.
USUAL_SHARE = 0.6
_STEPS, _NUDGE = 64, 1e-6


def log_rank_law(scale: Scale, ratio: float, failing: float) -> Law:
    """For each event, when this share of the subjects has one and the rest are censored after."""
    null, step = scale.comparison.null, failing / _STEPS
    # The expected path, then one for each step in which its treated events are nudged.
    nudges = _NUDGE * np.eye(_STEPS, _STEPS + 1, 1)
    treated = np.full(_STEPS + 1, scale.treated_share)
    control, score, variance, noise = 1 - treated, 0 * treated, 0 * treated, []
    for nudge in nudges:
        chance, expected = (h * treated / (h * treated + control) for h in (ratio, null))
        noise.append(chance[0] * (1 - chance[0]))
        events = chance + nudge
        score, variance = score + events - expected, variance + expected * (1 - expected)
        treated = np.maximum(treated - step * events, 1e-9)
        control = np.maximum(control - step * (1 - events), 1e-9)
    z = scale.sign * score / np.sqrt(variance)
    spread = math.sqrt(((z[1:] - z[0]) / _NUDGE) ** 2 @ noise)
    return Law(float(z[0]) / math.sqrt(_STEPS) / spread, spread)
