"""Safety covered the endpoint's sample alone, by the randomised arm."""

from typing import Any

import numpy as np

from monitor.arrays import Flags
from monitor.data import Loaded, safety
from monitor.data.roster import Roster
from monitor.data.subjects import Subjects
from monitor.data.table import DataTable
from monitor.spec import Spec
from monitor.summaries.labels import arm_labels
from monitor.trial.record.errata import Erratum
from monitor.trial.steps import oversight


def _the_sample(spec: Spec, inputs: Any, loaded: Loaded, findings: Any) -> Roster:
    sample = loaded.sample
    assert isinstance(sample, Subjects)
    compared = sample.arm is not None and not spec.single_arm
    arm = np.array(sample.arm if compared else np.zeros(len(sample.id)), np.intp)
    return Roster(
        id=sample.id,
        arms=arm_labels(spec, 2) if compared else [],
        compared=compared,
        planned=arm,
        actual=arm,
        to_come=np.zeros(len(arm), bool),
    )


def _drop_strangers(table: DataTable, strangers: Flags) -> None:
    table.drop("events of subjects outside the sample", strangers)


ERRATUM = Erratum(
    fault="Safety covered only the subjects that the endpoint kept, by their randomised arm, so "
    "the events and deaths of all others were left out.",
    fields=("safety",),
    former={oversight.covered: _the_sample, safety.leave_out: _drop_strangers},
)
