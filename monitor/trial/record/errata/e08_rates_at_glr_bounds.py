from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.glr.whole_counts import rates_at_bounds
from monitor.trial.record.errata import Erratum


def _left_to_the_normal_model(plan: Plan, look: PlannedLook) -> dict[str, float]:
    return {}


ERRATUM = Erratum(
    fault="For one arm's rate, the GLR tests showed rates at their bounds that were not those at "
    "which a count crosses them.",
    fields=("effect_bounds", "remaining"),
    former={rates_at_bounds: _left_to_the_normal_model},
)
