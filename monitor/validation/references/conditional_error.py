"""The designs of Proschan and Hunsberger and of Li et al., and redesign by Mueller and Schaefer."""

from collections.abc import Iterator
from typing import Any

from scipy.special import ndtri

from monitor.rules.base.plan import Plan
from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.trials import EXTERNAL, MEANS, RATES, Keys

SOURCE = "Bartroff and Lai 2008, Table 5"

# The paper states neither h nor k. These, with h at p = 0.15, give its three maximum sizes.
_DESIGNS: dict[str, Keys] = {
    "L1": {"variant": "li", "efficacy_z": 1.82},
    "L2": {"variant": "li"},
    "PH": {"variant": "proschan-hunsberger"},
}
_MAXIMA = (121, 104, 122)
# For each difference and standard deviation, power (%) and expected size for each arm.
_TABLE_5 = {
    (0, 1): ((5.5, 26.3), (5.3, 25.5), (5.5, 25.9)),
    (0, 2): ((5.3, 26.2), (5.3, 26.3), (5.4, 25.9)),
    (1 / 4, 1): ((29.9, 32.8), (29.3, 31.0), (29.0, 31.6)),
    (3 / 8, 1): ((49.5, 34.5), (48.7, 32.7), (48.3, 33.1)),
    (1 / 2, 1): ((67.8, 34.3), (66.4, 32.8), (66.4, 32.7)),
    (1 / 2, 2): ((12.0, 29.1), (29.9, 32.9), (28.9, 31.7)),
    (3 / 4, 2): ((49.8, 34.5), (48.5, 32.7), (48.1, 33.2)),
}


def plan_of(endpoint: Keys, name: str, **design: Any) -> Plan:
    usual = {
        "method": "conditional-error",
        "alpha": 0.05,
        "first_stage": 40,
        "conditional_power": 0.8,
        "futility_z": -float(ndtri(0.15)),
    }
    return trials.planned(endpoint, usual | _DESIGNS[name] | design)


def table_5() -> Iterator[Check]:
    plans = {name: plan_of(MEANS, name) for name in _DESIGNS}
    for (name, plan), most in zip(plans.items(), _MAXIMA, strict=True):
        yield Check(f"{name}: largest size", SOURCE, most, plan.max_information / 2, 0)
    for (difference, sd), row in _TABLE_5.items():
        for (name, plan), printed in zip(plans.items(), row, strict=True):
            label, draw = f"{name} at ({difference}, {sd})", trials.means(difference, sd)
            yield from trials.simulated_beside_table(label, SOURCE, printed, plan, draw)


def type_one_errors() -> Iterator[Check]:
    for name in _DESIGNS:
        yield trials.type_one_error(name, plan_of(EXTERNAL, name), trials.normal(0.0))
    capped = plan_of(EXTERNAL, "L2", max_information=100)
    yield trials.type_one_error("L2, capped at 100", capped, trials.normal(0.0))
    for name in ("L2", "PH"):
        small = plan_of(MEANS, name, first_stage=10)
        yield trials.type_one_error(f"{name}, t tests from 10", small, trials.means(0.0))
        for rate in (0.1, 0.3, 0.5):
            label, draw = f"{name}, rates of {rate} from 40", trials.rates(rate, rate)
            yield trials.type_one_error(label, plan_of(RATES, name), draw)


def adjusted_coverage() -> Iterator[Check]:
    for name in ("L2", "PH"):
        looks = trials.last_looks(plan_of(EXTERNAL, name), trials.normal(0.2), 4000)
        yield from trials.coverage(name, looks, 0.2)


QUICK = [table_5]
FULL = [type_one_errors, adjusted_coverage]
