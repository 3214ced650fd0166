import math

from monitor.endpoints.law import Law
from monitor.rules.base.group_sequential import with_performance
from monitor.rules.base.plan import Plan, fixed_drift, size_for
from monitor.rules.base.power import uses_own_test
from monitor.rules.base.rule import Rule
from monitor.rules.glr import alternative
from monitor.rules.glr.model import OutcomeChances
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.power import outcomes_at
from monitor.rules.glr.thresholds import Thresholds
from monitor.rules.lai_shih.power import with_power
from monitor.spec import Comparison
from monitor.spec.implied import ImpliedDesign
from monitor.trial.record.errata import Erratum


def _all_but_glr(comparison: Comparison) -> bool:
    return not isinstance(comparison.design, ImpliedDesign)


def _law_at(comparison: Comparison, theta: float) -> Law:
    return Law(theta * math.sqrt(alternative.fisher_per_unit(comparison, theta)))


def _fixed_size(comparison: Comparison, design: ImpliedDesign) -> float:
    return size_for(comparison, fixed_drift(design.side_alpha, design.power))


def _outcomes_at(
    comparison: Comparison, model: NormalModel, thresholds: Thresholds, theta: float
) -> OutcomeChances:
    return model.outcomes(thresholds)


def _with_power(rule: Rule, plan: Plan) -> Plan:
    return with_performance(plan)


ERRATUM = Erratum(
    fault="The GLR tests' sizes, implied alternative and power took Z to be normal with the "
    "alternative's variance, which for rates and small trials is not the test that is run.",
    fields=("plan", "conditional_power", "conditional_power_effects", "predictive_power"),
    former={
        uses_own_test: _all_but_glr,
        alternative.law_at: _law_at,
        alternative.fixed_size: _fixed_size,
        outcomes_at: _outcomes_at,
        with_power: _with_power,
    },
)
