"""The steps of a trial. Each derives its result from the state and its inputs alone."""

from collections.abc import Callable
from typing import Any

from monitor.trial.state import State
from monitor.trial.steps.decision import decide, release
from monitor.trial.steps.derivation import Derivation
from monitor.trial.steps.inputs import Inputs
from monitor.trial.steps.look import take_look
from monitor.trial.steps.protocol import amend, lock_spec
from monitor.trial.steps.reviews import review_safety

STEPS: dict[str, Callable[[State, Inputs[Any]], Derivation]] = {
    "lock": lock_spec,
    "amendment": amend,
    "look": take_look,
    "safety": review_safety,
    "decision": decide,
    "release": release,
}
