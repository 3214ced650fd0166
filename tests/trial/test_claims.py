"""Every output says what was shown, and an effect on the wrong scale is questioned."""

import pytest

import monitor
from monitor import Refusal
from monitor.reports.bounds_chart import bounds_chart
from monitor.reports.inspection.trail import trail_document
from tests.support import run, write_spec

TWO_SIDED = {"sides": 2, "alpha": 0.05}


@pytest.mark.parametrize(
    ("endpoint", "aim", "success", "failure"),
    [
        ({"null": -0.3}, "non_inferiority", "non-inferior", "inferior to control"),
        ({"null": 0.3, "better": "lower"}, "non_inferiority", "non-inferior", "inferior to"),
        ({"null": 0.3}, "superiority_by_margin", "superior to control", "short of the margin"),
        ({"null": 0.3, "arms": 1}, "reference", "better than the ref", "worse than the ref"),
        (
            {"null": 0.3, "scale": "ratio", "better": "lower"},
            "superiority_by_margin",
            "superior to control",
            "short of the margin",
        ),
    ],
)
@pytest.mark.parametrize("information", [50, 100])
def test_a_headline_says_what_was_shown(locked, endpoint, aim, success, failure, information):
    for z, words in ((4, success), (-4, failure)):
        trial = locked(endpoint=endpoint, design=TWO_SIDED)
        look = trial.look(z=z, information=information)
        assert look.hypothesis.aim == aim
        assert words in look.headline
        assert "0.3" in look.headline
        assert "significant benefit" not in look.headline
        assert "significant harm" not in look.headline


def test_no_output_calls_non_inferiority_efficacy(locked):
    trial = locked(endpoint={"null": -0.3})
    trial.look(z=1, information=40)
    shown = [run("status", trial._file.path).out]
    trial.look(z=4, information=70)
    shown.append(trial.decide("continue", "More safety data").model_dump_json(include={"warnings"}))
    status = trial.status()
    trail = trail_document("T", status.design.hypothesis, trial.log(closed=True), full=True)
    findings = [b.text for b in trail.sections[1].blocks if b.text.startswith("Recommendation")]
    chart = repr(bounds_chart(status))
    shown += [run("status", trial._file.path).out, chart, *findings]
    assert [text for text in shown if "efficacy" in text.lower()] == []
    assert "Stop for non-inferiority (margin -0.3)" in chart
    assert "non-inferiority (margin -0.3)" in findings[1]


def planned(tmp_path, size=None, **endpoint):
    unit = "events" if endpoint["type"] == "survival" else "subjects"
    design = {"information": unit, "max_information": size, "power": 0.9}
    return monitor.design(write_spec(tmp_path / "spec.toml", endpoint=endpoint, design=design))


RATE = {"type": "binary", "better": "lower", "control_rate": 0.01}
HAZARD = {"type": "survival", "better": "lower"}
MEAN = {"type": "continuous", "better": "lower", "sd": 10}


@pytest.mark.parametrize(
    "endpoint",
    [
        RATE | {"null": 0.7, "alternative": 0.4},
        RATE | {"null": 1.3, "alternative": 0},
        RATE | {"alternative": 0.7},
        HAZARD | {"null": 130, "alternative": 100},
        HAZARD | {"better": "higher", "null": 0.1, "alternative": 1},
        HAZARD | {"alternative": -0.3},
        HAZARD | {"alternative": 70},
    ],
)
def test_an_effect_that_cannot_be_meant_is_refused(tmp_path, endpoint):
    with pytest.raises(Refusal, match="scale"):
        planned(tmp_path, **endpoint)


@pytest.mark.parametrize(
    "endpoint",
    [
        RATE | {"null": 0.4, "alternative": 0.1},
        RATE | {"null": 0.2, "alternative": 0},
        HAZARD | {"alternative": 0.2},
        HAZARD | {"null": 0.3, "size": 400},
        HAZARD | {"alternative": 0.3, "size": 600},
        HAZARD | {"better": "higher", "alternative": 25},
        MEAN | {"null": 1.25, "alternative": 1},
        MEAN | {"null": 1, "alternative": 0.7},
        MEAN | {"null": 25, "alternative": 0},
        MEAN | {"null": 140, "alternative": 5, "arms": 1},
        MEAN | {"alternative": -0.3, "size": 400},
        {"type": "external", "better": "higher", "null": 0.8, "alternative": 1},
    ],
)
def test_an_unlikely_effect_is_questioned(tmp_path, endpoint):
    assert "scale" in planned(tmp_path, **endpoint).warnings[0]


@pytest.mark.parametrize(
    "endpoint",
    [
        RATE | {"null": -0.003, "alternative": -0.006},
        RATE | {"better": "higher", "control_rate": 0.98, "null": -0.1, "alternative": 0},
        RATE | {"better": "higher", "control_rate": 0.03, "alternative": 0.6},
        HAZARD | {"null": 0.7, "alternative": 0.3},
        HAZARD | {"null": 1.8, "alternative": 1},
        MEAN | {"null": 3, "alternative": 1},
        MEAN | {"null": 140, "alternative": 135, "arms": 1},
    ],
)
def test_a_sensible_effect_is_not(tmp_path, endpoint):
    assert not [said for said in planned(tmp_path, **endpoint).warnings if "scale" in said]


def test_every_look_repeats_a_doubt_about_the_margin(locked):
    look = locked(endpoint={"scale": "ratio", "better": "lower", "null": 5}).look(
        z=1, information=9
    )
    assert any("Check its scale" in said for said in look.warnings)


def test_a_z_for_a_ratio_says_whose_variance_it_assumes(locked):
    events = {"design": {"information": "events", "allocation": 2}}
    assert (
        "log-rank variance: 4.5 / events" in locked(**events).look(z=1, information=50).warnings[0]
    )
    assert locked(**events).look(estimate=1.2, se=0.3, information=50).warnings == []
    assert locked(endpoint={"scale": "ratio"}).look(z=1, information=50).warnings == []
