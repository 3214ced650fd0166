"""From a step and its inputs to the two parts of its entry."""

from dataclasses import replace
from typing import Any

from monitor.audit.chain import VERSION, Entry, sha256
from monitor.audit.store import Transaction, now
from monitor.errors import Refusal
from monitor.text import printable
from monitor.trial.record import errata
from monitor.trial.record.bodies import BODIES, Disclosure, Request
from monitor.trial.record.disclosure import disclosure
from monitor.trial.record.entries import Recorded, is_closed
from monitor.trial.record.replay import errata_of, seed_of
from monitor.trial.record.software import software
from monitor.trial.state import State
from monitor.trial.steps import STEPS
from monitor.trial.steps.inputs import Inputs

Body = dict[str, Any]
# The open part, and the closed one if there is any.
Parts = tuple[Body, Body | None]


def step_parts(
    state: State, kind: str, inputs: Inputs[Request], trail: Transaction | None = None
) -> Parts:
    """Take the step, and archive its files. A lock has none, and so needs no `trail`."""
    result = STEPS[kind](state, inputs).result()
    files = inputs.files.items() if trail else ()
    body = {
        "request": inputs.request.model_dump(mode="json", exclude_unset=True),
        "files": {
            use: vars(trail.archive(printable(f.name), f.content)) for use, f in files if trail
        },
        "reading": inputs.reading,
        "result": result,
        "seed": seed_of(state),
    }
    if kind == "look":
        found = errata_of(state, inputs.archive)
        body["errata"] = [erratum.model_dump(mode="json") for erratum in found]
    return _split(state, kind, {"software": software(), "errata_known": errata.latest()}, body)


def refusal_parts(state: State, kind: str, inputs: Inputs[Request], refusal: Refusal) -> Parts:
    """The message's later lines quote subjects' rows, which stay out of the entries."""
    body = {
        "step": kind,
        "cause": printable(str(refusal).partition("\n")[0]),
        "cutoff": inputs.cutoff and inputs.cutoff.isoformat(),
        "offered": {use: sha256(file.content) for use, file in inputs.files.items()},
    }
    return _split(state, "refusal", {}, body)


def _split(state: State, kind: str, about: Body, body: Body) -> Parts:
    """`about` says what wrote the entry, which anyone may know."""
    header = replace(Entry.following(None, now(), "", kind, {}), number=len(state.entries) + 1)
    typed = BODIES[kind].model_validate(about | body)
    disclosed = disclosure(state, Recorded(header, VERSION, typed, {}, Disclosure()))
    opened = about | {"open": disclosed.to_json()}
    return (opened, body) if is_closed(kind, disclosed.facts) else (opened | body, None)
