"""Receipts. Kept by someone else, one exposes a truncated or wholly rewritten trail."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from monitor.audit.chain import Entry, Fault
from monitor.errors import Refusal
from monitor.notice import Notice

# 128 bits: short enough for the minutes, and out of reach of a second preimage.
_DIGITS = 32
# A rewritten entry has a wholly new hash, so one that is off by this few digits was miscopied.
_SLIPS = 6


@dataclass(frozen=True)
class Receipt:
    trial: str
    entry: int
    digest: str

    @classmethod
    def of(cls, trial: str, entry: Entry) -> "Receipt":
        return cls(trial, entry.number, entry.hash[:_DIGITS])

    @classmethod
    def parse(cls, text: str) -> "Receipt":
        found = re.fullmatch(
            rf"(.+):([1-9][0-9]{{0,8}}):([0-9a-fA-F]{{{_DIGITS},64}})", text.strip()
        )
        if not found:
            raise Refusal(Notice("not_a_receipt", text=text, digits=_DIGITS))
        return cls(found[1], int(found[2]), found[3].lower())

    def __str__(self) -> str:
        return f"{self.trial}:{self.entry}:{self.digest}"

    def fault(self, trial: str | None, entries: Sequence[Entry]) -> Fault | None:
        """Raises a `Refusal` if it is the receipt that is wrong. `trial` is None if unreadable."""
        hashes = {entry.number: str(entry.hash)[: len(self.digest)] for entry in entries}
        if hashes.get(self.entry) == self.digest and trial in (None, self.trial):
            return None
        for number, digest in hashes.items():
            if self._is_near(digest):
                raise Refusal(Notice("receipt_mistyped", receipt=str(self), entry=number))
        if trial not in (None, self.trial):
            raise Refusal(Notice("receipt_of_another_trial", theirs=self.trial, ours=trial))
        if self.entry > (last := max(hashes, default=0)):
            return Fault(last + 1, Notice("trail_truncated", entry=self.entry, last=last))
        return Fault(self.entry, Notice("receipt_differs", entry=self.entry))

    def _is_near(self, digest: str) -> bool:
        ours, theirs = digest[:_DIGITS], self.digest[:_DIGITS]
        in_place = sum(a == b for a, b in zip(ours, theirs, strict=False))
        shifted = sum(run.size for run in SequenceMatcher(None, ours, theirs).get_matching_blocks())
        return max(in_place, shifted) >= _DIGITS - _SLIPS
