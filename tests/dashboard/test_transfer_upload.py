import pytest

import monitor
from monitor.dashboard.offer import OFFER
from tests.dashboard.test_pages import labelled, press, signed_in, text
from tests.data.test_transfer import zipped
from tests.trial.test_transfers import ADAE, ADEFF, ADLB, ADSL, lock

FILES = {"adsl.csv": ADSL, "adeff.csv": ADEFF, "adae.csv": ADAE, "adlb.csv": ADLB}
UPLOADS = {
    "zip": [("transfer.zip", zipped(FILES).content, "application/zip")],
    "files": [(name, content.encode(), "text/csv") for name, content in FILES.items()],
}


@pytest.mark.parametrize("form", UPLOADS)
def test_a_whole_transfer_is_checked_and_reviewed(form, tmp_path, monkeypatch):
    lock(tmp_path)
    path = tmp_path / "a.trial"
    monkeypatch.setattr(OFFER, "trials", {"trial": path})
    app = signed_in(path, "statistician", "New look")
    labelled(app.radio, "Kind").set_value("Safety review").run()
    labelled(app.file_uploader, "Data").set_value(UPLOADS[form])
    press(app, "Check the data")
    assert "adae.csv (adverse events)" in text(app)
    labelled(app.checkbox, "I confirm").check()
    press(app, "Review safety")
    assert monitor.Trial(path).status().safety_reviews[0].conduct["Low"].deaths == 1
