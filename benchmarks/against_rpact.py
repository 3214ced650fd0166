"""Time this product and rpact on the same work, check that the answers agree, and print ratios.

Each time is the median wall time after one warm-up call. Nothing is kept between repeats but
imported modules and the constant quadrature tables. The exit status is 1 if a row fails.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one core, like rpact

import numpy as np

import monitor
from monitor.endpoints.reported import reported
from monitor.endpoints.scenario import Scenario
from monitor.endpoints.statistic import Observation
from monitor.planning.scenarios import settled
from monitor.planning.simulate import Effort, simulate_plan
from monitor.rules import rule_for
from monitor.rules.base.boundary import plan_by_spending
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Ruling
from monitor.spec import Spec
from monitor.spec.parsing import build_spec
from monitor.trial.steps.answers import Answers

HERE = Path(__file__).parent
CGD = HERE.parent / "sample_data" / "cgd_first_infection.csv"
MEANS = {"type": "continuous", "better": "higher", "sd": 1}


def spec_of(endpoint: dict[str, Any], looks: int | list[float], **design: Any) -> Spec:
    """From its tables, so that checking the spec is timed too."""
    fractions = looks if isinstance(looks, list) else [(k + 1) / looks for k in range(looks)]
    usual = {
        "method": "spending",
        "alpha": 0.025,
        "information": "subjects",
        "max_information": 200,
    }
    usual |= {"looks": fractions, "efficacy": {"spending": "obrien-fleming"}}
    return build_spec({"trial": {"id": "B"}, "endpoint": endpoint, "design": usual | design})


def plan(endpoint: dict[str, Any], looks: int | list[float], **design: Any) -> Plan:
    spec = spec_of(endpoint, looks, **design)
    return rule_for(spec).plan(spec)


def bounds(looks: int) -> list[float]:
    """Like rpact's design, this leaves out power and expected size."""
    spec = spec_of(MEANS, looks)
    return [look.bounds.efficacy for look in plan_by_spending(spec, spec.design).looks]


def beta_spending() -> list[float]:
    squared = {"spending": "power", "rho": 2}
    found = plan(MEANS, 5, power=0.8, efficacy=squared, futility=squared | {"binding": True})
    efficacy, futility = zip(
        *((k.bounds.efficacy, k.bounds.futility) for k in found.looks), strict=True
    )
    return [*efficacy, *futility[:-1], found.inflation_factor or 0]


def analysis() -> list[float]:
    """All three looks, with everything that a live look works out, conditional power included."""
    locked = plan(MEANS | {"arms": 1, "null": 0}, [0.25, 0.55, 0.8, 1])
    rule, looks = rule_for(locked.comparison), []
    history: list[Ruling] = []
    for size, mean in ((50, 0.14), (110, 0.17), (160, 0.21)):
        seen = Observation(
            statistic=reported(locked.comparison, z=mean * size**0.5, information=size)
        )
        ruling = rule.evaluate(locked, history, seen)
        answers = Answers(rule, Situation(locked, history, seen, ruling))
        looks.append(answers.inference.model_dump())
        history = [*history, ruling]
    limits = [look["repeated_ci"][side] for side in (0, 1) for look in looks]
    last = looks[-1]["adjusted"]
    return [
        *(k["repeated_p"] for k in looks),
        *limits,
        last["p_value"],
        last["estimate"],
        *last["ci"],
    ]


def simulated(
    locked: Plan, effect: float, truth: Scenario, trials: int, most: float
) -> list[float]:
    """Power, and expected size as a share of the largest possible."""
    (found,) = simulate_plan(locked, [effect], settled(truth, [locked]), Effort(trials)).effects
    return [found.power, found.size.mean / most]


def weighted_trials() -> list[float]:
    resize = {"rule": "conditional-power", "scope": "stage", "power": 0.8, "floor": 40, "cap": 160}
    locked = plan(MEANS, 3, method="weighted", max_information=120, resize=resize)
    return simulated(locked, 0.3, Scenario(model="normal"), 100_000, 360)


