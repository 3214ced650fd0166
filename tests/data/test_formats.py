import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile
import zlib
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.data import Source
from monitor.data.formats import read_whole
from tests.data.support import CGD, cgd_rows, read, read_cgd, refusal


def rows_of(frame):
    return [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(frame, _):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, day = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate(rows_of(frame)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *([day] if isinstance(cell, date) else []))
    book.save(file)
    return file.getvalue()


def transport(frame, folder, version=8):
    pyreadstat.write_xport(frame, folder / "data.xpt", file_format_version=version)
    return (folder / "data.xpt").read_bytes()


def written(writer, frame, folder, **options):
    writer(frame, folder / "data", **options)
    return (folder / "data").read_bytes()


def dataset_json(frame, version):
    names, *rows = rows_of(frame)
    columns = [{"name": name} for name in names]
    if version == "1.0":
        group = {"records": len(rows), "items": columns, "itemData": rows}
        values = [{"clinicalData": {"itemGroupData": {"IG.1": group}}}]
    else:
        about = {"records": len(rows), "columns": columns}
        values = [about, *rows] if version == "lines" else [about | {"rows": rows}]
    return "\n".join(json.dumps(value, default=str) for value in values)


WRITERS = {
    "csv": lambda frame, _: frame.to_csv(index=False),
    "decimal commas": lambda frame, _: frame.to_csv(index=False, sep=";", decimal=","),
    "xlsx": lambda frame, _: workbook(data=rows_of(frame)),
    "xls": xls,
    "transport 5": lambda frame, folder: transport(frame, folder, 5),
    "transport 8": transport,
    "Dataset-JSON 1.0": lambda frame, _: dataset_json(frame, "1.0"),
    "Dataset-JSON 1.1": lambda frame, _: dataset_json(frame, "1.1"),
    "Dataset-JSON lines": lambda frame, _: dataset_json(frame, "lines"),
    "dsjc": lambda frame, _: zlib.compress(dataset_json(frame, "lines").encode()),
    "gzip": lambda frame, _: gzip.compress(frame.to_csv(index=False).encode()),
    "bzip2": lambda frame, folder: bz2.compress(transport(frame, folder)),
    "xz": lambda frame, _: lzma.compress(frame.to_parquet()),
    "Stata": lambda frame, folder: written(pyreadstat.write_dta, frame, folder),
    "Stata 12": lambda frame, folder: written(pyreadstat.write_dta, frame, folder, version=12),
    "SPSS": lambda frame, folder: written(pyreadstat.write_sav, frame, folder),
    "zsav": lambda frame, folder: written(pyreadstat.write_sav, frame, folder, compress=True),
    "Parquet": lambda frame, _: frame.to_parquet(),
    "DataFrame": lambda frame, _: Source.from_frame(frame),
}
SMALL = pd.DataFrame({"id": ["1", "2", "3"], "arm": ["C", "T", "T"], "y": [1.0, 0.0, 1.0]})


@pytest.mark.usefixtures("in_process")
class TestSoundFiles:
    @pytest.mark.parametrize("kind", WRITERS)
    def test_cgd_is_the_same_in_every_format(self, kind, tmp_path):
        frame = pd.read_csv(io.BytesIO(CGD), parse_dates=["rand_date"])
        content = WRITERS[kind](frame.rename(columns={"rand_date": "randdt"}), tmp_path)
        loaded = read_cgd(content, entry="randdt")
        assert loaded.sample.fingerprint() == read_cgd().sample.fingerprint()
        again = read_cgd(content, entry="randdt", reading=json.loads(json.dumps(loaded.reading)))
        assert again.sample.fingerprint() == loaded.sample.fingerprint()

    @pytest.mark.parametrize("kind", WRITERS)
    @settings(max_examples=8)
    @given(
        rows=st.lists(
            st.tuples(
                st.from_regex(r"0[0-9]{1,4}|[A-Cé][0-9,;-]{1,5}", fullmatch=True),
                st.sampled_from(["None", "NA"]),
                st.none() | st.integers(-(10**9), 10**9).map(lambda n: n / 7),
                st.dates(date(1950, 1, 1), date(2025, 1, 1)),
            ),
            min_size=2,
            max_size=8,
            unique_by=lambda row: row[0],
        )
    )
    def test_values_survive_the_round_trip(self, kind, rows, tmp_path_factory):
        frame = pd.DataFrame(rows, columns=["id", "arm", "y", "day"]).astype({"y": float})
        content = WRITERS[kind](frame, tmp_path_factory.mktemp("files"))
        sample = read(content, "continuous", control="None", treatment="NA", entry="day").sample
        assert sample.id.tolist() == frame["id"].tolist()
        assert sample.arm.tolist() == (frame["arm"] == "NA").tolist()
        assert sample.entry.tolist() == frame["day"].tolist()
        np.testing.assert_allclose(sample.outcome, frame["y"], rtol=1e-14)

    def test_the_sheet_is_found_unless_two_could_be_meant(self):
        one, two = rows_of(SMALL), rows_of(SMALL[:2])
        assert len(read(workbook(about=[["Trial X"]], data=one)).sample.id) == 3
        assert "data.sheet" in refusal(workbook(may=two, june=one))
        assert len(read(workbook(may=two, june=one), sheet="May").sample.id) == 2
        assert "'june'" in refusal(workbook(may=two, june=one), sheet="July")

    @pytest.mark.parametrize(
        ("cell", "shown"), [("#DIV/0!", "row 5: '#DIV/0!'"), ("=1+0", "never calculated")]
    )
    def test_a_failed_formula_is_not_a_missing_value(self, cell, shown):
        rows = [[], [], [None, "id", "arm", "y"], [None, 1, "C", 1], [None, 2, "T", cell]]
        assert shown in refusal(workbook(data=rows), "continuous")

    def test_a_far_cell_is_refused_before_the_sheet_is_held(self):
        book, file = openpyxl.Workbook(), io.BytesIO()
        book.active["A1"] = book.active["XFD1048576"] = "id"
        book.save(file)
        assert "cells" in refusal(file.getvalue())

    def test_a_workbook_that_unpacks_past_the_limit_is_refused(self, monkeypatch):
        monkeypatch.setattr("monitor.data.limits.UNPACKED_BYTES", 1000)
        assert "unpacked" in refusal(workbook(data=rows_of(SMALL)))

    def test_a_zipped_file_is_not_called_a_damaged_workbook(self):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("data.csv", CGD)
        assert "Unpack it" in refusal(file.getvalue())

    def test_a_transport_file_cut_short_does_not_lose_subjects_silently(self, tmp_path):
        content = transport(pd.read_csv(io.BytesIO(CGD)), tmp_path)
        assert "cut short" in refusal(content[:-160])

    def test_a_second_data_set_is_not_read_as_rows_of_the_first(self, tmp_path):
        content = transport(SMALL, tmp_path)
        assert "more than one" in refusal(content + content[240:])

    def test_a_transport_file_in_a_code_page_is_read(self, tmp_path):
        content = transport(SMALL.replace("C", "Plac?bo"), tmp_path).replace(b"c?b", b"c\xe9b")
        assert read(content, control="Placébo").sample.arm.tolist() == [False, True, True]

    @pytest.mark.parametrize("kind", ["Parquet", "DataFrame"])
    def test_pandas_types_keep_their_meaning(self, kind):
        late = pd.to_datetime(["2020-01-31 23:30:00.000000001"] * 3).tz_localize("-05:00")
        frame = SMALL.assign(
            y=pd.array([True, None, False]), day=late, big=2**62 + np.array([1, 0, 2])
        )
        frame = frame.astype({"arm": "category"}).set_index("big")
        sample = read(WRITERS[kind](frame, None), subject="big", entry="day").sample
        np.testing.assert_equal(sample.outcome, [1, np.nan, 0])
        assert set(sample.entry.tolist()) == {date(2020, 1, 31)}
        assert sample.id[2] == str(2**62 + 2)


def test_every_stream_of_a_compressed_file_is_read():
    halves = gzip.compress(CGD[:3000]) + gzip.compress(CGD[3000:]) + bytes(9)
    assert read_cgd(halves).sample.fingerprint() == read_cgd().sample.fingerprint()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zlib.compress])
