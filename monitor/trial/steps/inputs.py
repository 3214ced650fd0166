"""What a step is given: now by the user, or years later by the archive."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, Generic, TypeVar

from monitor import data
from monitor.audit.bodies import ArchivedFile
from monitor.data import Loaded, Source
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.spec import Spec
from monitor.trial.record.bodies import ProtocolBody, Purpose, Request, StepBody
from monitor.trial.record.entries import Recorded

Archive = Callable[[ArchivedFile], bytes]
Asked_co = TypeVar("Asked_co", bound=Request, covariant=True)


@dataclass(frozen=True)
class Inputs(Generic[Asked_co]):
    request: Asked_co
    files: Mapping[Purpose, Source]
    time: str
    archive: Archive
    # How each file was read. Empty at first, when reading fills it in.
    reading: dict[Purpose, Any] = field(default_factory=dict)
    # They passed the checks of the release that recorded them, so today's cannot refuse them.
    admitted: bool = False
    # Of an admitted lock or amendment.
    spec: Spec | None = None
    # What today's checks would have said of admitted inputs.
    objections: list[Refusal] = field(default_factory=list)

    @staticmethod
    def archived(entry: Recorded[StepBody], archive: Archive, admitted: bool) -> "Inputs[Any]":
        body = entry.body
        files = {use: Source(file.name, archive(file)) for use, file in body.files.items()}
        spec = body.spec if admitted and isinstance(body, ProtocolBody) else None
        time, reading = entry.stored.time, dict(body.reading)
        return Inputs(body.request, files, time, archive, reading, admitted, spec)

    @property
    def cutoff(self) -> date | None:
        return self.request.cutoff

    @property
    def subject_file(self) -> Source | None:
        return self.files.get("subjects") or self.files.get("arms")

    @property
    def today(self) -> date:
        """The latest date anywhere on Earth, so that no time zone makes today the future."""
        return (datetime.fromisoformat(self.time) + timedelta(hours=14)).date()

    @contextmanager
    def admitting(self) -> Iterator[None]:
        """Around a check that a later release may make stricter."""
        try:
            yield
        except Refusal as refusal:
            if not self.admitted:
                raise
            self.objections.append(refusal)

    def object_to(self, problems: list[str]) -> None:
        """A problem's later lines quote subjects' rows."""
        self.objections.extend(Refusal(problem.partition("\n")[0]) for problem in problems)

    def require_reason(self, refusal: Notice) -> None:
        if not (self.request.reason or "").strip():
            raise Refusal(refusal)

    def load(self, spec: Spec, blind: bool = False, may_be_empty: bool = False) -> Loaded:
        if spec.data is None:
            raise Refusal(Notice("no_data_table"))
        loaded = data.load(
            spec,
            self.files["data"],
            cutoff=self.cutoff,
            today=self.today,
            arms=self.subject_file,
            blind=blind,
            reading=self.reading.get("data"),
            admitted=self.admitted,
            may_be_empty=may_be_empty,
        )
        self.reading.setdefault("data", loaded.reading)
        self.object_to(loaded.problems)
        return loaded
