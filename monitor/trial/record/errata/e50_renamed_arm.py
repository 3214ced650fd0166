"""A renamed column of arms or subjects needed only a reason, however many values differed."""

from monitor.spec import Spec
from monitor.trial.record.errata import Erratum
from monitor.trial.steps.continuity import compared_columns


def _of_the_test(spec: Spec) -> dict[str, list[str]]:
    assert spec.data
    return spec.data.test_columns()


ERRATUM = Erratum(
    fault="A column with other arms or subjects could take the locked one's place as a renaming.",
    fields=(),
    former={compared_columns: _of_the_test},
)
