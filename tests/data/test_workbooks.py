import io

import openpyxl
import pytest
from xlwt.CompoundDoc import XlsDoc

from monitor import Trial, lock
from monitor.data.formats import is_workbook
from monitor.data.formats.workbooks import xlsx as xlsx_marks
from monitor.revision import as_formerly
from monitor.trial.record import errata
from tests import corpus
from tests.data.support import cgd_rows, read, refusal
from tests.data.test_formats import workbook
from tests.data.workbooks import ERROR, FORMULA, edited, ods, xls, xlsb, xlsx, zipped
from tests.support import CGD_SPEC, run

pytestmark = pytest.mark.usefixtures("in_process")
every_kind = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])
HEADER = ["id", "arm", "y", "visit"]
ROWS = [HEADER, ["a", "C", 1, "end"], ["b", "T", 0, "end"], ["c", "T", 1, "end"]]


def changed(**cells):
    """ROWS with other values in cells such as C2."""
    rows = [list(row) for row in ROWS]
    for place, value in cells.items():
        rows[int(place[1]) - 1][ord(place[0]) - ord("A")] = value
    return rows


def with_sheets(content, change):
    book, file = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    change(book)
    book.save(file)
    return file.getvalue()


@every_kind
def test_a_plain_sheet_is_read_without_a_word(write):
    loaded = read(write(ROWS))
    assert (loaded.sample.outcome.tolist(), loaded.warnings) == ([1, 0, 1], [])


@every_kind
def test_a_hidden_sheet_is_read_only_by_name(write):
    content = write(ROWS, hidden=True)
    assert "'data', is hidden" in refusal(content)
    assert [notice.code for notice in read(content, sheet="data").warnings] == ["hidden_sheet_read"]


def test_a_hidden_copy_gives_way_to_the_sheet_on_view():
    both = workbook(old=ROWS[:3], new=ROWS)
    loaded = read(with_sheets(both, lambda book: setattr(book["old"], "sheet_state", "hidden")))
    assert len(loaded.sample.id) == 3
    assert "'new' was read, and not 'old'" in str(loaded.warnings[0])
    again = read(both, reading=loaded.reading)
    assert again.warnings == loaded.warnings


def test_a_sheet_is_not_chosen_for_having_more_optional_columns():
    every = [[row[0], row[2]] for row in ROWS]
    assert "sheets 'some', 'all'" in refusal(workbook(all=every, some=ROWS[:2]), blind=True)


def test_a_missing_column_is_said_of_a_sheet():
    assert "Sheet 'data' was read" in refusal(xlsx(ROWS), outcome="z")


@every_kind
def test_an_uncalculated_formula_is_refused_in_a_column_that_is_used(write):
    content = write(changed(D3=FORMULA))
    assert "never calculated" in (message := refusal(content, where={"visit": "end"}))
    assert message.endswith("row 3")
    assert len(read(content).sample.id) == 3


@pytest.mark.parametrize(
    "cell",
    [
        b'<c r="C3"><f>1+0</f><v>0</v></c>',
        b'<c r="C3"><f t="shared" si="0"/></c>',
        b'<c t="str" r="C3"><f>1+0</f><v></v></c>',
        b"<c><f>1+0</f></c>",
    ],
)
def test_an_uncalculated_formula_is_known_however_it_is_stored(cell):
    content = edited(xlsx(changed(C3=7)), b'<c r="C3" t="n"><v>7</v></c>', cell)
    assert "never calculated" in refusal(content)


def test_a_calculated_zero_is_read():
    zero = edited(xlsx(changed(C3=7)), b"<v>7</v>", b"<f>1-1</f><v>0</v>")
    calculated = read(edited(zero, b'fullCalcOnLoad="1"', b""))
    beside_others = read(edited(zero, b"<v>1</v>", b"<f>2-1</f><v>1</v>"))
    assert calculated.sample.outcome.tolist() == beside_others.sample.outcome.tolist() == [1, 0, 1]
    assert calculated.warnings == []
    assert [notice.code for notice in beside_others.warnings] == ["formulas_may_be_stale"]


@every_kind
def test_an_error_is_not_a_missing_value(write):
    assert "row 3: '#DIV/0!'" in refusal(write(changed(C3=ERROR)), "continuous")


@every_kind
def test_a_cell_merged_down_holds_for_each_row(write):
    rows = [[], *([None, *row] for row in changed(D3=None, D4=None))]
    loaded = read(write(rows, [(2, 4, 4, 4)]), where={"visit": "end"})
    assert loaded.sample.id.tolist() == ["a", "b", "c"]
    assert "'visit': a merged cell" in str(loaded.warnings[0])


