from monitor.arrays import Flags
from monitor.endpoints.survival.log_rank import tie_factor
from monitor.endpoints.survival.risk import RiskSets
from monitor.trial.record.errata import INFERENCE, Erratum


def _as_the_variance(sets: RiskSets, treated: Flags) -> float:
    return 1.0


ERRATUM = Erratum(
    fault="With tied event times, conditional power and the effects foreseen at later bounds used "
    "the log-rank variance, which ties reduce far more than the test's power.",
    fields=INFERENCE,
    former={tie_factor: _as_the_variance},
)
