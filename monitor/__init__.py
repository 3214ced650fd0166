"""Interim monitoring of clinical trials.

trial = monitor.lock("spec.toml", "my.trial")
look = trial.look("export.csv", cutoff="2024-06-30")  # or a DataFrame
trial.decide("continue", "No bound is crossed")
assert trial.verify(look.receipt).ok
"""

from importlib import import_module
from typing import TYPE_CHECKING

from monitor.errors import Refusal
from monitor.version import __version__

if TYPE_CHECKING:
    from monitor.planning.level import design
    from monitor.trial.workflow import Trial, lock

__all__ = ["Refusal", "Trial", "__version__", "design", "lock"]

# Imported on first use, so that each command loads only what it needs.
_HOMES = {"design": "planning.level", "Trial": "trial.workflow", "lock": "trial.workflow"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'monitor' has no attribute '{name}'")
    return getattr(import_module(f"monitor.{_HOMES[name]}"), name)
