"""The live rule against the scalar statement of Bartroff and Lai's (2008) sections 2.1 and 2.2."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from monitor.rules.base.ruling import Recommendation, stops
from monitor.rules.glr.paper import PaperTest
from monitor.validation.references.bartroff_lai import plan_of
from monitor.validation.trials import EXTERNAL
from tests.rules.glr_builders import at, look, rates

TRIALS = 25


def normal_information(theta, other):
    return (theta - other) ** 2 / 2


def binomial_information(p, other):
    return special.rel_entr(p, other) + special.rel_entr(1 - p, 1 - other)


def implied(binomial, u_0, size, alpha, alpha_tilde):
    """Where the fixed-sample test has power 1 - alpha-tilde: sections 2.1 and 3.1."""
    if not binomial:
        return (stats.norm.isf(alpha) + stats.norm.isf(alpha_tilde)) / math.sqrt(size)
    return special.bdtri(stats.binom.ppf(1 - alpha, size, u_0), size, alpha_tilde)


def design_and_paper(binomial, four_stage, rng):
    """A random design, as a plan and in the paper's symbols. No value comes from the plan."""
    # From m = 10 up, Fisher information is rounded to whole units, as the paper rounds subjects.
    m, M, M_prime, M_tilde = np.cumsum(rng.integers([10, 10, 1, 0], [25, 40, 30, 30])).tolist()
    u_0, rho = rng.uniform(0.05, 0.5) if binomial else 0.0, rng.uniform(0, 0.5)
    alpha, alpha_tilde = rng.uniform([0.01, 0.05], [0.1, 0.3])
    b, b_tilde, c = rng.uniform([1.5, 0.5, 0.8], [5, 3, 2.5])
    design = {"method": "glr", "alpha": alpha, "power": 1 - alpha_tilde, "inflation": rho}
    design |= {"first_stage": m, "thresholds": {"b": b, "b_futility": b_tilde, "c": c}}
    if four_stage:
        design |= {"second_stage_cap": M, "third_stage_cap": M_prime}
    else:
        M_prime, M_tilde = None, M
    endpoint = {"type": "binary", "arms": 1, "null": u_0} if binomial else EXTERNAL
    return plan_of(endpoint, design | {"max_information": M_tilde}), PaperTest(
        I=binomial_information if binomial else normal_information,
        u_0=u_0,
        u_1=implied(binomial, u_0, M, alpha, alpha_tilde),
        u_2=implied(binomial, u_0, M_tilde, alpha, alpha_tilde),
        m=m,
        M=M,
        M_prime=M_prime,
        M_tilde=M_tilde,
        alpha=alpha,
        alpha_tilde=alpha_tilde,
        rho=rho,
        b=b,
        b_tilde=b_tilde,
        c=c,
    )


def live_trial(plan, binomial, sums):
    sizes, size, last = [], plan.looks[0].information, None
    while last is None or not stops(last.ruling.recommendation):
        sizes.append(size)
        total = sums[int(size)]
        statistic = rates(plan, (size, total)) if binomial else at(total / math.sqrt(size), size)
        last = look(plan, statistic, last)
        size = last.ruling.next_information
    return sizes, last.ruling.recommendation


@pytest.mark.parametrize("four_stage", [False, True], ids=["three stages", "four stages"])
@pytest.mark.parametrize("binomial", [False, True], ids=["normal", "binomial"])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_evaluate_takes_the_sizes_and_the_decision_of_the_papers_rule(binomial, four_stage, seed):
    rng = np.random.default_rng(seed)
    plan, paper = design_and_paper(binomial, four_stage, rng)
    for u in rng.uniform(paper.u_0, paper.u_1, TRIALS):
        draws = rng.random(paper.M_tilde) < u if binomial else rng.normal(u, 1, paper.M_tilde)
        sums = np.append(0.0, np.cumsum(draws))
        sizes, rejected = paper.run(lambda n, sums=sums: sums[n] / n)
        early = sizes[-1] < paper.M_tilde
        accepted = Recommendation.FUTILITY if early else Recommendation.NOT_SIGNIFICANT
        decision = Recommendation.EFFICACY if rejected else accepted
        # The paper counts a stage that adds nothing, where a live trial takes no look.
        assert live_trial(plan, binomial, sums) == (sorted(set(sizes)), decision)
