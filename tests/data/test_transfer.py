import io
import zipfile

import pytest

from monitor.data import Source, limits, transfer
from monitor.data.transfer import open_path, open_source
from monitor.errors import DataError


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Source("transfer.zip", packed.getvalue())


def picked(source, name):
    return open_source(source).require(name, "data.file").read()


@pytest.mark.parametrize("name", ["adae", "ADAE", "adam/adae", "adae.csv", "adae.csv.gz"])
def test_a_file_is_found_by_its_name_among_programs_and_litter(name):
    others = ["adae.sas", "adae.pdf", "xadae.csv", "__MACOSX/adam/._adae.csv", "~$adae.xlsx"]
    source = zipped({"June/adam/AdAe.csv.gz": "wanted"} | dict.fromkeys(others, "other"))
    assert picked(source, name) == Source("AdAe.csv.gz", b"wanted")


def test_two_files_of_one_name_are_never_chosen_between():
    source = zipped({"old/adsl.csv": "old", "new/adsl.csv": "new"})
    with pytest.raises(DataError, match=r"'new/adsl\.csv', 'old/adsl\.csv'"):
        picked(source, "adsl")
    with pytest.raises(DataError, match="Say which"):
        picked(source, None)
    assert picked(source, "new/adsl").content == b"new"


def test_a_name_in_a_zip_or_a_spec_is_only_a_name(tmp_path):
    assert picked(zipped({"../../adsl.csv": "x"}), "adsl") == Source("adsl.csv", b"x")
    (tmp_path / "in").mkdir()
    for name in ("in/adsl.csv", "outside.csv"):
        (tmp_path / name).write_text("x")
    with pytest.raises(DataError, match="has no file"):
        open_path(tmp_path / "in").require("../outside.csv", "data.file")


def test_a_zip_is_bounded_before_it_is_unpacked(monkeypatch):
    source = zipped({"a.csv": "0" * 600, "b.csv": "0" * 600})
    with monkeypatch.context() as patch, pytest.raises(DataError, match="once unpacked"):
        patch.setattr(limits, "UNPACKED_BYTES", 1000)
        open_source(source)
    with monkeypatch.context() as patch, pytest.raises(DataError, match="over 1 files"):
        patch.setattr(transfer, "MOST_FILES", 1)
        open_source(source)
    with pytest.raises(DataError, match="Deflate"):
        picked(zipped({"a.csv": "0"}, zipfile.ZIP_BZIP2), "a")


@pytest.mark.parametrize(("offset", "said"), [(24, "damaged"), (8, "password")])
def test_a_false_size_and_a_password_are_named(offset, said):
    content = bytearray(zipped({"a.csv": "0" * 200}).content)
    # The directory's fields for the unpacked size, and for flags.
    content[content.index(b"PK\x01\x02") + offset] = 1
    with pytest.raises(DataError, match=said):
        picked(Source("transfer.zip", bytes(content)), "a")
