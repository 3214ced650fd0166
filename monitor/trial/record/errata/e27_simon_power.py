from monitor.rules.base.plan import Plan
from monitor.rules.simon import first_count, nearest_counts
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _whatever_the_power(plan: Plan, n1: int) -> int:
    return nearest_counts(plan, n1)[0]


ERRATUM = Erratum(
    fault="A first stage of Simon's design that missed its size kept the chance of stopping under "
    "the null, whatever that cost in power.",
    fields=WHOLE_LOOK,
    former={first_count: _whatever_the_power},
)
