"""Check this inspection package with nothing but Python 3.

    python check_chain.py [RECEIPT...]

It checks the manifest, the chain of hashes, each body and data file that the package holds, and
each receipt given. It does not recompute results or check signatures: `monitor verify` does.
"""

import difflib
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HEADER = ("actor", "body_hash", "kind", "number", "previous", "time")
SALT_DIGITS = 32


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def header_hash(entry: dict[str, Any]) -> str:
    """With only these keys, text and whole numbers, this is RFC 8785's canonical JSON."""
    header = {key: entry[key] for key in HEADER}
    return sha256(json.dumps(header, separators=(",", ":"), ensure_ascii=False).encode())


def body_of(entry: dict[str, Any]) -> dict[str, Any] | None:
    """The parts that the package holds, together. None if one does not match its hash."""
    if entry["body"] is None:
        return {}
    if entry["body_hash"] != sha256((entry["salt"] + entry["body"]).encode()):
        return None
    body, closed = json.loads(entry["body"]), entry["closed"]
    if closed is None:
        return body
    matches = body.get("closed_hash") == sha256(closed.encode())
    return json.loads(closed[SALT_DIGITS:]) | body if matches else None


def is_withheld(entry: dict[str, Any]) -> bool:
    if entry["body"] is None:
        return True
    return entry["closed"] is None and "closed_hash" in json.loads(entry["body"])


def copies_differ(folder: Path, number: int, body: dict[str, Any]) -> bool:
    """Whether the files laid out for reading differ from what the entry's body commits to."""
    place = folder / "entries" / f"{number:04}"
    if "result" not in body:
        return False
    held = {path.name.partition(".")[0]: path.read_bytes() for path in place.iterdir()}
    return (
        json.loads(held["result"]) != body["result"]
        or held.get("spec", b"").decode() != body["request"].get("spec", "")
        or any(sha256(held[use]) != file["sha256"] for use, file in body.get("files", {}).items())
    )


def receipt_problem(receipt: str, trial: str, entries: list[dict[str, Any]]) -> str | None:
    name, number, digest = receipt.strip().rsplit(":", 2)
    digest, hashes = digest.lower(), {str(entry["number"]): entry["hash"] for entry in entries}
    if name == trial and len(digest) >= 32 and hashes.get(number, "").startswith(digest):
        return None
    # A rewritten entry has a wholly new hash.
    if difflib.get_close_matches(digest[:32], [one[:32] for one in hashes.values()], cutoff=0.8):
        return f"The receipt {receipt} was copied wrongly: it is very nearly an entry's."
    if name != trial:
        return f"The receipt {receipt} is for another trial than this one, '{trial}'."
    return f"The receipt {receipt} does not match: the trail was truncated or rewritten."


def problems(folder: Path, entries: list[dict[str, Any]], receipts: list[str]) -> Iterator[str]:
    manifest = json.loads((folder / "manifest.json").read_bytes())
    previous = "0" * 64
    for number, entry in enumerate(entries, 1):
        if (entry["number"], entry["previous"]) != (number, previous):
            yield f"Entry {number} is missing or out of order."
        elif entry["hash"] != header_hash(entry):
            yield f"Entry {number}'s header does not match its hash."
        elif (body := body_of(entry)) is None:
            yield f"Entry {number}'s body does not match its hash."
        elif manifest["package"] == "full" and is_withheld(entry):
            yield f"Entry {number}'s closed part is missing from a full package."
        elif copies_differ(folder, number, body):
            yield f"Entry {number}'s files do not match its body."
        previous = entry["hash"]
    for name, digest in manifest["files"].items():
        if sha256((folder / name).read_bytes()) != digest:
            yield f"{name} does not match the manifest."
    yield from filter(None, (receipt_problem(one, manifest["trial"], entries) for one in receipts))


def main() -> int:
    folder, receipts = Path(__file__).parent, sys.argv[1:]
    try:
        entries = [json.loads(line) for line in (folder / "trail.jsonl").read_bytes().splitlines()]
        problem = next(problems(folder, entries, receipts), None)
    except (OSError, ValueError, KeyError, TypeError) as error:
        problem = f"The package or the receipt is incomplete or malformed: {error!r}."
    if problem:
        print(f"FAILED. {problem}")
        return 1
    withheld = sum(map(is_withheld, entries))
    print(f"The chain of {len(entries)} entries is intact. Bodies withheld: {withheld}.")
    for receipt in receipts:
        print(f"The receipt matches: {receipt}")
    if not receipts:
        print("Give a receipt to rule out a rewritten trail.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
