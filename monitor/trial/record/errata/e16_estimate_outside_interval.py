from monitor.arrays import Num
from monitor.endpoints.survival.log_rank import shifted
from monitor.trial.record.errata import WHOLE_LOOK, Erratum
from monitor.trial.steps.answers import holding


def _shifted_throughout(moved: Num, score_z: float, z: float) -> Num:
    return z + (moved - score_z)


def _as_found(theta: float, lower: float, upper: float) -> tuple[float, float]:
    return lower, upper


ERRATUM = Erratum(
    fault="An interval could leave out its own estimate, with heavily tied event times or with "
    "stages far from their weights.",
    fields=WHOLE_LOOK,
    former={shifted: _shifted_throughout, holding: _as_found},
)