def test_a_compressed_file_is_held_to_the_limit_and_to_its_checksum(pack, monkeypatch):
    content = pack(dataset_json(SMALL, "lines").encode() + b" " * 2000)
    assert "cut short" in refusal(content[:-3])
    monkeypatch.setattr("monitor.data.limits.BYTES", 2000)
    assert "when unpacked" in refusal(content)


def test_text_that_starts_as_zlib_does_is_text():
    assert len(read("x^2,id,arm,y\n1,1,C,1\n1,2,T,0\n").sample.id) == 2


def test_dataset_json_dates_follow_their_format():
    """1 January 2021 is SAS's day 22281: 61 years of 365 days, and 16 leap days."""
    items = [{"name": name} for name in ("id", "arm", "y")]
    for form, stored in (("DATE9.", 22281), ("E8601DT19.", 22281 * 86400 + 7200)):
        group = {
            "items": [*items, {"name": "day", "displayFormat": form}],
            "itemData": [[1, "C", 1, stored]],
        }
        text = json.dumps({"clinicalData": {"itemGroupData": {"IG.1": group}}})
        assert read(text, entry="day").sample.entry.tolist() == [date(2021, 1, 1)]


@pytest.mark.parametrize("note", ["a, b, c, d\nseen again", "seen\nfever 38, rash, cough, again"])
def test_a_quoted_note_of_two_lines_is_one_value(note):
    text = f'id,arm,y,note\nP1,C,1,"{note}"\nP2,T,0,\n'
    assert read(text).sample.id.tolist() == ["P1", "P2"]


