"""Stages of a survival trial, from rows and through the whole workflow."""

import itertools
from pathlib import Path

import pytest

import monitor
from monitor.revision import as_formerly
from tests.test_corpus import formerly

DATA = Path(__file__).parents[2] / "sample_data" / "cgd_first_infection.csv"
CUTOFFS = "1989-04-01", "1989-10-01"
SPEC = """
[trial]
id = "CGD"
[endpoint]
type = "survival"
better = "lower"
{endpoint}
[data]
subject = "id"
arm = "arm"
control = "placebo"
treatment = "interferon"
entry = "rand_date"
time = "time"
event = "event"
[design]
alpha = 0.025
information = "fisher"
{design}
"""
LATE = "weights = { rho = 0, gamma = 1 }"


@pytest.fixture
def looks(tmp_path):
    names = itertools.count()

    def take(design, endpoint=""):
        path = tmp_path / f"{next(names)}.toml"
        path.write_text(SPEC.format(design=design, endpoint=endpoint), encoding="utf-8")
        trial = monitor.lock(path, path.with_suffix(".trial"))
        first = trial.look(DATA, cutoff=CUTOFFS[0])
        trial.decide("continue", "Planned")
        return first, trial.look(DATA, cutoff=CUTOFFS[1], final=True)

    return take


def planned(method, first=50, last=100):
    return (
        f'method = "{method}"\nmax_information = {last}\nlooks = [{first / last}, 1.0]\n'
        'efficacy = { spending = "obrien-fleming" }'
    )


@pytest.mark.parametrize("endpoint", ["", "null = 0.9"])
def test_at_the_planned_sizes_the_limits_are_those_of_the_log_rank_test(looks, endpoint):
    """The spending design inverts the score test of all the data, with no stages."""
    sizes = [look.information for look in looks(planned("spending"), endpoint)]
    ours, theirs = (looks(planned(m, *sizes), endpoint)[1] for m in ("weighted", "spending"))
    assert ours.z == pytest.approx(theirs.z)
    assert ours.repeated_ci == pytest.approx(theirs.repeated_ci)
    assert ours.adjusted.ci == pytest.approx(theirs.adjusted.ci)
    assert ours.adjusted.estimate == pytest.approx(theirs.adjusted.estimate)


@pytest.mark.parametrize(
    "design",
    [
        planned("weighted", 0.02, 0.5),
        'method = "conditional-error"\nvariant = "li"\nfirst_stage = 0.02\nfutility_z = 0.1\n'
        "conditional_power = 0.8",
    ],
)
def test_a_weighted_log_rank_score_is_not_read_as_a_hazard_ratio(looks, design):
    first, last = looks(design, LATE)
    assert first.repeated_ci[0] < first.estimate < first.repeated_ci[1]
    assert last.repeated_ci is None and last.adjusted.ci == [None, None]
    assert "weighted log-rank" in last.undefined["repeated_ci"]
    assert "weighted log-rank" in last.undefined["adjusted.ci"]
    assert (last.adjusted.p_value <= 0.025) == (last.recommendation == "efficacy")
    assert (last.estimate < last.effect_bounds["efficacy"]) == (last.recommendation == "efficacy")


def test_a_spending_design_gives_a_weighted_log_rank_test_a_p_value_alone_too(looks):
    last = looks(planned("spending", 0.02, 0.5), LATE)[1]
    assert (last.adjusted.estimate, last.adjusted.ci) == (None, [None, None])
    assert last.adjusted.p_value == pytest.approx(last.p_value)  # look 1 spent next to nothing
    with as_formerly(formerly()):  # what release 73eab52 recorded
        last = looks(planned("spending", 0.02, 0.5), LATE)[1]
    assert last.adjusted.estimate == pytest.approx(0.40070981)
