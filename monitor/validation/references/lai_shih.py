"""Lai and Shih's tests: thresholds beside a peer's, and error rates from seeded trials."""

from collections.abc import Iterator

from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.bartroff_lai import SEED, plan_of
from monitor.validation.references.bartroff_lai_errors import missed_targets, wrong_sides
from monitor.validation.trials import EXTERNAL, MEANS, RATES, Keys, constants, normal

_FIVE_LOOKS: Keys = {
    "method": "lai-shih",
    "alpha": 0.05,
    "power": 0.8,
    "max_information": 100,
    "looks": [0.2, 0.4, 0.6, 0.8, 1],
}
VARIANTS: dict[str, Keys] = {
    "one-sided": _FIVE_LOOKS,
    "one-sided with futility": _FIVE_LOOKS | {"epsilon_futility": 1 / 3},
    "two-sided": _FIVE_LOOKS | {"sides": 2},
    "two-sided with futility": _FIVE_LOOKS | {"sides": 2, "epsilon_futility": 1 / 3},
}
_THRESHOLDS = {
    "one-sided": {"b": 3.171364, "c": 1.478920},
    "one-sided with futility": {"b": 3.169118, "b_futility": 1.869589, "c": 1.441386},
    "two-sided": {"b": 3.830268, "c": 2.073453},
    "two-sided with futility": {"b": 3.830268, "b_futility": 1.471117, "c": 2.073453},
}


def thresholds() -> Iterator[Check]:
    source = "Lai's 2011 lecture, part 2, solved with R's mvtnorm (Miwa's algorithm)"
    for name, expected in _THRESHOLDS.items():
        ours = constants(plan_of(EXTERNAL, VARIANTS[name]))["thresholds"]
        for key, value in expected.items():
            yield Check(f"Lai-Shih, {name}: {key}", source, value, ours[key], 1e-5)


def normal_type_one() -> Iterator[Check]:
    for name, design in VARIANTS.items():
        plan = plan_of(EXTERNAL, design)
        yield trials.type_one_error(f"Lai-Shih, {name}", plan, normal(0), seed=SEED)


def looks_off_the_plan() -> Iterator[Check]:
    name = "one-sided with futility"
    return missed_targets(f"Lai-Shih, {name}", plan_of(EXTERNAL, VARIANTS[name]))


def small_trials() -> Iterator[Check]:
    for name, endpoint, draw in (
        ("two rates of 0.5", RATES | {"control_rate": 0.5}, trials.rates(0.5, 0.5)),
        ("means", MEANS | {"sd": 1}, trials.means(0)),
    ):
        label = f"Lai-Shih, two-sided, {name}, 20 to 100 subjects"
        yield trials.type_one_error(
            label, plan_of(endpoint, VARIANTS["two-sided"]), draw, seed=SEED
        )


def interval_coverage() -> Iterator[Check]:
    plan = plan_of(EXTERNAL, VARIANTS["one-sided with futility"])
    return wrong_sides("Lai-Shih, one-sided with futility", plan, normal(0.15), 0.15, 4000)


QUICK = [thresholds]
FULL = [normal_type_one, looks_off_the_plan, small_trials, interval_coverage]
