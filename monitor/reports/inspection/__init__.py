"""The inspector's package: a zip file that can be read and checked without this product."""

import io
import json
import re
import zipfile
from importlib.resources import files
from pathlib import Path
from typing import Any

from monitor.audit.chain import Entry, checked, sha256
from monitor.audit.store import FORMAT, Transaction, TrialFile
from monitor.data import write_csv
from monitor.reports.inspection.trail import trail_document
from monitor.reports.pdf import typeset
from monitor.reports.tables import signed_by
from monitor.trial.access.roles import is_closed
from monitor.trial.local import export
from monitor.trial.open_session import read_open
from monitor.trial.reading import read_log
from monitor.trial.record.software import software
from monitor.trial.state import State

_HEADER = ("number", "time", "actor", "kind", "previous", "body_hash", "hash")


def export_package(trial: Path, full: bool, out: Path) -> dict[str, Any]:
    """Write the package, log the export, and return the manifest."""
    with TrialFile(trial).reading() as trail:
        state = State(list(checked(trail.entries)))
        members = _members(trail, state, full)
    manifest = {
        "trial": state.spec.trial.id,
        "package": "full" if full else "blinded",
        "format": FORMAT,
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


def _members(trail: Transaction, state: State, full: bool) -> dict[str, bytes]:
    members = {
        n: files(__package__).joinpath(n).read_bytes() for n in ("README.txt", "check_chain.py")
    }
    lines = []
    for entry in state.entries:
        shown = full or not is_closed(entry)
        line = {key: getattr(entry, key) for key in _HEADER}
        line |= {"salt": entry.salt if shown else None, "body": entry.body_text if shown else None}
        lines.append(json.dumps(line) + "\n")
        if shown and "result" in entry.body:
            members |= {f"entries/{entry.number:04}/{n}": c for n, c in _step(trail, entry).items()}
    log = read_log(state, full)
    rows = [
        (e.entry, e.time, e.actor, e.kind, e.summary, "; ".join(signed_by(e)), e.hash) for e in log
    ]
    return members | {
        "trail.csv": write_csv(rows, ("entry", "time", "actor", "kind", "what", "signed", "hash")),
        "trail.jsonl": "".join(lines).encode(),
        "trail.pdf": typeset(trail_document(state.spec.trial.id, log, full)),
        "open.json": _pretty(read_open(state).model_dump(mode="json")),
    }


def _step(trail: Transaction, entry: Entry) -> dict[str, bytes]:
    found = {"result.json": _pretty(entry.body["result"])}
    if "spec" in entry.body["request"]:
        found["spec.toml"] = entry.body["request"]["spec"].encode()
    for use, file in entry.files.items():
        # Only a plain suffix of the user's name is kept, so that no name can leave the folder.
        suffix = re.search(r"\.[A-Za-z0-9]{1,10}\Z", file["name"])
        found[use + (suffix[0] if suffix else "")] = trail.file(entry, use)
    return found


def _pretty(value: Any) -> bytes:
    return json.dumps(value, indent=2).encode()
