"""One cell's type I error, power and coverage.

Error rates take too many trials for `analyse`, so their subjects are reduced in arrays. The trials
for coverage go both ways, and the cell fails unless every look of every one agrees.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from monitor.arrays import Ints, Num, take
from monitor.data.subjects import Subjects
from monitor.endpoints.analysis import Untested, analyse, analyse_stage
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scenario import RowSampler, Sampler, Scenario
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Undefined
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import stops
from monitor.validation.check import Check
from monitor.validation.matrix.cells import ALPHA, HALF, OFF, Cell
from monitor.validation.trials import followed, rejected, rejects, share, simulated, standard_error

POWER_TRIALS = 20_000
_BATCH = 20_000
# Survival is reduced in single precision.
_AGREEMENT = 1e-3


class _Subjects:
    """A cell's trials. With stages off, each is 20% short or 20% long, at random."""

    def __init__(
        self, cell: Cell, plan: Plan, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> None:
        self.sampler: Sampler = endpoint_type(plan.comparison).sampler(scenario, trials, rng)
        self._plan, self._rng, self._off = plan, rng, OFF in cell.conditions
        self._reached = np.zeros(trials)

    def advance(self, information: Num) -> Observation:
        if not self._off:
            return self.sampler.advance(information)
        stage = np.ceil(information - 1e-9) - self._reached
        self._reached += stage + self._rng.choice([-1, 1], len(stage)) * (stage // 5)
        seen = self.sampler.advance(self._reached.copy())
        # As the statistician would. A rule that combines stages knows its last by number.
        last = information == self._plan.max_information
        declared = last & (not rule_for(self._plan.comparison).uses_stages)
        return replace(seen, final=seen.final | declared)

    def keep(self, rows: Ints) -> None:
        self._reached = self._reached[rows]
        self.sampler.keep(rows)


def _seed(cell: Cell, purpose: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(f"{cell.name}: {purpose}".encode()))


def rejection_rate(cell: Cell, plan: Plan, effect: float, trials: int, purpose: str) -> float:
    scenario, rng = cell.scenario(plan, effect), _seed(cell, purpose)

    def draw(plan: Plan, trials: int, rng: np.random.Generator) -> Sampler:
        return _Subjects(cell, plan, scenario, trials, rng)

    batches = math.ceil(trials / _BATCH)
    rates = [rejected(simulated(plan, draw, trials // batches, rng)) for _ in range(batches)]
    return float(np.mean(rates))


class LiveTrials:
    """Trials with an effect, each also taken as rows through the steps of a live look."""

    def __init__(self, cell: Cell, plan: Plan, effect: float, trials: int) -> None:
        self._plan, self._theta = plan, float(plan.scale.theta(effect))
        self._looks: dict[int, tuple[Subjects, Situation]] = {}
        # The largest difference in a statistic, and the looks whose recommendations differ.
        self.gap, self.disagreements = 0.0, 0

        def draw(plan: Plan, trials: int, rng: np.random.Generator) -> Sampler:
            scenario = replace(cell.scenario(plan, effect), keeps_rows=True)
            self._drawn = _Subjects(cell, plan, scenario, trials, rng)
            return self._drawn

        simulated(plan, draw, trials, _seed(cell, "coverage"), watch=self._watch)
        ends = [look for _, look in self._looks.values() if stops(look.ruling.recommendation)]
        found = list(filter(None, map(_interval, ends)))
        misses = sum(not lower <= self._theta <= upper for lower, upper in found)
        self.coverage = Coverage(trials, len(found), misses, len(self._looks) - len(found))

    def _watch(self, many: Situation, rows: Ints) -> None:
        sampler, seen = self._drawn.sampler, many.observation
        assert isinstance(sampler, RowSampler)
        final = np.broadcast_to(seen.final, rows.shape)
        recommended = np.broadcast_to(many.ruling.recommendation, rows.shape)
        figures = np.array(np.broadcast_arrays(*self._figures(many, seen.stage), rows)[:-1])
        for place, row in enumerate(rows):
            live = self._look(row, sampler.subjects_of(place), bool(final[place]))
            stage = live.observation.stage or take(seen.stage, place)
            ours, theirs = figures[:, place], np.array(self._figures(live, stage))
            gaps = np.where(np.isnan(theirs), 0, np.nan_to_num(abs(ours - theirs), nan=np.inf))
            self.gap = max(self.gap, float(gaps.max()))
            self.disagreements += bool(live.ruling.recommendation != recommended[place])

    def _figures(self, look: Situation, stage: Statistic | None) -> list[Num]:
        """A blinded look has no Z."""
        whole = look.ruling.statistic
        tests = whole.z, whole.z_at(self._theta), (stage or whole).z
        return [whole.information, np.log(whole.fisher), *tests]

    def _look(self, row: int, subjects: Subjects, final: bool) -> Situation:
        plan, comparison = self._plan, self._plan.comparison
        previous, last = self._looks.get(row, (None, None))
        rule, history = rule_for(comparison), last.looks if last else []
        read = replace(subjects, arm=None) if rule.is_blinded(plan, history) else subjects
        stage = analyse_stage(comparison, previous, subjects) if rule.uses_stages else None
        # A tiny last stage can lack an arm, and a live look then takes it only as a final one.
        final |= isinstance(stage, Untested)
        seen = Observation(statistic=analyse(comparison, read), stage=stage, final=final)
        (look,) = followed(plan, [seen], history)
        self._looks[row] = subjects, look
        return look


def _interval(look: Situation) -> tuple[float, float] | None:
    """The adjusted interval, or else the repeated one. It must bear out a rejection.

    Otherwise a rule that always rejected at its first look would pass, since the ordinary interval
    is exact there.
    """
    rule, found = rule_for(look.plan.comparison), None
    try:
        adjusted = rule.adjusted(look)
        found = adjusted.lower, adjusted.upper
    except Undefined:
        with suppress(Undefined):
            found = rule.repeated_interval(look)
    return None if found and found[0] < 0 and rejects(look.ruling.recommendation) else found


@dataclass(frozen=True)
class Coverage:
    trials: int
    intervals: int
    misses: int
    lacking: int

    @classmethod
    def pooled(cls, parts: Sequence["Coverage"]) -> "Coverage":
        return cls(*np.sum([list(vars(part).values()) for part in parts], axis=0).tolist())

    def check(self, name: str, errors: int) -> Check:
        """If over 2% of the trials have no interval, the rest prove nothing."""
        missed = self.misses / self.intervals if self.intervals else math.nan
        name = f"{name}: 95% interval misses"
        check = share(name, "by definition", 2 * ALPHA, missed, self.trials, errors)
        fault = f"{self.lacking:,} trials have no interval that agrees with their recommendation"
        enough = self.lacking <= 0.02 * (self.intervals + self.lacking)
        return replace(check, at_most=True, fault=None if enough else fault)


def _type_one_error(cell: Cell, plan: Plan, trials: int) -> Check:
    """Among so many cells one can miss by chance. So a miss is settled by four times as many new
    trials, which must meet their own, narrower limit.
    """

    def check(trials: int, purpose: str) -> Check:
        found = rejection_rate(cell, plan, plan.comparison.null, trials, purpose)
        error = share(f"{cell.name}: type I error", "the design's alpha", ALPHA, found, trials)
        return replace(error, at_most=True)

    first = check(trials, "type I error")
    if first.status == "pass" or cell.is_inexact:
        return first
    second = check(4 * trials, "type I error again")
    return replace(second, source=f"{second.source}, after {first.obtained:.2%} in {trials:,}")


def measured(cell: Cell, fraction: float = 1.0) -> tuple[list[Check], Coverage]:
    """On a fraction of the full run's trials."""
    plan, trials = cell.plan(), round(fraction * cell.trials)
    null, effect = plan.comparison.null, plan.comparison.endpoint.alternative
    assert effect is not None
    checks = [_type_one_error(cell, plan, trials)]
    if cell.goes_to_plan and plan.power is not None:
        power = rejection_rate(cell, plan, effect, POWER_TRIALS, "power")
        source = f"what `design` prints; two points, in {POWER_TRIALS:,} trials"
        near = Check(f"{cell.name}: power", source, plan.power, power, 0.02, error_rate=True)
        checks.append(replace(near, standard_error=standard_error(power, POWER_TRIALS)))
    if cell.endpoint == "continuous" and HALF in cell.conditions:
        effect = (null + effect) / 2  # or nearly every trial would end at its first look
    live = LiveTrials(cell, plan, effect, round(fraction * cell.live_trials))
    fault = f"{live.disagreements:,} recommendations differ" if live.disagreements else None
    name, source = f"{cell.name}: arrays less rows", "the statistic of a live look"
    checks.append(Check(name, source, 0.0, live.gap, _AGREEMENT, fault=fault))
    # So few misses are skewed, and would pass three standard errors in one cell of 200.
    return [*checks, live.coverage.check(cell.name, errors=4)], live.coverage


def checks_of_cells(name: str, cells: Sequence[Cell], fraction: float = 1.0) -> Iterator[Check]:
    """Each cell's own, and then the coverage of them all, which has a smaller error."""
    parts = []
    for cell in cells:
        checks, coverage = measured(cell, fraction)
        parts.append(coverage)
        yield from checks
    yield Coverage.pooled(parts).check(f"{name}, all cells", errors=3)
