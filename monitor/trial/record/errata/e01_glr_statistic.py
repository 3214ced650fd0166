from monitor.rules.glr import statistic
from monitor.spec import Comparison
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def uses_likelihood(comparison: Comparison) -> bool:
    return True


ERRATUM = Erratum(
    fault="The GLR tests judged the likelihood's signed root by thresholds meant for a normal Z, "
    "though it is too large with few subjects or many strata, and can stick at 0 for sparse rates.",
    fields=("plan", *WHOLE_LOOK),
    former={statistic.uses_likelihood: uses_likelihood},
)
