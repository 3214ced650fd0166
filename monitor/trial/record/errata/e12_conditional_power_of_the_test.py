import math

from monitor.endpoints.statistic import Statistic
from monitor.rules.base.prospects import likelihood_of, own_future
from monitor.rules.base.rule import Situation
from monitor.sequential.power import Future
from monitor.trial.record.errata import Erratum


def _brownian(situation: Situation, future: Future) -> Future:
    return future


def _at_the_null(statistic: Statistic) -> tuple[float, float]:
    return float(statistic.z) / math.sqrt(statistic.drift_fisher), float(statistic.drift_fisher)


ERRATUM = Erratum(
    fault="Conditional and predictive power took Z to be normal with the null's variance at every "
    "effect, which is wrong for rates and in small trials.",
    fields=("conditional_power", "predictive_power"),
    former={own_future: _brownian, likelihood_of: _at_the_null},
)
