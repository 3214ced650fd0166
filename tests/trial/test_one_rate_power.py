"""The power printed for one arm's rate is that of the looks that will be taken."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from tests.support import run

POCOCK = {"spending": "pocock"}


def test_printed_power_is_the_sum_over_the_live_looks(locked, tmp_path):
    trial = locked(
        endpoint={"type": "binary", "null": 0.8, "alternative": 0.95},
        data={"totals": {"n": "n", "events": "x"}},
        design={"information": "subjects", "max_information": 67, "looks": [0.33, 0.66, 1]}
        | {"power": 0.9, "efficacy": POCOCK, "futility": POCOCK | {"binding": True}},
    )
    sizes = np.array([23, 45, 67])
    looks = []
    for n in sizes:
        looks.append(trial.look(pd.DataFrame({"n": [n], "x": [round(0.89 * n)]})))
        trial.decide("stop" if looks[-1].final else "continue", "The bounds depend on no count")
    stages, power = np.diff(sizes, prepend=0), 0.0
    # Every path of failures, of which more than 11 in a stage are too rare to count.
    paths = np.array(list(itertools.product(range(12), repeat=3)))
    going = binom.pmf(paths, stages, 0.05).prod(axis=1)
    for z, look in zip(((0.2 - paths.cumsum(1) / sizes) * sizes**0.5 / 0.4).T, looks, strict=True):
        power += going @ (z >= look.efficacy_bound)
        going = going * (z < look.efficacy_bound) * (z > look.futility_bound)
    printed = run("design", tmp_path / "0.toml", "--json").json["power"]
    assert printed == pytest.approx(power, abs=1e-6) and round(printed, 3) == 0.908
