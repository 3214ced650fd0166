from monitor.rules.base.plan import Plan
from monitor.rules.lai_shih.exact import reports_counts
from monitor.trial.record.errata import INFERENCE, Erratum


def _normal_model(plan: Plan, size: float) -> bool:
    return False


ERRATUM = Erratum(
    fault="For one arm's rate, Lai and Shih's test gave the normal model's alpha spent, "
    "conditional power and p-values, which are not those of its counts.",
    fields=("plan", "alpha_spent", *INFERENCE),
    former={reports_counts: _normal_model},
)
