import numpy as np

from monitor.arrays import Num
from monitor.endpoints.statistic import Statistic
from monitor.rules.base.plan import Plan
from monitor.rules.base.prospects import observed_theta
from monitor.trial.record.errata import Erratum


def _implied_by_z(plan: Plan, statistic: Statistic) -> Num:
    return statistic.z / np.sqrt(statistic.fisher)


ERRATUM = Erratum(
    fault="Conditional power under the observed effect used the effect that Z implies, and not "
    "the estimate.",
    fields=("conditional_power", "conditional_power_effects"),
    former={observed_theta: _implied_by_z},
)
