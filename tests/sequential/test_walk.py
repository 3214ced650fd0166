import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from monitor.sequential.branching import Node, Tree
from monitor.sequential.inference import Ordering, TailJump
from monitor.sequential.power import BrownianFuture, SummedFuture
from monitor.sequential.quadrature import piecewise_nodes
from monitor.sequential.roots import solve
from monitor.sequential.walk import Arrival, Region, crossings
from monitor.validation.references.spending import monitored, plan_of
from monitor.validation.references.spending_second_method import FUNCTIONS, bounds_by_boole

schedules = st.lists(st.floats(0.3, 3), min_size=2, max_size=8).map(
    lambda steps: [*(np.cumsum(steps)[:-1] / sum(steps)).tolist(), 1.0]
)


@given(times=schedules, function=st.sampled_from(FUNCTIONS), sides=st.sampled_from([1, 2]))
def test_bounds_agree_with_the_second_method_at_any_looks(times, function, sides):
    plan = plan_of(efficacy=function[0], sides=sides, alpha=0.025 * sides)
    ours = [look.ruling.bounds.efficacy for look in monitored(plan, [100 * t for t in times])]
    assert ours == pytest.approx(bounds_by_boole(times, function[1], sides), abs=1e-8)


@given(times=schedules, drift=st.floats(-6, 6), gap=st.sampled_from([None, (-0.3, 0.4)]))
def test_no_probability_is_lost(times, drift, gap):
    regions = [*(Region(t, -math.inf, 2.5, gap) for t in times[:-1]), Region(1.0, 2.0, 2.0)]
    assert np.sum(crossings(regions, drift)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("gain", [2e-6, 1e-4, 1e-2])
def test_a_look_after_two_very_close_ones_is_right(gain):
    """Given the middle Z, the first and third are independent, so one quadrature is exact."""
    regions = [Region(1, upper=2.5), Region(1 + gain, upper=2.501), Region(2, upper=2.0)]
    back, forward = math.sqrt(1 / (1 + gain)), math.sqrt((1 + gain) / 2)

    def integrand(z):
        before = stats.norm.cdf((2.5 - back * z) / math.sqrt(1 - back**2))
        return (
            stats.norm.pdf(z)
            * before
            * stats.norm.sf((2 - forward * z) / math.sqrt(1 - forward**2))
        )

    edge = 2.5 - 9 * math.sqrt(gain)
    exact = sum(
        integrate.quad(integrand, *ends, epsabs=1e-14)[0] for ends in ((-9, edge), (edge, 2.501))
    )
    assert crossings(regions, 0.0)[0][2] == pytest.approx(exact, rel=1e-9)


def test_bounds_beyond_the_range_of_doubles_are_right():
    """What came before is e^-1256 of what the second look spends, so its bound is nominal."""
    looks = monitored(plan_of(), [0.1, 0.2])
    for look, time in zip(looks, (0.001, 0.002), strict=True):
        log_spent = math.log(2) + special.log_ndtr(stats.norm.ppf(0.0125) / math.sqrt(time))
        assert special.log_ndtr(-look.ruling.bounds.efficacy) == pytest.approx(log_spent, rel=1e-11)


def test_a_bound_is_infinite_when_too_few_paths_are_left():
    arrival = Arrival(1).onward(Region(1, 2.0, 2.1), 2)
    assert arrival.upper_bound(math.log(0.02)) == -math.inf
    assert arrival.lower_bound(math.log(0.02)) == math.inf


@given(root=st.floats(-50, 50), shape=st.sampled_from([math.atan, math.sinh, np.cbrt, np.sign]))
def test_roots_are_found_however_flat_or_steep_the_function(root, shape):
    assert solve(lambda x: shape(x - root), 0.0, 0.5, low=-99, high=99) == pytest.approx(
        root, abs=1e-9
    )


def test_a_function_with_no_root_gives_the_limit():
    assert solve(lambda x: math.tanh(x) - 2, 0.0, 1.0, high=30) == 30


def test_points_can_each_come_from_and_go_to_their_own_information():
    """The expected values are those of scipy's bivariate normal distribution."""
    drift, sizes, cuts = 0.7, (2.0, 5.0), (-1.0, 0.5, 2.0)

    def box(size, lower, upper):
        rho, means = size**-0.5, [drift, drift * math.sqrt(size)]
        law = stats.multivariate_normal(means, [[1, rho], [rho, 1]], abseps=1e-12, releps=1e-12)
        return law.cdf([upper, 40], lower_limit=[lower, 1.9])

    expected = box(sizes[0], *cuts[:2]) + box(sizes[1], *cuts[1:])
    z, weights, piece = piecewise_nodes(np.array(cuts), np.full(2, 0.1))
    arrival = Arrival(np.array(sizes)[piece], before=np.ones(len(z)), z=z, mass=weights)
    assert arrival.chances(1.9, drift, 1).sum() == pytest.approx(expected, abs=1e-9)
    tree = Tree.of([Node(1.0, cuts, (1, 2)), *(Node(size, (1.9,)) for size in sizes)], drift)
    assert tree.rejections(drift)[1:].sum() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("stretch", [1.0, 1.7])
def test_predictive_power_is_the_same_by_a_change_of_time_and_by_summing(stretch):
    regions = [Region(1.0, 0.0, 2.5), Region(2.0, upper=2.0)]
    nodes = [Node(1.0, (0.0, 2.5), (1,)), Node(2.0, (2.0,))]
    summed = SummedFuture(BrownianFuture(nodes, 3.0, stretch).conditional_power, width=0.2)
    assert BrownianFuture(regions, 3.0, stretch).predictive_power(0.4, 0.1) == pytest.approx(
        summed.predictive_power(0.4, 0.1), abs=2e-8
    )


def test_inverting_binomial_tails_gives_clopper_and_pearsons_limits():
    """The expected limits are those of scipy's `binomtest`."""
    tails = lambda p: stats.binom.sf(6, 20, p), lambda p: stats.binom.cdf(7, 20, p)
    _, *limits = Ordering(*tails, guess=0.35, se=0.1, limits=(0.0, 1.0)).invert(0.025)
    assert limits == pytest.approx(list(stats.binomtest(7, 20).proportion_ci()), abs=1e-9)


def test_a_tail_that_jumps_past_its_level_gives_no_limit():
    with pytest.raises(TailJump):
        Ordering(lambda t: float(t > 1), lambda t: float(t <= 1), guess=0.5, se=1.0).invert(0.025)
