"""Roots of monotone functions, such as a design's type I error and its power.

scipy.optimize would serve, but importing it takes longer than a whole look.
"""

import math
from collections.abc import Callable

from scipy.special import ndtri

Curve = Callable[[float], float]

_HIGHEST_BOUND, HIGHEST_DRIFT = 40.0, 60.0


def probit(chance: float) -> float:
    """A chance as a finite Z, on which scale roots are found in a few steps."""
    return float(ndtri(min(max(chance, 1e-300), 1 - 1e-16)))


def solve(
    rising: Curve,
    guess: float,
    step: float,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    tolerance: float = 1e-11,
) -> float:
    """Where an increasing function is 0; `low` or `high` if it stays on one side of 0 up to there.

    Secant steps from `guess`, the first of size `step`, kept inside the bracket once there is one.
    """
    below, above = -math.inf, math.inf
    x = min(max(guess, low), high)
    previous = previous_value = math.nan
    moves = [math.inf, math.inf]
    for _ in range(300):
        value = float(rising(x))
        if math.isnan(value):
            raise ArithmeticError(f"the function has no value at {x}")
        if value == 0 or x == (high if value < 0 else low):
            return x
        below, above = (x, above) if value < 0 else (below, x)
        slope = (value - previous_value) / (x - previous)
        move = -value / slope if 0 < slope < math.inf else math.nan
        if abs(move) <= tolerance and moves[-1] <= 1e6 * tolerance:
            return min(max(x + move, low), high)
        if above - below < math.inf:
            if above - below <= 2 * tolerance:
                return (below + above) / 2
            if not (below < x + move < above and abs(move) < moves[-2] / 2):
                move = (below + above) / 2 - x
        else:
            size = step if math.isnan(move) else min(max(abs(move), tolerance), 8 * step)
            move, step = math.copysign(size, -value), max(step, size) * 2
        moves.append(abs(move))
        previous, previous_value, x = x, value, min(max(x + move, low), high)
        if x == previous:
            return x
    raise ArithmeticError("no root was found")


def solve_beside_zero(
    rising: Curve, guess: float, step: float, se: float, limits: tuple[float, float]
) -> float:
    """The root, within `limits`, on the side of 0 that the function's value there points to.

    So a confidence limit excludes 0 exactly when its test rejects. `se` is the scale of the
    argument. A root more than 1e9 of those away is taken to be the limit.
    """
    (least, most), reach = limits, 1e9 * se
    low, high = (0.0, min(most, reach)) if rising(0.0) < 0 else (max(least, -reach), 0.0)
    found = solve(rising, guess, step, low=low, high=high, tolerance=1e-11 * se)
    return least if found <= -reach else most if found >= reach else found


def at_level(error_at: Curve, level: float, guess: float, low: float) -> float:
    """Where an error that falls as a bound rises is `level`; `low` if it is already below there."""
    return solve(
        lambda value: probit(level) - probit(error_at(value)),
        guess,
        0.1,
        low=low,
        high=_HIGHEST_BOUND,
    )


def at_power(power_at: Curve, side_alpha: float, power: float) -> float:
    """The drift that gives this power. The search starts near the fixed-sample test's."""
    fixed = probit(power) - probit(side_alpha)
    return solve(
        lambda drift: probit(power_at(drift)) - probit(power),
        1.05 * fixed,
        0.05,
        low=fixed / 2,
        high=HIGHEST_DRIFT,
        tolerance=1e-10,
    )
