"""Stored trials that had these faults verify, and list the corrected values."""

import pytest

from monitor import Trial
from tests import corpus


@pytest.mark.parametrize(
    ("name", "fault", "field", "corrected"),
    [
        # The plan's likelihood ratio at 297 events is its own last bound.
        (
            "awkward-accrual-late-last-look",
            "came late",
            "efficacy_bound",
            pytest.approx(2.092, 1e-3),
        ),
        ("awkward-accrual-late-last-look", "came late", "recommendation", "not_significant"),
        ("awkward-simon-short-first-stage", "Simon", "recommendation", "continue"),
        ("awkward-thall-size-margin", "arcsine", "plan.power", pytest.approx(0.81, abs=0.01)),
        (
            "example-thall",
            "normal model alone",
            "plan.constants.type_one_error",
            pytest.approx(0.045, abs=0.005),
        ),
    ],
)
def test_the_corrected_value_is_listed(tmp_path, name, fault, field, corrected):
    found = Trial(corpus.unpack(f"format-1/{name}", tmp_path)).verify()
    values = [value for one in found.errata if fault in one.fault for value in one.values]
    assert found.ok
    assert [value.corrected for value in values if value.field == field] == [corrected]


def test_a_margin_on_the_wrong_scale_is_listed_and_questioned_from_then_on(tmp_path):
    trial = Trial(corpus.unpack("format-1/awkward-ratio-typed-as-difference", tmp_path))
    assert any("wrong scale" in one.fault for one in trial.verify().errata)
    assert "Check its scale" in trial.status().warnings[0]