@pytest.mark.parametrize(
    "rows",
    ['P1,C,1,"big\nP2,T,,5 inch"', '"P1,C,1,\nP2",T,0,', 'P1,"C,1,\nx,y,NA,\nP3,T",0,a'],
)
def test_rows_between_two_stray_quotes_are_not_taken_for_a_note(rows):
    assert "stray" in refusal(f"id,arm,y,note\n{rows}\nP9,T,0,\n")


def test_a_file_can_be_read_whole_without_a_spec():
    table = read_whole(Source("data", gzip.compress(CGD)))
    assert (list(table.columns), len(table)) == (cgd_rows()[0], 128)
    table = read_whole(Source("data", b'Title\n"",id,arm,y\n1,a,C,1\n2,b,T,0\n'))
    assert (list(table.columns), len(table)) == (["id", "arm", "y"], 2)


def test_a_frame_always_gives_the_same_bytes():
    assert Source.from_frame(SMALL) == Source.from_frame(SMALL.copy())


def test_json_that_lost_rows_is_refused():
    assert "declares 3 records" in refusal(dataset_json(SMALL, "lines").rsplit("\n", 1)[0])


@pytest.mark.parametrize(
    "text",
    ['{"a": 1}', '[{"id": 1}]', '{"columns": 3}', '{"columns": [{"name": "id"}], "rows": [1]}'],
)
def test_json_of_another_shape_is_refused(text):
    assert "Export it" in refusal(text)


def test_a_reader_in_its_own_process_brings_back_all_that_it_found():
    loaded = read(workbook(data=[*rows_of(SMALL), ["Checked by the site"]]))
    assert loaded.sample.outcome.tolist() == [1, 0, 1]
    assert loaded.reading["data"]["sheet"] == "data"
    assert "notes" in str(loaded.warnings[0])
    assert "'z' (data.outcome)" in refusal(SMALL.to_parquet(), outcome="z")


@pytest.mark.parametrize(
    "kind", ["xlsx", "xls", "transport 8", "Parquet", "sas7bdat", "gzip", "Stata"]
)
def test_a_damaged_binary_file_is_refused(kind, tmp_path):
    sas7bdat = bytes(12) + b"\xc2\xea\x81\x60" + bytes(2000)
    content = WRITERS[kind](SMALL, tmp_path) if kind in WRITERS else sas7bdat
    assert "damaged" in refusal(content[: len(content) // 2])


def test_reading_csv_imports_nothing_heavy():
    script = (
        "import sys; from tests.data.support import read_cgd; read_cgd();"
        "print(sorted({'pandas', 'pyarrow', 'pyreadstat'} & set(sys.modules)))"
    )
    root = __file__.rsplit("tests", 1)[0]
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=root, check=True)
    assert done.stdout.strip() == b"[]"
