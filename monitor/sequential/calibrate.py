"""Searches for the constant that gives a design its type I error, and the drift for its power."""

from monitor.sequential.roots import Curve, probit, solve

_HIGHEST_BOUND, HIGHEST_DRIFT = 40.0, 60.0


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
