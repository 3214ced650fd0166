"""Bartroff and Lai's adaptive GLR tests, which size each stage by the estimate so far.

Equation numbers are those of Bartroff and Lai (2008), Sequential Analysis 27:254-276. Start with
`paper`, which states their rule in their symbols, and then `rule`, which applies it. Our own
extensions keep alpha in a live trial: `statistic` chooses Z, `recalibration` allows for the first
look's size and variance, `weighting` for later stages off target, and `ending` for the last.
`inference` and `repeated` give estimates and intervals.

    paper            meaning                            code                  spec, [design]
    m                size of stage 1                    Sizing.first          first_stage
    M, section 2.1   largest size, of three stages      Sizing.maximum        max_information
    M, section 2.2   cap on stage 2, of four stages     Sizing.caps[0]        second_stage_cap
    M'               cap on stage 3, of four stages     Sizing.caps[1]        third_stage_cap
    M-tilde          largest size, of four stages       Sizing.maximum        max_information
    n_i              size at stage i, over all arms     size
    rho              inflation of a stage's size        Sizing.inflation      inflation
    alpha-tilde      type II error                      beta                  1 - power
    epsilon          share of alpha spent early         epsilon               epsilon
    epsilon-tilde    share of beta spent early          epsilon_futility      epsilon_futility
    b, b-tilde, c    thresholds for the log GLR         b, b_futility, c      thresholds
    u, u_0           the effect, and the null           theta, 0              [endpoint] null
    u_1              the alternative that M implies     Alternatives.initial
    u_2 (or u_1)     that of the largest size           Alternatives.implied  implied_alternative
    Lambda_ij        log GLR against u_j at stage i     z ** 2 / 2
    I_j              Lambda_ij / n_i, as in (2.6)       z ** 2 / (2 * size)

Here z is the signed root of twice the log GLR, negative if the estimate is below u_j or the
test that stands for it. It is the paper's l_ij over sqrt(n_i), and nearly N(0, 1) under u_j.
"""

from monitor.rules.glr.rule import AdaptiveGlr

RULE = AdaptiveGlr()
