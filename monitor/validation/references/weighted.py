"""The weighted design against rpact, against its own claims, and under a data-driven size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.statistic import Observation
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import History, Ruling
from monitor.rules.weighted.rule import Weighted
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.trials import EXTERNAL, MEANS, MILLION, RATES, Keys

RPACT = "rpact 3.3.4, inverse normal design"
KNOWN = MEANS | {"variance": "known", "sd": 1}
BY_POWER = {"rule": "conditional-power", "power": 0.9, "cap": 480}
# getSimulationMeans with conditionalPower = 0.8 and 40 to 160 subjects in each later stage.
BY_STAGE = {"rule": "conditional-power", "scope": "stage", "power": 0.8, "floor": 40, "cap": 160}


def plan_of(endpoint: Keys, **design: Any) -> Plan:
    usual = {
        "method": "weighted",
        "alpha": 0.025,
        "max_information": 120,
        "looks": [1 / 3, 2 / 3, 1],
        "efficacy": {"spending": "obrien-fleming"},
    }
    return trials.planned(endpoint, usual | design)


def _looks(plan: Plan, stages: Sequence[tuple[Group, Group]]) -> list[Situation]:
    control = treated = Group(0, 0.0, 0.0)
    observations = []
    for stage in stages:
        control, treated = control + stage[0], treated + stage[1]
        whole = from_groups(plan.comparison, (control, treated))
        observations.append(Observation(statistic=whole, stage=from_groups(plan.comparison, stage)))
    return trials.followed(plan, observations)


def _means(n: int, difference: float, sd: float) -> tuple[Group, Group]:
    return Group(n, 0.0, (n - 1) * sd**2), Group(n, difference, (n - 1) * sd**2)


def _repeated(name: str, look: Situation, expected: Sequence[float]) -> Iterator[Check]:
    rule = rule_for(look.plan.comparison)
    ours = look.ruling.z, *rule.repeated_interval(look), rule.repeated_p(look)
    labels = "Z", "lower repeated limit", "upper repeated limit", "repeated p"
    for label, theirs, found in zip(labels, expected, ours, strict=True):
        yield Check(f"{name}: {label}", RPACT, theirs, float(found), 2e-6)


def analysis_of_means() -> Iterator[Check]:
    plan = plan_of(MEANS)
    looks = _looks(plan, [_means(20, 0.35, 1.0), _means(45, 0.25, 1.1), _means(70, 0.4, 0.9)])
    expected = [
        (1.090849603, -0.947874170, 1.647874117, 0.391394832),
        (1.528991007, -0.191872948, 0.775885397, 0.133357781),
        (2.745265697, 0.094871362, 0.590328107, 0.003120462),
    ]
    for number, (look, values) in enumerate(zip(looks, expected, strict=True), 1):
        yield from _repeated(f"Means, look {number}", look, values)
    rule = rule_for(plan.comparison)
    yield Check("Means: final p", RPACT, 0.007619129, rule.adjusted(looks[2]).p_value, 1e-7)
    for look, error in zip(looks, (0.04987534, 0.09857053), strict=False):
        found = float(rule.conditional_power(look, np.zeros(1))[0])
        yield Check(f"Means: conditional error at Z {look.ruling.z:.2f}", RPACT, error, found, 1e-6)
    grown = plan_of(MEANS, resize=BY_POWER | {"floor": 220, "cap": 220})
    (first,) = _looks(grown, [_means(20, 0.35, 1.0)])
    power = float(rule.conditional_power(first, np.array([0.3]))[0])
    yield Check("Means: conditional power, stages of 90", RPACT, 0.638418026, power, 1e-6)


def analysis_of_rates() -> Iterator[Check]:
    plan = plan_of(RATES, max_information=200, looks=[0.5, 1])
    counts = [((50, 20), (50, 27)), ((150, 62), (150, 79))]
    first, last = _looks(plan, [(Group.of_events(*c), Group.of_events(*t)) for c, t in counts])
    yield from _repeated("Rates, look 1", first, (1.402526824, -0.15234716, 0.40986638, 0.21632156))
    yield from _repeated("Rates, look 2", last, (2.382285662, 0.02140060, 0.22227502, 0.00867465))
    found = rule_for(plan.comparison).adjusted(last).p_value
    yield Check("Rates: final p", RPACT, 0.009439099, found, 1e-7)


def final_interval() -> Iterator[Check]:
    plan = plan_of(KNOWN, max_information=200, looks=[0.5, 1])
    expected = {
        50: (0.011544566, 0.321956490, 0.044470590, 0.598328705),
        150: (0.002038545, 0.329694280, 0.118415704, 0.533143499),
    }
    for size, values in expected.items():
        last = _looks(plan, [_means(50, 0.3, 1.0), _means(size, 0.35, 1.0)])[-1]
        ours = vars(rule_for(plan.comparison).adjusted(last)).items()
        # rpact multiplies the standardised effect by the SD of all the data, which is not quite 1.
        sd = (sum(group.squares for group in last.statistic.groups) / (2 * size + 98)) ** 0.5
        for (label, found), theirs in zip(ours, values, strict=True):
            found *= 1 if label == "p_value" else sd
            yield Check(f"Second stage of {2 * size}: {label}", RPACT, theirs, found, 2e-6)


def simulation() -> Iterator[Check]:
    """Both are 100,000 trials, so each tolerance is three standard errors of a difference."""
    endings = trials.simulated(plan_of(KNOWN, resize=BY_STAGE), trials.means(0.3), 100_000)
    source, sizes = "rpact 3.3.4, getSimulationMeans", endings.information
    power, tolerance = trials.rejected(endings), 3 * trials.standard_error(0.71079, 50_000)
    yield Check("Resized by stage: power", source, 0.71079, power, tolerance, error_rate=True)
    tolerance = 3 * float(sizes.std()) / 50_000**0.5
    yield Check("Resized by stage: size", source, 266.1508, float(sizes.mean()), tolerance)


class _Unweighted(Weighted):
    """The mistake that the weights prevent: the same sizes and bounds, with the ordinary Z."""

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        ruling = super().evaluate(plan, history, observation)
        choice = ruling.bounds.recommend(observation.statistic.z, ruling.final)
        return replace(ruling, recommendation=choice)


def negative_control() -> Iterator[Check]:
    plan = plan_of(EXTERNAL, looks=[0.5, 1], resize=BY_POWER | {"floor": 62})
    error = trials.rejected(trials.simulated(plan, trials.normal(0.0), MILLION, rule=_Unweighted()))
    least = 0.025 + 3 * trials.standard_error(0.025, MILLION)
    name = f"Negative control: alpha plus three SE, less the unweighted Z's error of {error:.4f}"
    yield Check(name, "by definition, below 0", 0, least - error, 0, at_most=True)
    yield trials.type_one_error("The same sizes, weighted", plan, trials.normal(0.0))


def type_one_errors() -> Iterator[Check]:
    zone = BY_POWER | {"rule": "promising-zone", "zone": [0.3, 0.9], "step": 40}
    designs: dict[str, Keys] = {
        "Ratio": {"power": 0.9, "resize": {"rule": "ratio", "floor": 40, "cap": 480}},
        "Conditional power": {"resize": BY_POWER},
        "By stage, binding futility": {"resize": BY_STAGE, "futility": {"z": 0, "binding": True}},
        "Promising zone, two-sided": {"resize": zone, "alpha": 0.05, "sides": 2},
    }
    for name, design in designs.items():
        yield trials.type_one_error(name, plan_of(EXTERNAL, **design), trials.normal(0.0))
    small = {"max_information": 30, "resize": BY_POWER | {"cap": 120}}
    yield trials.type_one_error("t tests, 30 planned", plan_of(MEANS, **small), trials.means(0.0))
    for rate in (0.1, 0.3, 0.5):
        name, draw = f"Rates of {rate}, 30 planned", trials.rates(rate, rate)
        yield trials.type_one_error(name, plan_of(RATES, **small), draw)


def adjusted_coverage() -> Iterator[Check]:
    plan = plan_of(EXTERNAL, information="fisher", resize=BY_POWER | {"floor": 60})
    yield from trials.coverage(
        "Normal model", trials.last_looks(plan, trials.normal(0.2), 2000), 0.2
    )
    plan = plan_of(MEANS, max_information=60, resize=BY_POWER | {"cap": 240})
    yield from trials.coverage("t tests", trials.last_looks(plan, trials.means(0.6), 2000), 0.6)
    looks = trials.last_looks(plan_of(RATES, resize=BY_POWER), trials.rates(0.3, 0.5), 2000)
    yield from trials.coverage("Rates", looks, 0.2)


QUICK = [analysis_of_means, analysis_of_rates, final_interval, simulation, negative_control]
FULL = [type_one_errors, adjusted_coverage]