@every_kind
def test_a_cell_merged_across_is_refused_unless_it_is_a_note(write):
    assert "merged" in refusal(write(changed(D3=None), [(2, 2, 2, 3)]), where={"visit": "end"})
    assert len(read(write([*ROWS, ["Checked by us", None]], [(4, 4, 0, 3)])).sample.id) == 3


def test_merged_arms_tell_a_blind_reader_nothing():
    rows = [*ROWS, ["d", "T", 0, "end"]]
    one, other = (read(xlsx(rows, [(top, 4, 1, 1)]), blind=True) for top in (2, 3))
    assert (one.warnings, one.flow) == (other.warnings, other.flow)


def test_an_error_in_xls_was_formerly_missing():
    (erratum,) = (one for one in errata.since(0).values() if "#DIV/0!" in one.fault)
    with as_formerly(erratum.former):
        assert read(xls(changed(C3=ERROR)), "continuous").sample.analysed.tolist() == [1, 0, 1]


def test_a_record_of_two_rows_is_one_record():
    rows = changed(A3=None, B3=None, C3=None)
    content = xlsx(rows, [(1, 2, column, column) for column in range(3)])
    assert read(content).sample.id.tolist() == ["a", "c"]


@pytest.mark.parametrize("value", [None, "", " "])
def test_far_off_empty_cells_are_not_held(value, monkeypatch):
    def add(book):
        book["data"]["Z1048576"] = value
        book["data"]["Z1048576"].number_format = book["data"]["XFD1"].number_format = "0.0"

    monkeypatch.setattr("monitor.data.limits.CELLS", 16)
    assert read(with_sheets(xlsx(ROWS), add)).flow[0] == ("rows read", 3)


def test_trimming_keeps_every_value(monkeypatch):
    monkeypatch.setattr(xlsx_marks, "_SMALL", 0)
    content = xlsx([*ROWS[:3], *[[]] * 99, ROWS[3], *[[]] * 99, [" "]])
    assert read(content).sample.id.tolist() == ["a", "b", "c"]


@pytest.mark.parametrize("chunk", [7, 61, 200, 1000])
def test_dropping_styled_cells_keeps_every_value_in_its_place(chunk, monkeypatch):
    def style(book):
        for row in book["data"]["A1:F40"]:
            for cell in row:
                cell.number_format = "0.0"

    monkeypatch.setattr(xlsx_marks, "_CHUNK", chunk)
    content = with_sheets(xlsx([*changed(C3=None), [], [], ["d", "C", "?"]]), style)
    assert "row 7: '?'" in refusal(content, "continuous")
    outcome = read(content, "continuous", missing=["?"]).sample.outcome
    assert str(outcome.tolist()) == "[1.0, nan, 1.0, nan]"


def test_a_password_is_named():
    def container(stream):
        file = io.BytesIO()
        XlsDoc().save(file, stream)
        return file.getvalue()

    def entry(name):
        return name.encode("utf-16-le").ljust(64, b"\0") + bytes([2 * len(name) + 2])

    locked = [
        container(b"\x09\x08\x02\x00\x00\x06" + b"\x2f\x00\x02\x00\x01\x00"),
        container(bytes(8)).replace(entry("Workbook"), entry("EncryptedPackage")),
        edited(ods(ROWS), b"<manifest>", b"<manifest><encryption-data/>"),
    ]
    assert all("with a password" in refusal(content) for content in locked)


def test_a_workbook_is_told_from_a_zip_of_files():
    assert all(is_workbook(write(ROWS)) for write in (xlsx, xlsb, ods))
    assert not any(map(is_workbook, [zipped({"adsl.xlsx": xlsx(ROWS)}), b"PK\x03\x04"]))


def test_check_and_look_name_the_sheet(tmp_path):
    file, trial = tmp_path / "cgd.xlsx", tmp_path / "cgd.trial"
    file.write_bytes(workbook(July=cgd_rows()))
    lock(CGD_SPEC, trial)
    for command in ("check", "look"):
        assert "sheet 'July'" in run(command, trial, file, "--cutoff", "1989-07-15").out


@pytest.mark.parametrize(
    ("name", "fault", "field", "corrected"),
    [
        ("hidden-old-sheet", "hidden sheet", "refused", None),
        ("formula-stored-as-zero", "never calculated", "refused", None),
        # R's t.test on all 24 subjects, as a normal quantile.
        ("merged-cells", "merged cell", "z", 1.9489309857),
    ],
)
def test_an_earlier_misreading_is_listed(name, fault, field, corrected, tmp_path):
    found = Trial(corpus.unpack(f"format-1/awkward-xlsx-{name}", tmp_path)).verify()
    (erratum,) = (one for one in found.errata if fault in one.fault)
    values = {value.field: value.corrected for value in erratum.values}
    assert found.ok
    assert values[field] == pytest.approx(corrected) if corrected else values[field]
