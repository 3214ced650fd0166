"""What follows from a step's inputs, by tier."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from monitor.notice import Notice
from monitor.record import Record
from monitor.trial.results import RecordedNotice


@dataclass(frozen=True)
class Derivation:
    # Recomputed by every release, as are the notices. None for a step that never has any.
    numbers: Sequence[Record] = ()
    notices: Sequence[Notice] | None = None
    # Made only by the build that records the step, so that no later change to them can matter.
    exhibits: Callable[[], Record] | None = None
    # By field: the errors that left it null.
    failures: Mapping[str, Exception] = field(default_factory=dict)

    def result(self, with_exhibits: bool = True) -> dict[str, Any]:
        """As it is recorded: one object, whose fields come from all the parts."""
        parts = [*self.numbers, *([self.exhibits()] if with_exhibits and self.exhibits else [])]
        result = {k: v for part in parts for k, v in part.model_dump(mode="json").items()}
        if self.notices is not None:
            result["notices"] = [RecordedNotice.of(said).model_dump() for said in self.notices]
            if with_exhibits:
                result["warnings"] = [str(said) for said in self.notices]
        return result
