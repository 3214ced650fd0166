"""Jennison and Turnbull's classes A and B: alpha and beta spent as t^rho, with binding futility."""

import math
from functools import cache
from operator import itemgetter

import numpy as np
from scipy.optimize import minimize

from monitor.arrays import Floats
from monitor.planning.optimize.problem import DECIMALS, Found, Problem
from monitor.rules.base.boundary import Boundary, powered_drift
from monitor.rules.base.group_sequential import regions_of
from monitor.sequential.branching import Node
from monitor.sequential.roots import probit, solve
from monitor.sequential.walk import Region, performance
from monitor.spec.bounds import Efficacy, ErrorSpending, Futility

_LOG_RHO = math.log(0.02), math.log(100)
_FIRST = 0.01, 0.95


def _fractions(first: float, looks: int) -> list[float]:
    return np.linspace(first, 1, looks).tolist()


def _spending(problem: Problem, rho: float, fractions: list[float]) -> ErrorSpending:
    return ErrorSpending.model_construct(
        method="spending",
        information="fisher",
        alpha=problem.alpha,
        power=problem.power,
        looks=fractions,
        efficacy=Efficacy.model_construct(spending="power", rho=rho),
        futility=Futility.model_construct(spending="power", rho=rho, binding=True),
    )


def _regions(problem: Problem, design: ErrorSpending, inflation: float) -> list[Region]:
    looks = Boundary(design, inflation, problem.drift * math.sqrt(inflation)).planned()
    return regions_of(looks, with_futility=True)


def _judged(problem: Problem, design: ErrorSpending, inflation: float) -> tuple[float, float]:
    """The average size, and the power to spare as a Z."""
    regions = _regions(problem, design, inflation)
    powers, sizes = performance(regions, [problem.drift, *problem.drifts])
    return float(sizes[1:] @ problem.weights), probit(powers[0]) - probit(problem.power)


def _descend(problem: Problem, first: float, free: bool) -> tuple[float, Found]:
    """The nearest optimum over log rho, log inflation and, if `free`, log first fraction."""

    @cache
    def judged(log_rho: float, log_inflation: float, log_first: float) -> tuple[float, float]:
        fractions = _fractions(math.exp(log_first), problem.looks)
        design = _spending(problem, math.exp(log_rho), fractions)
        return _judged(problem, design, math.exp(log_inflation))

    def whole(x: Floats) -> list[float]:
        return [*x, math.log(first)][:3]

    inflation = math.log(min(problem.max_inflation, 1.2))
    rho = solve(lambda x: judged(x, inflation, math.log(first))[1], 0, 0.3, low=-3, tolerance=1e-2)
    count = 3 if free else 2
    found = minimize(
        lambda x: judged(*whole(x))[0],
        [rho, inflation, math.log(first)][:count],
        method="SLSQP",
        bounds=[_LOG_RHO, (1e-4, math.log(problem.max_inflation)), np.log(_FIRST)][:count],
        constraints={"type": "ineq", "fun": lambda x: judged(*whole(x))[1]},
        options={"ftol": 1e-7, "eps": 1e-6, "maxiter": 40},
    )
    rho, _, first = np.exp(whole(found.x)).tolist()
    return _rounded(problem, rho, first)


def _rounded(problem: Problem, rho: float, first: float) -> tuple[float, Found]:
    """The average size, and the design in short numbers. Rho rounds up, as that needs less."""
    fractions = [round(t, DECIMALS) for t in _fractions(first, problem.looks)]

    def spare(log_rho: float) -> float:
        design = _spending(problem, math.exp(log_rho), fractions)
        return _judged(problem, design, problem.max_inflation)[1]

    least = solve(spare, math.log(rho), 0.01, low=math.log(rho), high=_LOG_RHO[1], tolerance=1e-7)
    rho = math.ceil(math.exp(least) * 1000) / 1000
    design = _spending(problem, rho, fractions)
    inflation = (powered_drift(design) / problem.drift) ** 2
    *interims, last = _regions(problem, design, inflation)
    nodes = [Node(r.information, (r.lower, r.upper), (at,)) for at, r in enumerate(interims, 1)]
    nodes.append(Node(last.information, (last.upper,)))
    function = {"spending": "power", "rho": rho}
    bounds = {"efficacy": function, "futility": function | {"binding": True}}
    keys = {"method": "spending", "looks": fractions, **bounds}
    return _judged(problem, design, inflation)[0], Found(nodes, keys, rho)


def equal_groups(problem: Problem) -> Found:
    """Class A."""
    return _descend(problem, 1 / problem.looks, free=False)[1]


def free_first_group(problem: Problem) -> Found:
    """Class B. A large effect can give an early first look an optimum of its own."""
    starts = 1 / problem.looks, 0.3 / problem.looks
    found = (_descend(problem, first, free=True) for first in starts)
    return min(found, key=itemgetter(0))[1]
