"""Error rates from subjects through the live statistic and rule, in a group for each method."""

from collections.abc import Iterator

from monitor.validation.check import Check
from monitor.validation.matrix.cells import CELLS
from monitor.validation.matrix.measures import checks_of_cells


def _method(name: str) -> Iterator[Check]:
    return checks_of_cells(name, CELLS[name])


def accrual_stopping() -> Iterator[Check]:
    return _method("accrual-stopping")


def classical() -> Iterator[Check]:
    return _method("classical")


def conditional_error() -> Iterator[Check]:
    return _method("conditional-error")


def glr() -> Iterator[Check]:
    return _method("glr")


def internal_pilot() -> Iterator[Check]:
    return _method("internal-pilot")


def lai_shih() -> Iterator[Check]:
    return _method("lai-shih")


def mueller_schaefer() -> Iterator[Check]:
    return _method("mueller-schaefer")


def sequentially_planned() -> Iterator[Check]:
    return _method("sequentially-planned")


def simon() -> Iterator[Check]:
    return _method("simon")


def spending() -> Iterator[Check]:
    return _method("spending")


def thall() -> Iterator[Check]:
    return _method("thall")


def weighted() -> Iterator[Check]:
    return _method("weighted")


FULL = [
    accrual_stopping,
    classical,
    conditional_error,
    glr,
    internal_pilot,
    lai_shih,
    mueller_schaefer,
    sequentially_planned,
    simon,
    spending,
    thall,
    weighted,
]
