import math

from monitor.rules.accrual_stopping.live_tree import late_bound
from monitor.rules.base.plan import Plan
from monitor.rules.base.ruling import Ruling
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _no_floor(plan: Plan, stop: Ruling, information: float) -> float:
    return -math.inf


ERRATUM = Erratum(
    fault="A last look that came late after accrual was to stop had a bound that fell with the "
    "delay, so that weak evidence could succeed.",
    fields=WHOLE_LOOK,
    former={late_bound: _no_floor},
)
