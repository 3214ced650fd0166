"""The inspector's package: a zip file that can be read and checked without this product."""

import io
import json
import re
import zipfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from monitor.audit.chain import sha256
from monitor.audit.store import Transaction, TrialFile
from monitor.data import write_csv
from monitor.reports.inspection.trail import trail_document
from monitor.reports.pdf import typeset
from monitor.reports.tables import signed_by
from monitor.trial.local import export
from monitor.trial.log import read_log
from monitor.trial.open_session import read_open
from monitor.trial.record.bodies import ProtocolBody, StepBody
from monitor.trial.record.entries import Recorded
from monitor.trial.record.integrity import intact
from monitor.trial.record.software import software
from monitor.trial.state import OpenState

_HEADER = ("number", "time", "actor", "kind", "previous", "body_hash", "hash")


def export_package(trial: Path, full: bool, out: Path) -> dict[str, Any]:
    """Write the package, log the export, and return the manifest."""
    with TrialFile(trial).reading() as trail:
        state = intact(trail)
        members = _members(trail, state if full else state.opened, full)
    manifest = {
        "trial": state.spec.trial.id,
        "package": "full" if full else "blinded",
        "format": trail.format,
        "receipt": state.receipt(state.entries[-1]),
        "software": software(),
        "files": {name: sha256(content) for name, content in members.items()},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (members | {"manifest.json": _pretty(manifest)}).items():
            archive.writestr(name, content)
    export(trial, f"{manifest['package']} package", out, packed.getvalue(), private=full)
    return manifest


def _members(trail: Transaction, state: OpenState, full: bool) -> dict[str, bytes]:
    members = {
        n: files(__package__).joinpath(n).read_bytes() for n in ("README.txt", "check_chain.py")
    }
    lines = []
    for entry in state.entries:
        stored = entry.stored
        line = {key: getattr(stored, key) for key in _HEADER}
        line |= {"salt": stored.salt or None, "body": stored.body_text or None}
        lines.append(json.dumps(line | {"closed": stored.closed_text}) + "\n")
        if isinstance(entry.body, StepBody):
            members |= {f"entries/{entry.number:04}/{n}": c for n, c in _step(trail, entry).items()}
    log, opened = read_log(state), read_open(state)
    rows = [
        (e.entry, e.time, e.actor, e.kind, e.summary, "; ".join(signed_by(e)), e.hash) for e in log
    ]
    return members | {
        "trail.csv": write_csv(rows, ("entry", "time", "actor", "kind", "what", "signed", "hash")),
        "trail.jsonl": "".join(lines).encode(),
        "trail.pdf": typeset(trail_document(opened.trial, opened.design.hypothesis, log, full)),
        "open.json": _pretty(opened.model_dump(mode="json")),
    }


def _step(trail: Transaction, entry: Recorded[StepBody]) -> dict[str, bytes]:
    found = {"result.json": _pretty(entry.stored.body["result"])}
    if isinstance(entry.body, ProtocolBody):
        found["spec.toml"] = entry.body.request.spec.encode()
    for use, file in entry.files.items():
        # Only a plain suffix of the user's name is kept, so that no name can leave the folder.
        suffix = re.search(r"\.[A-Za-z0-9]{1,10}\Z", file.name)
        found[use + (suffix[0] if suffix else "")] = trail.file(file)
    return found


def _pretty(value: Any) -> bytes:
    return json.dumps(value, indent=2).encode()
