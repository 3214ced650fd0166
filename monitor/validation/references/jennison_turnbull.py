"""Jennison and Turnbull (2004), "Efficient group sequential designs when there are several effect
sizes under consideration": the average ASNs of Tables 1 to 4, and their designs' error rates."""

from collections.abc import Iterator
from functools import cache

from monitor.planning.optimize import Optimum, optimize
from monitor.planning.optimize.problem import MOST_INFLATION
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan
from monitor.spec import parse_spec
from monitor.validation.check import Check
from monitor.validation.trials import MILLION, level, normal, off_target, rejected, share, simulated

_SOURCE = "Jennison and Turnbull (2004)"

# For each table, the larger effect as a multiple of the design effect, and the most inflation.
_SETTINGS = {1: (2, MOST_INFLATION), 2: (4, MOST_INFLATION), 3: (2, 1.2), 4: (4, 1.2)}
# For each table and class, with two to six looks.
_AVERAGE_ASN = {
    1: {
        "A": (69.3, 60.3, 55.9, 53.4, 51.7),
        "B": (66.6, 59.1, 55.4, 53.1, 51.6),
        "C": (66.4, 57.8, 53.7, 51.3, 49.8),
        "D": (65.9, 56.8, 52.5, 50.0, 48.4),
    },
    2: {
        "A": (68.6, 58.5, 53.2, 50.0, 47.8),
        "B": (63.6, 53.7, 49.3, 47.0, 45.6),
        "C": (62.8, 51.9, 47.7, 45.3, 43.7),
        "D": (62.4, 51.2, 46.5, 44.0, 42.4),
    },
    3: {
        "A": (69.3, 60.3, 56.6, 54.8, 53.6),
        "B": (66.6, 59.7, 56.5, 54.7, 53.6),
        "C": (66.4, 58.5, 55.1, 53.2, 52.1),
        "D": (66.1, 57.8, 54.0, 52.0, 50.8),
    },
    4: {
        "A": (68.6, 58.5, 53.3, 50.2, 48.3),
        "B": (63.6, 53.9, 50.1, 48.3, 47.2),
        "C": (62.8, 52.4, 48.8, 46.8, 45.5),
        "D": (62.5, 51.8, 47.7, 45.5, 44.2),
    },
}
_LOOKS = range(2, 7)


@cache
def _optimum(table: int, name: str, looks: int) -> Optimum:
    multiple, most = _SETTINGS[table]
    return optimize(name, looks=looks, multiple=multiple, max_inflation=most)


def _label(table: int, name: str, looks: int) -> str:
    return f"Table {table}, class {name}, {looks} looks"


def _average_asn(table: int, name: str, looks: int) -> Check:
    """A search over all tests may do better than the paper's did, so only excess counts there."""
    free = name in "CD"
    return Check(
        f"{_label(table, name, looks)}: average ASN",
        _SOURCE,
        _AVERAGE_ASN[table][name][looks - 2],
        _optimum(table, name, looks).average_asn,
        0.3 if free else 0.15,
        at_most=free,
    )


def plan_of(found: Optimum) -> Plan:
    spec = parse_spec(found.spec)
    return rule_for(spec).plan(spec)


def confirmed(label: str, found: Optimum, trials: int, errors: int = 3) -> Iterator[Check]:
    """The written spec, through the live rule, has the errors and size that the search reports."""
    plan = plan_of(found)
    null, design = (
        simulated(plan, normal(theta), trials) for theta in (0, plan.scale.alternative or 0)
    )
    for part, chance, ends in (
        ("type I error", found.type_one_error, null),
        ("power", found.power, design),
    ):
        name = f"{label}: simulated {part}"
        yield share(name, "integration", chance, rejected(ends), trials, errors)
    source = f"integration; {errors} standard errors of {trials:,} trials"
    sizes = 100 * null.information / found.fixed_information
    (expected,) = (at.asn for at in found.effects if at.multiple == 0)
    tolerance = errors * float(sizes.std()) / trials**0.5
    yield Check(f"{label}: simulated null ASN", source, expected, float(sizes.mean()), tolerance)


def table_3_with_three_looks() -> Iterator[Check]:
    for name in "ABCD":
        yield _average_asn(3, name, 3)
        yield from confirmed(_label(3, name, 3), _optimum(3, name, 3), 50_000)


def rho_family_tables() -> Iterator[Check]:
    for table in _SETTINGS:
        yield from (_average_asn(table, name, looks) for name in "AB" for looks in _LOOKS)


def optimal_tables() -> Iterator[Check]:
    """With 120 simulated figures, three standard errors would fail one run in four by chance."""
    for table in _SETTINGS:
        for name in "CD":
            for looks in _LOOKS:
                yield _average_asn(table, name, looks)
                found = _optimum(table, name, looks)
                yield from confirmed(_label(table, name, looks), found, MILLION // 4, errors=4)


def decision_table_at_alpha() -> Iterator[Check]:
    plan = plan_of(_optimum(1, "D", 4))
    yield level("Class D, on target", plan, normal(0))
    yield level("Class D, stages at 0.5 to 2 times their targets", plan, off_target)


QUICK = (table_3_with_three_looks,)
FULL = (rho_family_tables, optimal_tables, decision_table_at_alpha)
