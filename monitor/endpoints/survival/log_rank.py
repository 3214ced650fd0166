"""The log-rank test and the Cox hazard ratio."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr

from monitor.arrays import Flags, Floats, Num
from monitor.data.subjects import TREATMENT, Group, Subjects
from monitor.endpoints.covariates import covariate_basis
from monitor.endpoints.law import ComingTail
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic, signed_root
from monitor.endpoints.survival.cox import AdjustedCox, Cox
from monitor.endpoints.survival.risk import RiskSets
from monitor.errors import DataError
from monitor.revision import revised
from monitor.spec import Comparison

# With more events than this, an effect that leaves any doubt is too small to bend the score.
_MANY_EVENTS = 2000
# The most by which the two tests may differ at the estimate, which is then well inside its limits.
_MOST_SHIFT = 0.5


@dataclass(frozen=True, kw_only=True)
class LogRank(Statistic):
    """Z = score / sqrt(variance) of the partial likelihood, at the hazard ratio tested.

    `fisher` is that variance under the null. At a ratio of 1 with no covariates the test is the
    log-rank test, which differs from Efron's score test when times are tied. `z_at` then shifts
    the score test by that difference, so that its intervals agree with the log-rank test.
    """

    scale: Scale
    model: Cox
    # The score test's own Z under the null.
    score_z: float
    # `drift_fisher` over `fisher`.
    tie_factor: float = 1.0

    def z_at(self, theta: Num) -> Num:
        moved = np.vectorize(lambda one: _score_z(self.scale, self.model, one), otypes=[float])
        return shifted(moved(theta)[()], self.score_z, self.z)

    @property
    def drift_fisher(self) -> Num:
        return self.fisher * self.tie_factor

    def coming(self, more: float, alone: bool) -> ComingTail | None:
        """To second order, if the risk sets to come are like those so far (see `survival.power`).

        An event's expected score is then the fall in the score from the null to theta, and its
        variance the score's variance at theta.
        """
        if not self.scale.drift_gives_effect or self.fisher > _MANY_EVENTS * self.scale.balance:
            return None
        # Without the covariates, which would take a fit at each effect.
        scores = np.vectorize(lambda theta: Cox.score(self.model, _beta(self.scale, theta)))
        before, (score, variance) = 0.0 if alone else float(self.information), scores(0.0)

        def tail(theta: Floats, bound: float) -> Floats:
            moved, spread = scores(theta)
            mean = self.outlook(self.scale.sign * (score - moved) / variance, more).mean
            excess = self.z * math.sqrt(before) + mean * more - bound * math.sqrt(before + more)
            chance: Floats = ndtr(excess / np.sqrt(more * spread / variance))
            return chance

        return tail

    def root_at(self, theta: Num) -> Num:
        log_likelihood = np.vectorize(self.model.log_likelihood, otypes=[float])
        drop = log_likelihood(self.model.estimate) - log_likelihood(_beta(self.scale, theta))
        return signed_root(2 * drop, np.where(self.theta >= theta, 1, -1))


@revised
def shifted(moved: Num, score_z: float, z: float) -> Num:
    """The score test's Z at some effect, on the log-rank test's footing.

    Under the null the two are `score_z` and `z`. Heavy ties can part them so far that the estimate,
    where `moved` is 0, would leave its interval. The excess then fades on the way there.
    """
    excess = z - score_z - min(max(z - score_z, -_MOST_SHIFT), _MOST_SHIFT)
    faded = excess * np.clip(1 - moved / score_z, 0, 1) if excess and z * score_z > 0 else 0.0
    return z + (moved - score_z) - faded


def analyse_survival(comparison: Comparison, subjects: Subjects) -> Statistic:
    scale, rows = Scale(comparison), subjects.analysed
    assert subjects.time is not None
    event, stratum = subjects.outcome[rows] == 1, subjects.stratum[rows]
    events = int(event.sum())
    if events == 0:
        raise DataError(
            "There are no events by the cut-off, so there is no log-rank statistic. Check "
            "data.event and data.event_value, or look again when there are events."
        )
    sets = RiskSets(subjects.time[rows], event, stratum)
    weights = sets.weights(comparison.endpoint.weights)
    if subjects.arm is None:
        fisher = _enough(scale.balance * float(weights**2 @ sets.events))
        pooled = Group.of_events(len(event), events)
        return Statistic.blind(scale.information(events, fisher), fisher, pooled)
    treated = subjects.arm[rows] == TREATMENT
    basis = covariate_basis(stratum, subjects.covariates[rows]) * math.sqrt(len(event))
    model = AdjustedCox(sets, treated, basis) if basis.size else Cox(sets, treated, weights)
    if comparison.null == 1 and not basis.size:
        score, fisher = _log_rank(sets, treated, weights)
        factor = tie_factor(sets, treated) if scale.drift_gives_effect else 1.0
    else:
        factor = 1.0
        score, fisher = model.score(_beta(scale, 0.0))
    _enough(fisher, 1e-9 * events if basis.size else 0)
    return LogRank(
        z=scale.sign * score / math.sqrt(fisher),
        information=scale.information(events, fisher),
        theta=scale.sign * (model.estimate - math.log(comparison.null)),
        fisher=fisher,
        scale=scale,
        model=model,
        score_z=_score_z(scale, model, 0.0),
        tie_factor=factor,
    )


def _log_rank(sets: RiskSets, treated: Flags, weights: Floats) -> tuple[float, float]:
    """The treated arm's observed less expected events, and the hypergeometric variance."""
    at_risk, events = sets.count(treated)
    share = at_risk / sets.at_risk
    ties = (sets.at_risk - sets.events) / np.maximum(sets.at_risk - 1, 1)
    variance = sets.events * share * (1 - share) * ties
    return float(weights @ (events - sets.events * share)), float(weights**2 @ variance)


@revised
def tie_factor(sets: RiskSets, treated: Flags) -> float:
    """(The score's slope in the log hazard ratio, over its variance)^2. It is 1 without ties.

    Where d of those at risk fail together, each with chance q, and p is the treated share, the
    variance has d p (1 - p) (1 - q). Under proportional hazards the slope has that times
    -log(1 - q) / q, so ties cost the test far less than its variance shows.
    """
    share = sets.count(treated)[0] / sets.at_risk
    spared = (sets.at_risk - sets.events) / np.maximum(sets.at_risk - 1, 1)
    variance = sets.events * share * (1 - share) * spared
    slope = variance / exprel(np.log(np.maximum(spared, 1e-300)))
    return float(slope.sum() / variance.sum()) ** 2 if variance.any() else 1.0


def _enough(variance: float, least: float = 0) -> float:
    if variance <= least:
        raise DataError(
            "The log-rank statistic has no variance: no event that counts came while both arms "
            "had subjects at risk, or strata or covariates tell the arms apart. Check those "
            "columns, or look again when there are more events."
        )
    return variance


def _beta(scale: Scale, theta: Num) -> Num:
    return math.log(scale.comparison.null) + scale.sign * theta


def _score_z(scale: Scale, model: Cox, theta: float) -> float:
    score, variance = model.score(_beta(scale, theta))
    return scale.sign * score / math.sqrt(variance)
