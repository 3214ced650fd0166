"""The treatment received, from a column that may call the arms by other names or by codes."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from monitor.data.column import label_key
from monitor.data.subject_file import is_no_arm
from monitor.data.traits import Values

# Most subjects get what was planned. Arms that were made up to keep a file blind agree in half.
MOST = 0.75


def in_planned_terms(
    planned: Values, received: Values, synonyms: Iterable[Values] = ()
) -> Values | None:
    """Each subject's treatment under its planned name. None if no arm can be recognised.

    `synonyms` are other columns of the planned arm, such as TRT01P beside TRT01PN.
    """
    arms = {label_key(arm): arm for arm in sorted(set(planned)) if not is_no_arm(arm)}
    names = {key: arm for other in synonyms for key, arm in _pairs(planned, other, 1).items()}
    names |= arms
    keys = {name: label_key(name) for name in set(received)}
    found = {names[key] for key in keys.values() if key in names}
    guessed = _pairs(planned, received, MOST)
    names = {key: arm for key, arm in guessed.items() if arm not in found} | names
    if names.keys().isdisjoint(keys.values()):
        return None
    return np.array([names.get(keys[name], name) for name in received], object)


def _pairs(planned: Values, other: Values, share: float) -> dict[str, str]:
    """The names that go with one arm in this share of both the name's subjects and the arm's."""
    both: Counter[tuple[str, str]] = Counter()
    by_arm: Counter[str] = Counter()
    by_name: Counter[str] = Counter()
    for (arm, name), count in Counter(zip(planned, other, strict=True)).items():
        if not (is_no_arm(arm) or is_no_arm(name)):
            both[arm, label_key(name)] += count
            by_arm[arm] += count
            by_name[label_key(name)] += count
    return {
        key: arm for (arm, key), n in both.items() if n >= share * max(by_arm[arm], by_name[key])
    }
