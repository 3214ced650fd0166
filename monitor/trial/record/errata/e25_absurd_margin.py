from monitor.endpoints.doubts import refuse_absurd_margin
from monitor.spec import Comparison
from monitor.trial.record.errata import Erratum


def _any_margin(comparison: Comparison) -> None:
    return


ERRATUM = Erratum(
    fault="A margin typed on the wrong scale was locked, though it passes a harmful treatment.",
    fields=(),
    former={refuse_absurd_margin: _any_margin},
)
