from collections.abc import Callable

from monitor.rules.base.plan import Plan
from monitor.rules.glr.whole_counts import with_enough_power
from monitor.trial.record.errata import Erratum


def _fixed_trials_size(plan: Plan, plan_at: Callable[[float], Plan]) -> Plan:
    return plan


ERRATUM = Erratum(
    fault="For one arm's rate, the GLR tests derived a size at which they could be far short of "
    "the power asked for.",
    fields=("plan",),
    former={with_enough_power: _fixed_trials_size},
)
