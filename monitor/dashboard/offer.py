"""What this server offers. It is all that viewers share, and it holds no trial's content."""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from monitor import demo
from monitor.spec.board import Role
from monitor.trial.access.session import IDLE_SECONDS
from monitor.trial.local import add_account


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
        for role, password in passwords.items():
            add_account(trials[name], role, role, password, f"Demo {role}")
    return trials, passwords
