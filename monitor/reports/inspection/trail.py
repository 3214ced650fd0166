"""The audit trail as a document to read."""

from collections.abc import Sequence
from typing import Any

from monitor.reports import numbers, tables
from monitor.reports.document import Block, Document, Section, Text
from monitor.trial.results import ErratumFound, LogEntry, Remarks
from monitor.wording.design import Hypothesis


def trail_document(
    trial: str, hypothesis: Hypothesis, entries: Sequence[LogEntry], full: bool
) -> Document:
    """No amendment after a look can change what is tested, so one hypothesis serves every look."""
    steps = [entry for entry in entries if entry.closed or "result" in (entry.body or {})]
    return Document(
        title=f"{trial}: audit trail",
        banner="CONFIDENTIAL: holds unblinded results" if full else "CONFIDENTIAL: blinded",
        sections=[
            Section("Entries", [tables.trail_table(entries)]),
            Section("Steps of the trial", [b for entry in steps for b in _step(entry, hypothesis)]),
        ],
        footer=f"Receipt {entries[-1].receipt}",
    )


def _step(entry: LogEntry, hypothesis: Hypothesis) -> list[Block]:
    made = f"Recorded {tables.moment(entry.time)} UTC by {entry.actor}. Receipt {entry.receipt}"
    blocks: list[Block] = [Text(f"Entry {entry.entry}. {entry.summary}", "heading")]
    blocks += [Text(line, "note") for line in (made, *tables.signed_by(entry))]
    if entry.body is None:
        return [*blocks, Text("The body is closed, and withheld from this package.")]
    request, result = entry.body.get("request", {}), entry.body.get("result", {})
    files = entry.body.get("files", {}).values()
    lines = [
        entry.body.get("cause"),
        _finding(result, hypothesis) if entry.kind == "look" else None,
        request.get("reason") and f"Reason given: {request['reason']}",
        *(f"Warning: {warning}" for warning in _warnings(entry.body)),
        *(f"File {file['name']}, SHA-256 {file['sha256']}" for file in files),
    ]
    blocks += [Text(line) for line in lines if line]
    text = result.get("diff") or request.get("spec")
    return [*blocks, Text(text, "verbatim")] if text else blocks


def _warnings(body: dict[str, Any]) -> list[str]:
    """From their codes, which verification checks. Format 1 has only the sentences."""
    result = body.get("result", {})
    if "notices" not in result:
        return result.get("warnings", [])
    errata = (ErratumFound.model_validate(found).notice for found in body.get("errata", []))
    return [notice.words("page") for notice in (*Remarks.model_validate(result).said, *errata)]


def _finding(look: dict[str, Any], hypothesis: Hypothesis) -> str:
    bounds = [
        f"{name.lower()} bound {numbers.z_value(look[f'{key}_bound'])}"
        for key, name in tables.bound_names(hypothesis).items()
        if look[f"{key}_bound"] is not None
    ]
    facts = [
        f"information {numbers.amount(look['information'])}",
        f"Z {numbers.z_value(look['z'])}",
    ]
    claim, word = hypothesis.claim, look["recommendation"]
    shown = {"efficacy": claim.success, "harm": claim.failure}.get(word, word)
    if hypothesis.aim != "superiority":
        facts[-1] += f" against {claim.against}"
    return f"Recommendation: {shown}; {', '.join(facts + bounds)}."
