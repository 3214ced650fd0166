"""The log-rank test and the Cox hazard ratio."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.arrays import Flags, Floats, Num
from monitor.data.subjects import TREATMENT, Group, Subjects
from monitor.endpoints.covariates import covariate_basis
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic, signed_root
from monitor.endpoints.survival.cox import AdjustedCox, Cox
from monitor.endpoints.survival.risk import RiskSets
from monitor.errors import DataError
from monitor.spec import Comparison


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

    def z_at(self, theta: Num) -> Num:
        moved = np.vectorize(lambda one: _score_z(self.scale, self.model, one), otypes=[float])
        return self.z + (moved(theta)[()] - self.score_z)

    def root_at(self, theta: Num) -> Num:
        log_likelihood = np.vectorize(self.model.log_likelihood, otypes=[float])
        drop = log_likelihood(self.model.estimate) - log_likelihood(_beta(self.scale, theta))
        return signed_root(2 * drop, np.where(self.theta >= theta, 1, -1))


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
    else:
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
    )


def _log_rank(sets: RiskSets, treated: Flags, weights: Floats) -> tuple[float, float]:
    """The treated arm's observed less expected events, and the hypergeometric variance."""
    at_risk, events = sets.count(treated)
    share = at_risk / sets.at_risk
    ties = (sets.at_risk - sets.events) / np.maximum(sets.at_risk - 1, 1)
    variance = sets.events * share * (1 - share) * ties
    return float(weights @ (events - sets.events * share)), float(weights**2 @ variance)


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
