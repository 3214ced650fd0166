from monitor.rules.base.plan import Plan
from monitor.rules.internal_pilot.level import kept_bound
from monitor.trial.record.errata import Erratum


def _not_computed(plan: Plan) -> None:
    return None


ERRATUM = Erratum(
    fault="A blinded pilot's last look had the ordinary bound even where that exceeds alpha: for "
    "rates, or for means with a margin.",
    fields=("plan",),
    former={kept_bound: _not_computed},
)
