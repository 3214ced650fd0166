from monitor.arrays import Num
from monitor.endpoints.binary.power import variances
from monitor.endpoints.scale import Scale
from monitor.rules.internal_pilot.sizing import null_variance, rates_around
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _around_the_pooled_rate(scale: Scale, pooled: Num, effect: float) -> Num:
    return variances(scale, rates_around(scale, pooled, scale.comparison.null))[1]


ERRATUM = Erratum(
    fault="Blinded re-estimation for rates set the null's rates around the pooled one, and not "
    "where the test would estimate them.",
    fields=("plan", *WHOLE_LOOK),
    former={null_variance: _around_the_pooled_rate},
)
