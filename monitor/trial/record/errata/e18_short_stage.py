from monitor.endpoints.statistic import Observation
from monitor.rules.base.ruling import History
from monitor.rules.base.short_stage import require_enough
from monitor.trial.record.errata import Erratum


def _any_stage_will_do(least: float, history: History, observation: Observation) -> None:
    return


ERRATUM = Erratum(
    fault="A look that was not marked as final could use up a stage on a small part of its data.",
    fields=(),
    former={require_enough: _any_stage_will_do},
)
