"""The rule of sections 2.1 and 2.2 as printed, for one parameter and one trial that goes to plan.

It is here to be read. No look runs it, but a test holds it equal to `AdaptiveGlr.evaluate`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, inf, log


@dataclass(frozen=True, kw_only=True)
class PaperTest:
    """With no M' it has three stages, and then M-tilde is M and u_2 is u_1."""

    # The Kullback-Leibler information number of one observation, (1.2).
    I: Callable[[float, float], float]  # noqa: E741
    u_0: float
    u_1: float
    u_2: float
    m: int
    M: int
    M_prime: int | None
    M_tilde: int
    alpha: float
    alpha_tilde: float
    rho: float
    b: float
    b_tilde: float
    c: float

    def n(self, u_hat: float, u_j: float) -> float:
        """(2.6), with u_j as the alternative."""
        errors = (self.alpha, self.I(u_hat, self.u_0)), (self.alpha_tilde, self.I(u_hat, u_j))
        return min(abs(log(error)) / I_j if I_j else inf for error, I_j in errors)

    def run(self, estimate: Callable[[int], float]) -> tuple[list[int], bool]:
        """The sizes n_1, n_2, ... and whether H_0 is rejected, from the estimate at each size."""
        sizes = [self.m]
        adaptive = [(self.M, self.u_1), *([(self.M_prime, self.u_2)] if self.M_prime else [])]
        while (n_i := sizes[-1]) < self.M_tilde:
            u_hat = estimate(n_i)
            if u_hat > self.u_0 and n_i * self.I(u_hat, self.u_0) >= self.b:  # (2.2), (2.10)
                return sizes, True
            if u_hat < self.u_2 and n_i * self.I(u_hat, self.u_2) >= self.b_tilde:  # (2.3), (2.11)
                return sizes, False
            if adaptive:  # (2.5), and n_3 of section 2.2
                cap, u_j = adaptive.pop(0)
                sizes.append(max(n_i, ceil(min(cap, (1 + self.rho) * self.n(u_hat, u_j)))))
            else:
                sizes.append(self.M_tilde)
        u_hat = estimate(n_i)
        return sizes, u_hat > self.u_0 and n_i * self.I(u_hat, self.u_0) >= self.c  # (2.4), (2.12)
