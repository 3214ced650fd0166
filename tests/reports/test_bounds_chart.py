import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import monitor
from monitor import demo
from monitor.reports import meeting
from tests.reports.support import charts, rows_of
from tests.support import CGD_DATA, write_spec

LABELS = {"efficacy": "Stop for efficacy", "futility": "Stop for futility", "harm": "Stop for harm"}


def main_chart(trial):
    return charts(meeting.section(trial.status(), meeting.SUMMARY))[0]


def texts(view):
    return [row["text"] for rows in rows_of(view, "text") for row in rows]


def y_scale(view):
    return view["layer"][0]["encoding"]["y"]["scale"]


def region_at(view, x, y):
    """The label of the shaded region that holds a point. A region's label is the next layer."""
    for area, label in zip(view["layer"], view["layer"][1:], strict=False):
        rows = area["data"]["values"] if area["mark"]["type"] == "area" else []
        if any(r["x"] == x and min(r["y"], r["y2"]) <= y <= max(r["y"], r["y2"]) for r in rows):
            return label["data"]["values"][0]["text"]
    return None


@given(
    z=st.floats(-9, 9).map(lambda z: round(z, 2)),
    better=st.sampled_from(["lower", "higher"]),
    unit=st.sampled_from(["events", "fisher"]),
    sides=st.sampled_from([1, 2]),
)
def test_the_dot_lies_in_the_recommended_region_on_both_scales(z, better, unit, sides):
    futility = {"power": 0.9, "futility": {"spending": "power", "rho": 2}} if sides == 1 else {}
    with tempfile.TemporaryDirectory() as name:
        design = {"information": unit, "sides": sides, **futility}
        spec = write_spec(Path(name) / "s.toml", endpoint={"better": better}, design=design)
        trial = monitor.lock(spec, Path(name) / "t.trial")
        look = trial.look(z=z, information=50)
        on_z, on_effect = main_chart(trial).views.values()
    for view, value in ((on_z, look.z), (on_effect, look.estimate)):
        low, high = y_scale(view)["domain"]
        assert low < value < high
        assert region_at(view, 50, value) == LABELS.get(look.recommendation)
    assert y_scale(on_effect)["reverse"] == (better == "lower")
    assert (y_scale(on_effect).get("type") == "log") == (unit == "events")


def test_a_vast_early_bound_does_not_flatten_the_chart(tmp_path):
    trial = monitor.lock(write_spec(tmp_path / "s.toml"), tmp_path / "t.trial")
    look = trial.look(z=0.5, information=2)
    view = main_chart(trial).views["Z"]
    assert look.efficacy_bound > 15
    assert y_scale(view)["domain"][1] < 5
    assert f"Bound {look.efficacy_bound:.2f}" in texts(view)


def test_used_bounds_are_solid_and_projected_ones_dashed(tmp_path):
    spec = write_spec(tmp_path / "s.toml", design={"looks": [0.25, 0.5, 0.75, 1.0]})
    trial = monitor.lock(spec, tmp_path / "t.trial")
    first, second = trial.look(z=1, information=30), trial.look(z=1.5, information=55)
    lines = {
        tuple(row["y"] for row in layer["data"]["values"]): "strokeDash" in layer["mark"]
        for layer in main_chart(trial).views["Z"]["layer"]
        if layer["mark"]["type"] == "line"
    }
    assert lines == {
        (first.efficacy_bound, second.efficacy_bound): False,
        tuple(look.efficacy_bound for look in (second, *second.remaining)): True,
        (1, 1.5): False,
    }


def test_an_inner_wedge_leaves_room_to_continue_below_it(tmp_path):
    *_, (_, path, _) = demo.replay("lai-shih-two-sided", tmp_path)
    look = next(x for x in monitor.Trial(path).status().looks if x.wedge_bound is not None)
    view = main_chart(monitor.Trial(path)).views["Z"]
    heights = 0, (look.wedge_bound + look.harm_bound) / 2, look.harm_bound - 0.1
    found = [region_at(view, look.information, z) for z in heights]
    assert found == ["Stop for futility", None, "Stop for harm"]


def test_an_overrun_is_no_part_of_the_path_and_keeps_the_headline(tmp_path):
    *_, (_, path, _) = demo.replay("cgd", tmp_path)
    trial = monitor.Trial(path)
    late = trial.look(CGD_DATA, overrun=True)
    view = main_chart(trial).views["Z"]
    assert late.z not in [row["y"] for rows in rows_of(view, "line") for row in rows]
    assert late.z in [row["y"] for rows in rows_of(view, "point") for row in rows]
    headline = meeting.section(trial.status(), meeting.SUMMARY).blocks[0]
    assert headline.text == "The rule recommends stopping for efficacy."


@pytest.mark.parametrize("z", [-30, 0, 1e-9, 30])
def test_an_extreme_statistic_still_has_every_page(z, tmp_path):
    spec = write_spec(tmp_path / "s.toml", design={"information": "events"})
    trial = monitor.lock(spec, tmp_path / "t.trial")
    trial.look(z=z, information=3)
    views = [chart.views for s in meeting.report(trial.status()).sections for chart in charts(s)]
    assert len(views) >= 3
    json.dumps(views, allow_nan=False)
