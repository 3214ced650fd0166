"""What a step is given: now by the user, or years later by the archive."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

from monitor import data
from monitor.audit.chain import Entry
from monitor.data import Loaded, Source
from monitor.errors import Refusal
from monitor.spec import Spec

Archive = Callable[[Entry, str], bytes]


@dataclass(frozen=True)
class Inputs:
    request: Mapping[str, Any]
    # By purpose: "data", "arms", "adverse_events".
    files: Mapping[str, Source]
    time: str
    archive: Archive
    # How each file was read. Empty at first, when reading fills it in.
    reading: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def archived(cls, entry: Entry, archive: Archive) -> "Inputs":
        files = {
            use: Source(file["name"], archive(entry, use)) for use, file in entry.files.items()
        }
        return cls(entry.body["request"], files, entry.time, archive, dict(entry.body["reading"]))

    @property
    def cutoff(self) -> date | None:
        text = self.request.get("cutoff")
        return date.fromisoformat(text) if text else None

    @property
    def today(self) -> date:
        """The latest date anywhere on Earth, so that no time zone makes today the future."""
        return (datetime.fromisoformat(self.time) + timedelta(hours=14)).date()

    def reason(self, step: str) -> str:
        if not (self.request["reason"] or "").strip():
            raise Refusal(f"{step} needs a reason, for the record. Give one with --reason.")
        return self.request["reason"]

    def load(self, spec: Spec, blind: bool = False) -> Loaded:
        if spec.data is None:
            raise Refusal(
                "This trial's spec has no [data] table, so it reads no file. Give the statistic: "
                "--z with --information, or --estimate with --se."
            )
        loaded = data.load(
            spec,
            self.files["data"],
            cutoff=self.cutoff,
            today=self.today,
            arms=self.files.get("arms"),
            blind=blind,
            reading=self.reading.get("data"),
        )
        self.reading.setdefault("data", loaded.reading)
        return loaded
