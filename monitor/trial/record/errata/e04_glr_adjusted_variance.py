from monitor.rules.base.rule import Situation
from monitor.rules.glr import inference
from monitor.rules.glr.normal import NormalModel
from monitor.rules.glr.planning import normal_model
from monitor.rules.glr.recorded import GlrConstants
from monitor.rules.glr.thresholds import Thresholds
from monitor.sequential.roots import Curve
from monitor.trial.record.errata import Erratum


def reference(situation: Situation) -> tuple[NormalModel, Thresholds]:
    return normal_model(situation.plan), GlrConstants.of(situation.plan).thresholds


def placed(situation: Situation, thresholds: Thresholds) -> inference.Place:
    ruling = situation.ruling
    used, planned = ruling.bounds.efficacy, thresholds.z_c if ruling.final else thresholds.z_b
    stretch = float(used / planned) if used * planned > 0 else 1.0
    size = situation.plan.max_information if ruling.final else float(ruling.information)
    return inference.Place(float(ruling.z) / stretch, size, stretch)


def at_full_level(above: Curve, model: NormalModel, thresholds: Thresholds) -> Curve:
    return above


ERRATUM = Erratum(
    fault="The adaptive GLR test's adjusted estimate, interval and p-value assumed the planned "
    "variance and sizes.",
    fields=("adjusted",),
    former={
        inference.reference: reference,
        inference.placed: placed,
        inference.at_full_level: at_full_level,
    },
)
