"""Jennison and Turnbull's classes C and D, and Leifer and Slud's rule.

A Lagrange multiplier for each error (Slud's equation 1.7) turns each class into a Bayes problem,
which `induction` solves. One search finds the multipliers at which the errors are alpha and beta,
and another around it moves the sizes.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from operator import itemgetter

import numpy as np
from scipy.optimize import minimize

from monitor.arrays import Floats
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.planning.optimize.induction import Costs, bayes_test
from monitor.planning.optimize.multipliers import Multipliers
from monitor.planning.optimize.problem import DECIMALS, LEAST_INFLATION, Effect, Problem
from monitor.planning.optimize.rho_family import free_first_group
from monitor.sequential.branching import Node, Tree, branch

Layers = list[list[float]]

# An adaptive look has this many sizes to choose from.
_STEPS = 32
# In the paper's tables, class D's largest size is at most 1.25 times class C's.
_GROWTH = 1.3
# Of the largest size.
_LEAST_STAGE = 0.005
_SLIGHT = 1e-4
_MOST_FAILURES = 8
_MOST_RAISES = 200


def _costs(problem: Problem, multipliers: Floats) -> Costs:
    """The effects, with the null and the design effect first to carry the multipliers."""
    losses = problem.weights * [effect.loss for effect in problem.effects]
    sampling = problem.weights * [effect.cost for effect in problem.effects]
    return Costs(
        drifts=np.array([0, problem.drift, *problem.drifts]),
        sampling=np.array([0, 0, *sampling]),
        rejecting=np.array([multipliers[0], 0, *np.where(problem.drifts <= 0, losses, 0)]),
        accepting=np.array([0, multipliers[1], *np.where(problem.drifts > 0, losses, 0)]),
    )


def risk_and_errors(problem: Problem, nodes: Sequence[Node]) -> tuple[float, Floats]:
    """The weighted cost without the multipliers, and the two error rates."""
    costs = _costs(problem, np.zeros(2))
    tree = Tree.of(nodes, costs.drifts)
    above, below = tree.rejections(costs.drifts), tree.acceptances(costs.drifts)
    sizes = np.array([node.information for node in nodes]) @ (above + below)
    rejects, accepts = above.sum(axis=0), below.sum(axis=0)
    risk = sizes @ costs.sampling + rejects @ costs.rejecting + accepts @ costs.accepting
    return float(risk), np.array([rejects[0], accepts[1]])


class _NoTest(Refusal):
    def __init__(self) -> None:
        super().__init__(Notice("optimize_found_nothing"))


class _Search:
    """Holds the latest multipliers, from which the next search for them starts."""

    def __init__(self, problem: Problem) -> None:
        # Effects far from both hypotheses leave many designs tied. A slight weight on each
        # hypothesis breaks the tie, and moves any other optimum's value by about its square.
        weights = zip(problem.effects, problem.weights, strict=True)
        cost = min(effect.cost for effect in problem.effects)
        effects = (
            *(replace(effect, weight=max(weight, _SLIGHT**2)) for effect, weight in weights),
            *(Effect(multiple, _SLIGHT, cost=cost) for multiple in (0, 1)),
        )
        self.problem = replace(problem, effects=effects)
        self._errors = np.array([problem.alpha, 1 - problem.power])
        # A multiplier is of the order of the cost of sampling, over its error.
        self._multipliers = Multipliers(
            0.2 * _costs(problem, np.zeros(2)).sampling.sum() / self._errors
        )

    def _lagrangian(self, nodes: Sequence[Node]) -> float:
        risk, errors = risk_and_errors(self.problem, nodes)
        return risk + float(self._multipliers.values @ (errors - self._errors))

    def test(self, layers: Layers, tolerance: float = 1e-3) -> list[Node]:
        """The best test with these sizes, its errors right to this share of themselves."""
        nodes: list[Node] = []

        def ratios_at(multipliers: Floats) -> Floats:
            nodes[:] = bayes_test(_costs(self.problem, multipliers), layers)
            return risk_and_errors(self.problem, nodes)[1] / self._errors

        if not self._multipliers.solve(ratios_at, tolerance):
            raise _NoTest
        return nodes

    def _value_and_slope(
        self, layers_at: Callable[[Floats], Layers], x: Floats, tolerance: float
    ) -> Floats:
        """The least risk with these sizes. By the envelope theorem, its slopes need no new test."""
        nodes, sizes = self.test(layers_at(x), tolerance), np.concatenate(layers_at(x))
        value, slopes = self._lagrangian(nodes), []
        for step in 1e-6 * np.eye(len(x)):
            moved = dict(zip(sizes, np.concatenate(layers_at(x + step)), strict=True))
            nearby = [replace(node, information=moved[node.information]) for node in nodes]
            slopes.append((self._lagrangian(nearby) - value) / 1e-6)
        return np.array([value, *slopes])

    def best(
        self,
        layers_at: Callable[[Floats], Layers],
        start: Sequence[float],
        bounds: Sequence[tuple[float, float]],
        tolerance: float,
    ) -> Layers:
        """The best sizes that a descent from `start` comes upon."""
        first = self._lagrangian(self.test(layers_at(np.array(start))))
        tried = [(first, layers_at(np.array(start)), self._multipliers.x)]
        failures = count(1)

        def objective(x: Floats) -> tuple[float, Floats]:
            self._multipliers.x = min(tried, key=itemgetter(0))[2]
            try:
                found = self._value_and_slope(layers_at, x, 10 * tolerance)
            except _NoTest:
                # The step went too far, and a poor value sends it back. If that keeps happening,
                # the descent is at the edge of the sizes for which multipliers exist.
                if next(failures) == _MOST_FAILURES:
                    raise
                return 20.0, np.zeros(len(x))
            tried.append((found[0], layers_at(x), self._multipliers.x))
            return 10 * found[0] / first, 10 * found[1:] / first

        options = {"ftol": 10 * tolerance, "maxiter": 10 * len(start)}
        with suppress(_NoTest):
            minimize(objective, start, method="SLSQP", jac=True, bounds=bounds, options=options)
        _, layers, self._multipliers.x = min(tried, key=itemgetter(0))
        return layers

    def written(self, layers: Layers) -> list[Node]:
        """The best test with these sizes, in short numbers that keep both errors.

        Rounding costs power, so the search aims a little lower each time that beta is exceeded.
        """
        beta = 1 - self.problem.power
        for attempt in range(12):
            self._errors[1] = beta * (1 - 1e-4 * 2**attempt)
            nodes = _rounded(self.test(layers, 1e-5), self.problem.alpha)
            if risk_and_errors(self.problem, nodes)[1][1] <= beta:
                return nodes
        raise _NoTest


def _rounded(nodes: Sequence[Node], alpha: float) -> list[Node]:
    """With short numbers, and the bounds raised as far as alpha then needs."""
    nodes = branch([_without_slivers(node) for node in nodes], 0)
    largest = max(node.information for node in nodes)
    for step in range(_MOST_RAISES):
        raised = [
            Node(
                round(node.information / largest, DECIMALS) * largest,
                tuple(round(z + step / 10**DECIMALS, DECIMALS) for z in node.cuts),
                node.successors,
            )
            for node in nodes
        ]
        if Tree.of(raised).power() <= alpha:
            return raised
    raise _NoTest


def _without_slivers(node: Node) -> Node:
    """A stretch of Z that rounding could close goes to its neighbour."""
    if not node.successors:
        return node
    widths = np.diff(node.cuts)
    kept = np.flatnonzero(widths >= min(2 / 10**DECIMALS, widths.max()))
    cuts = node.cuts[0], *(node.cuts[at] for at in kept[1:]), node.cuts[-1]
    return Node(node.information, cuts, tuple(node.successors[at] for at in kept))


def _fixed_sizes(search: _Search) -> list[float]:
    """Class C's sizes, from class B's. The parameters are the log of the largest size, and the
    logs of the earlier stages over the last."""
    problem = search.problem

    def layers_at(x: Floats) -> Layers:
        stages = np.exp([*x[1:], 0.0])
        stages = _LEAST_STAGE + (1 - _LEAST_STAGE * problem.looks) * stages / stages.sum()
        return [[size] for size in (math.exp(x[0]) * np.cumsum(stages)).tolist()]

    start = free_first_group(problem)
    stages = np.diff([0, *start.keys["looks"]])
    inflations = math.log(LEAST_INFLATION), math.log(problem.max_inflation)
    x = [np.clip(math.log(start.inflation), *inflations), *np.log(stages[:-1] / stages[-1])]
    bounds = [inflations, *[(-7, 7)] * (problem.looks - 1)]
    return [layer[0] for layer in search.best(layers_at, x, bounds, 1e-6)]


def non_adaptive(problem: Problem) -> list[Node]:
    """Class C."""
    search = _Search(problem)
    return search.written([[size] for size in _fixed_sizes(search)])


def _grid(first: float, largest: float, looks: int) -> Layers:
    """Even steps in the square root of the size: finer early on, where stages are short."""
    roots = np.linspace(math.sqrt(first), math.sqrt(largest), _STEPS + 1)
    later = [*(roots[1:-1] ** 2).tolist(), largest]
    return [[first], *(later[look:] for look in range(looks - 1))]


def _largest_size(search: _Search, sizes: Sequence[float]) -> float:
    """The grid's end. It starts above class C's, and moves out while many trials reach it."""
    problem, largest = search.problem, sizes[-1]
    while (largest := _GROWTH * largest) < problem.max_inflation:
        tree = Tree.of(search.test(_grid(sizes[0], largest, problem.looks)), problem.drift)
        stops = tree.rejections(problem.drift) + tree.acceptances(problem.drift)
        if stops @ [node.information == largest for node in tree.nodes] < 0.02:
            return largest
    return problem.max_inflation


def adaptive(problem: Problem) -> list[Node]:
    """Class D or, with losses, the Bayes rule. It starts from class C's solution."""
    search = _Search(problem)
    sizes = _fixed_sizes(search)
    largest = _largest_size(search, sizes)

    def layers_at(x: Floats) -> Layers:
        return _grid(math.exp(x[0]), largest, problem.looks)

    bounds = math.log(_LEAST_STAGE * largest), math.log(0.95 * largest)
    start = np.clip([math.log(sizes[0])], *bounds).tolist()
    return search.written(search.best(layers_at, start, [bounds], 2e-5))
