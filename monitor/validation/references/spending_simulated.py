"""Error-spending designs keep their promises in seeded trials through the live rule."""

from collections.abc import Iterator

from monitor.validation import trials
from monitor.validation.check import Check
from monitor.validation.references.spending import plan_of
from monitor.validation.trials import Keys

_SQUARED = {"spending": "power", "rho": 2}
_DESIGNS: dict[str, Keys] = {
    "O'Brien-Fleming": {},
    "two-sided Pocock": {"sides": 2, "alpha": 0.05, "efficacy": {"spending": "pocock"}},
    "binding beta spending": {"power": 0.8, "futility": _SQUARED | {"binding": True}},
    "binding fixed Z": {"efficacy": _SQUARED, "futility": {"z": 0.5, "binding": True}},
    "Slud-Wei": {"efficacy": {"spending": "fixed", "amounts": [0.003, 0.003, 0.004, 0.015]}},
    "lesser of planned and actual time": {"spending_time": "minimum", "efficacy": _SQUARED},
}
# Null trials that ignore the plan: each look adds 7%, 33% or 60% of the information, at random.
_IRREGULAR = trials.off_plan(
    lambda so_far, _: so_far.reached + so_far.pick(7, 33, 60), trials.normal(0)
)


def _type_one_error(names: list[str], count: int) -> Iterator[Check]:
    for seed, name in enumerate(names):
        plan = plan_of(looks=[0.25, 0.5, 0.75, 1], **_DESIGNS[name])
        found = trials.rejected(trials.simulated(plan, _IRREGULAR, count, seed))
        label, alpha = f"Type I error, irregular looks, {name}", plan.comparison.design.alpha
        yield trials.share(label, "the design's alpha", alpha, found, count)


def _coverage(count: int) -> Iterator[Check]:
    pocock = plan_of(looks=[0.3, 0.6, 1], efficacy={"spending": "pocock"})
    futile = plan_of(looks=[0.25, 0.5, 0.75, 1], power=0.9, futility=_SQUARED)
    for name, plan, theta in (("Pocock", pocock, 0.25), ("non-binding futility", futile, 0.33)):
        found = trials.Intervals(trials.last_looks(plan, trials.normal(theta), count, seed=7))
        covered = (found.lower <= theta) & (theta <= found.upper)
        yield found.check(f"Stagewise interval's coverage, {name}", 0.95, covered)
        yield found.check(f"Stagewise estimate above the truth, {name}", 0.5, found.median > theta)


def irregular_looks() -> Iterator[Check]:
    yield from _type_one_error(list(_DESIGNS)[:3:2], 100_000)


def coverage() -> Iterator[Check]:
    yield from _coverage(1000)


def irregular_looks_in_full() -> Iterator[Check]:
    yield from _type_one_error(list(_DESIGNS), 1_000_000)


def coverage_in_full() -> Iterator[Check]:
    yield from _coverage(20_000)


QUICK = (irregular_looks, coverage)
FULL = (irregular_looks_in_full, coverage_in_full)
