"""Specs that the tests of `simulate` and `compare` share."""

from monitor.demo import example_names
from tests.support import ROOT, write_spec

EXAMPLES = [ROOT / "specs" / f"{name}.toml" for name in example_names()]

MEANS = {"type": "continuous", "sd": 1.0, "alternative": 0.4}
RATES = {"type": "binary", "control_rate": 0.3, "alternative": 0.15}
SURVIVAL = {"type": "survival", "better": "lower", "alternative": 0.6}
ONE_RATE = {"type": "binary", "arms": 1, "null": 0.1, "alternative": 0.3}

_BARE = {"information": "subjects", "max_information": None, "looks": None, "efficacy": None}
SUBJECTS = {"information": "subjects", "max_information": 200}
EVENTS = {"information": "events", "max_information": 100}
RESIZED = SUBJECTS | {
    "method": "weighted",
    "power": 0.9,
    "resize": {"rule": "conditional-power", "cap": 600},
}
THREE_STAGES = RESIZED | {"looks": [0.3, 0.6, 1.0]}
GLR = _BARE | SUBJECTS | {"method": "glr", "power": 0.9, "first_stage": 50}
LI = _BARE | {
    "method": "conditional-error",
    "variant": "li",
    "first_stage": 80,
    "conditional_power": 0.8,
    "futility_z": 0.6,
}
STEIN = _BARE | {"method": "internal-pilot", "variant": "stein", "power": 0.9, "first_stage": 30}
SIMON = _BARE | {"method": "simon", "criterion": "optimal", "alpha": 0.05, "power": 0.8}
ACCRUAL = (
    _BARE
    | EVENTS
    | {
        "method": "accrual-stopping",
        "max_information": None,
        "power": 0.9,
        "looks": [0.3, 0.55, 0.8, 1.0],
        "follow_up": 0.2,
    }
)


def spec(folder, endpoint=MEANS, design=SUBJECTS, name="spec", **tables):
    return write_spec(folder / f"{name}.toml", endpoint=endpoint, design=design, **tables)
