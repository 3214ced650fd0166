from monitor.endpoints.law import Outlook
from monitor.rules.weighted.sizing import Resizing, stage_outlook
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _at_the_null_variance(resizing: Resizing, by_design: bool) -> Outlook:
    return Outlook(resizing.design_drift if by_design else resizing.observed_drift)


ERRATUM = Erratum(
    fault="A weighted design was resized by a conditional power that took the null's variance for "
    "rates, and the log-rank Z and variance for a hazard ratio.",
    fields=WHOLE_LOOK,
    former={stage_outlook: _at_the_null_variance},
)
