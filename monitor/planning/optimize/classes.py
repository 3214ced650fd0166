"""Each class's search, and the keys of the [design] table that hold its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from monitor.planning.optimize import lagrange, rho_family
from monitor.planning.optimize.problem import DECIMALS, Found, Problem
from monitor.sequential.branching import Node


def _fractions(nodes: Sequence[Node]) -> list[float]:
    largest = max(node.information for node in nodes)
    return [round(node.information / largest, DECIMALS) for node in nodes]


def _by_bounds(problem: Problem) -> Found:
    nodes = lagrange.non_adaptive(problem)
    keys = {
        "method": "classical",
        "shape": "given",
        "looks": _fractions(nodes),
        "efficacy_bounds": [node.cuts[-1] for node in nodes],
        "futility_bounds": [node.cuts[0] for node in nodes[:-1]],
        "binding": True,
    }
    return Found(nodes, keys)


def _by_table(problem: Problem) -> Found:
    nodes = lagrange.adaptive(problem)
    fractions, looks, table = _fractions(nodes), {0: 1}, []
    for index, node in enumerate(nodes):
        looks |= dict.fromkeys(node.successors, looks[index] + 1)
        row = {
            "look": looks[index],
            "fraction": fractions[index],
            "futility": node.cuts[0] if node.successors else [],
            "efficacy": node.cuts[-1],
            "switch": list(node.cuts[1:-1]),
            "next": [fractions[later] for later in node.successors],
        }
        table.append({key: value for key, value in row.items() if value != []})
    return Found(nodes, {"method": "sequentially-planned", "table": table})


@dataclass(frozen=True)
class DesignClass:
    title: str
    search: Callable[[Problem], Found]
    takes_losses: bool = False


CLASSES = {
    "A": DesignClass("rho-family spending with equal groups", rho_family.equal_groups),
    "B": DesignClass("rho-family spending with a free first group", rho_family.free_first_group),
    "C": DesignClass("any sizes and bounds fixed in advance", _by_bounds),
    "D": DesignClass("sizes and bounds that follow the data", _by_table),
    "bayes": DesignClass(
        "Leifer and Slud's rule, with losses for wrong decisions", _by_table, takes_losses=True
    ),
}