def survival_trials() -> list[float]:
    locked = plan(
        {"type": "survival", "better": "lower"}, 3, information="events", max_information=390
    )
    return simulated(locked, 0.75, Scenario(control=12, subjects=600, accrual_rate=25), 10_000, 390)


def timed(work: Callable[[], Sequence[float]], repeats: int) -> tuple[float, Sequence[float]]:
    answers, seconds = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), answers


def output_of(*words: object) -> str:
    arguments = [str(word) for word in words]
    return subprocess.check_output(arguments, stdin=subprocess.DEVNULL, text=True)


def rscript(script: str, *words: object) -> list[float]:
    return [float(word) for word in output_of("Rscript", HERE / script, *words).split()]


def in_process(name: str, ours: Callable[[], Sequence[float]], repeats: int) -> tuple[Any, Any]:
    seconds, *answers = rscript("rpact.R", name, repeats)
    return (seconds, answers), timed(ours, 5 * repeats)


def whole_process() -> tuple[Any, Any]:
    with tempfile.TemporaryDirectory() as folder:
        locked, copy = Path(folder, "locked.trial"), Path(folder, "copy.trial")
        monitor.lock(HERE.parent / "specs" / "cgd.toml", locked)

        def look() -> list[float]:
            words = "look", shutil.copy(locked, copy), CGD, "--cutoff", "1989-07-15", "--json"
            found = json.loads(output_of(sys.executable, "-m", "monitor", *words))
            return [found["z"], found["efficacy_bound"], found["repeated_p"]]

        return timed(partial(rscript, "cgd_look.R", CGD), 5), timed(look, 11)


def up_to_six(bounds: Sequence[float]) -> Any:
    """Of 20 looks, rpact gives Inf for the first bound (9.955) and 6.978 for the second (6.991)."""
    return np.minimum(bounds, 6)


# Title, the two timings, the ratio to reach, the scale of comparison, and the gap allowed on it.
# 1e-4 allows for rpact's error, which a second method puts at 4e-5 with 20 looks.
# For simulations the gap is three standard errors of a difference between two powers.
ROWS: list[tuple[str, Callable[[], tuple[Any, Any]], int, Callable[..., Any], float]] = [
    (
        "O'Brien-Fleming bounds, 5 looks",
        partial(in_process, "bounds_5", partial(bounds, 5), 21),
        30,
        up_to_six,
        1e-4,
    ),
    (
        "the same, 20 looks",
        partial(in_process, "bounds_20", partial(bounds, 20), 7),
        150,
        up_to_six,
        1e-4,
    ),
    (
        "binding beta spending, 5 looks",
        partial(in_process, "beta_spending", beta_spending, 5),
        100,
        np.array,
        1e-4,
    ),
    (
        "third of 4 looks, with inference",
        partial(in_process, "analysis", analysis, 5),
        100,
        np.array,
        1e-4,
    ),
    (
        "100,000 weighted trials",
        partial(in_process, "weighted_trials", weighted_trials, 5),
        30,
        np.array,
        0.0061,
    ),
    (
        "10,000 survival trials",
        partial(in_process, "survival_trials", survival_trials, 3),
        5,
        np.array,
        0.017,
    ),
    ("a whole look process on CGD", whole_process, 3, np.array, 1e-4),
]


def main() -> int:
    if shutil.which("Rscript") is None:
        sys.exit("This needs R with rpact and survival (Debian: r-cran-rpact, r-cran-survival).")
    print(f"{'work':34}{'rpact':>11}{'ours':>11}{'ratio':>7}{'goal':>6}  answers differ by")
    failed = False
    for title, measure, goal, scale, allowed in ROWS:
        (theirs, expected), (ours, obtained) = measure()
        gap = float(np.abs(scale(expected) - scale(obtained)).max())
        faults = ["DISAGREE"] * (not gap <= allowed) + ["TOO SLOW"] * (theirs < goal * ours)
        failed |= bool(faults)
        times = f"{1e3 * theirs:8.0f} ms{1e3 * ours:8.2f} ms"
        print(f"{title:34}{times}{theirs / ours:6.1f}x{goal:5}x  {gap:.0e}", *faults, flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
