"""What this server offers. It is all that viewers share, and it holds no trial's content."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from monitor import demo
from monitor.audit.store import TrialFile
from monitor.spec.board import Role
from monitor.trial.access.accounts import add_account
from monitor.trial.access.session import IDLE_SECONDS
from monitor.trial.workflow import local_actor


@dataclass
class Offer:
    # By the name that the sign-in form shows, when there are several.
    trials: dict[str, Path] = field(default_factory=dict)
    idle_seconds: float = IDLE_SECONDS


OFFER = Offer()


def make_demos(folder: Path) -> tuple[dict[str, Path], dict[str, str]]:
    """The featured examples, and the random password of the account named for each role."""
    passwords = {role: secrets.token_hex(8) for role in get_args(Role)}
    trials = {}
    for name in demo.FEATURED:
        *_, (_, trials[name], _) = demo.replay(name, folder / name)
        with TrialFile(trials[name]).writing() as trail:
            for role, password in passwords.items():
                add_account(trail, local_actor(), role, role, password, f"Demo {role}")
    return trials, passwords
