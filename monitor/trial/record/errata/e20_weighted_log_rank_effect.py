from monitor.rules.base import guards
from monitor.rules.base.rule import Situation
from monitor.trial.record.errata import Erratum


def _always_in_some_methods(situation: Situation) -> bool:
    method = situation.plan.comparison.design.method
    if method not in ("spending", "classical", "lai-shih", "thall", "glr"):
        guards.require_effect_scale(situation)
    return True


ERRATUM = Erratum(
    fault="The adjusted hazard ratio of a weighted log-rank test assumed a drift that is the same "
    "at every look, which that test does not have.",
    fields=("adjusted",),
    former={guards.order_gives_effect: _always_in_some_methods},
)
