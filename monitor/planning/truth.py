"""The model that a user asks for. Its values need not be those that the spec planned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal
from monitor.planning.samplers.scenario import Scenario, require
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import Comparison
from monitor.text import did_you_mean

MODELS = ("normal", "endpoint", "subjects")
_DAYS_IN_A_MONTH = 365.25 / 12


@dataclass(frozen=True, kw_only=True)
class Truth:
    """All but the effect. The fields after `model` are those of a `Scenario`."""

    model: str | None = None
    control: float | None = None
    sd: float | None = None
    subjects: int | None = None
    accrual_rate: float | None = None
    dropout: float = 0.0
    effect_delay: float = 0.0
    outcome_delay: float = 0.0
    look_times: tuple[float, ...] = ()

    def settled(self, plans: Sequence[Plan]) -> "Truth":
        """With a model that serves all these designs, and the first one's values for the rest."""
        comparison, model = plans[0].comparison, self._model_for(plans)
        truth = self._with_nuisance(comparison, model)
        return truth._with_accrual(comparison) if model == "subjects" else truth

    def _model_for(self, plans: Sequence[Plan]) -> str:
        endpoint = plans[0].comparison.endpoint
        timed = replace(self, model=None, control=None, sd=None) != Truth() or (
            endpoint.type == "survival" and self.control is not None
        )
        reads_arms = any(not takes_a_z(plan, date.max) or self._misscales(plan) for plan in plans)
        model = self.model or ("subjects" if timed else "endpoint" if reads_arms else "normal")
        if model not in MODELS:
            raise Refusal(f"There is no model '{model}'. {did_you_mean(model, MODELS)}")
        if endpoint.type == "external" and model != "normal":
            raise Refusal("An external endpoint has no subjects, so only --model normal serves it.")
        if timed and model != "subjects":
            raise Refusal(f"The {model} model has no calendar. Use --model subjects.")
        if reads_arms and model == "normal":
            raise Refusal("This design needs each arm's data, not a Z. Use --model endpoint.")
        if endpoint.type == "survival" and model == "endpoint":
            raise Refusal("Survival data depend on the calendar. Use --model normal or subjects.")
        return model

    def _misscales(self, plan: Plan) -> bool:
        """Whether the test divides by an SD that is not the true one."""
        endpoint = plan.comparison.endpoint
        return endpoint.variance == "known" and self.sd not in (None, endpoint.sd)

    def _with_nuisance(self, comparison: Comparison, model: str) -> "Truth":
        kind, control, sd = comparison.endpoint.type, self.control, self.sd
        two_rates = kind == "binary" and not comparison.single_arm
        if control is not None and not (two_rates or kind == "survival"):
            raise Refusal("--control is for two arms of rates or of survival. Leave it out.")
        if sd is not None and kind != "continuous":
            raise Refusal("--sd is for a continuous endpoint. Leave it out.")
        control = comparison.endpoint.control_rate if control is None else control
        sd = comparison.endpoint.sd if sd is None else sd
        counted = model != "normal" or comparison.design.information != "fisher"
        if two_rates and (counted or control is not None):
            require(0 < (control or 0) < 1, "give --control, the control arm's rate, as in 0.3")
        if kind == "continuous" and (counted or sd is not None):
            require(1e-30 < (sd or 0) < 1e30, "give --sd, the outcome's SD, above 0")
        if kind == "survival" and model == "subjects":
            require(0 < (control or 0) < 1e30, "give --control, the control arm's median survival")
        return replace(self, model=model, control=control, sd=sd)

    def _with_accrual(self, comparison: Comparison) -> "Truth":
        """A rate that comes from the spec's dates is for each month."""
        subjects, rate, planned = self.subjects, self.accrual_rate, comparison.accrual
        if planned and subjects is None:
            subjects = planned.subjects
        if planned and planned.start and planned.end and rate is None:
            rate = planned.subjects * _DAYS_IN_A_MONTH / (planned.end - planned.start).days
        require(subjects is not None, "give --subjects, the most that can be enrolled")
        require(rate is not None, "give --accrual-rate, the subjects enrolled in a unit of time")
        return replace(self, subjects=subjects, accrual_rate=rate)

    def scenario(self, effect: float) -> Scenario:
        return Scenario(effect=effect, **{k: v for k, v in vars(self).items() if k != "model"})

    def describe(self, comparison: Comparison) -> str:
        kind = comparison.endpoint.type
        own = {"binary": "binomial counts", "continuous": "normal outcomes"}
        data = own.get(kind, "exponential survival times")
        parts = ["Normal model for Z" if self.model == "normal" else data.capitalize()]
        control = "median" if kind == "survival" else "rate"
        values = {
            f"control {control} {{:g}}": self.control,
            "SD {:g}": self.sd,
            "up to {:,} subjects": self.subjects,
            "entering at {:.4g} in a unit of time": self.accrual_rate,
            "drop-out {:g}": self.dropout,
            "no effect until {:g} after entry": self.effect_delay,
            "outcomes {:g} after entry": self.outcome_delay,
            "looks at times {}": ", ".join(f"{time:g}" for time in self.look_times),
        }
        parts += [phrase.format(value) for phrase, value in values.items() if value]
        return f"{', '.join(parts)}."


def takes_a_z(plan: Plan, cutoff: date | None) -> bool:
    """Whether the rule would accept a bare Z at its first look."""
    size = float(plan.scale.round_up(plan.looks[0].information))
    statistic = Statistic.normal(0.0, size, size * (plan.scale.fisher_per_unit or 1.0))
    try:
        rule_for(plan.comparison).check(plan, [], Observation(statistic=statistic, cutoff=cutoff))
    except Refusal:
        return False
    return True
