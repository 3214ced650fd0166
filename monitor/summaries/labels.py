"""What the descriptions recorded with a look share. They are small, and hold no ids."""

from scipy import special

from monitor.spec import Comparison

# Descriptive intervals are pointwise 95% intervals, with no allowance for repeated looks.
Z_95 = float(special.ndtri(0.975))

_LONGEST_LABEL = 200


def label(text: object) -> str:
    """Users' text, cut to a length that a table can hold."""
    name = str(text)
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "\u2026"


def arm_labels(comparison: Comparison, arms: int) -> list[str]:
    """What the data call (control, treatment), or the name of a single group."""
    if arms == 1:
        return ["all subjects"]
    named = (
        (comparison.data.control, comparison.data.treatment) if comparison.data else (None, None)
    )
    return [
        role if name is None else label(name)
        for role, name in zip(("control", "treatment"), named, strict=True)
    ]
