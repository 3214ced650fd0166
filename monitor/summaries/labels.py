"""Users' text, as the descriptions recorded with a look show it."""

from monitor.spec import Comparison

_LONGEST_LABEL = 200


def label(text: object) -> str:
    """Users' text, cut to a length that a table can hold."""
    name = str(text)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "\u2026"


def arm_labels(comparison: Comparison, arms: int) -> list[str]:
    """What the data call (control, treatment), or the name of a single group."""
    if arms == 1:
        return ["all subjects"]
    data = comparison.data
    if data is None or not data.names_arms:
        return ["control", "treatment"]
    return [label(data.control), label(data.treatment)]
