from collections.abc import Callable

from monitor.arrays import Num
from monitor.endpoints.scale import spread_of_z
from monitor.rules.base.power import Aim, implied_aim
from monitor.spec import Comparison
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _no_spread(comparison: Comparison, effect: Num, control: Num) -> float:
    return 1.0


def _at_the_null_variance(comparison: Comparison, drift_for: Callable[[float], float]) -> Aim:
    return Aim(drift_for(1.0))


ERRATUM = Erratum(
    fault="Sizes, power, beta spending and the scale of a reported Z for rates used the "
    "alternative's variance alone, though the test divides by the null's.",
    fields=("plan", *WHOLE_LOOK),
    former={spread_of_z: _no_spread, implied_aim: _at_the_null_variance},
)
