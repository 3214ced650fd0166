import json
import re
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.data import Source, limits
from monitor.errors import DataError
from tests.data.support import CGD, as_csv, cgd_rows, read, read_cgd, refusal, with_column

ROWS = cgd_rows()
PLAIN = as_csv(ROWS, lineterminator="\n")
SAVED = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": as_csv(ROWS, delimiter="\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + as_csv(ROWS, delimiter=";"),
    "bars": as_csv(ROWS, delimiter="|"),
    "spaces, as R writes": CGD.replace(b",", b" "),
    "padding around quotes": CGD.decode().replace(",", " , "),
    "capitals": PLAIN.upper(),
    "names as words": PLAIN.replace("rand_date", "Rand Date"),
    "titles": "CGD trial, Zürich\nExported:,1990-01-01\n\n".encode("cp1252") + CGD,
    "empty rows": PLAIN.replace("\n7,", "\n\n  \n,,,,,,,,,,,\n7,") + ",,,\n\n",
    "notes": PLAIN + "Source: data centre\n\nChecked twice, then signed\n",
    "a delimiter after each row": PLAIN.replace("\n", ",\n"),
    "a delimiter after the header only": PLAIN.replace("\n", ",\n", 1),
    "a delimiter after the data only": PLAIN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "whole numbers with a point": re.sub(r"(?m)(^|(?<=,))(\d+)(?=,)", r"\2.0", PLAIN),
    "rows and columns reversed": as_csv(row[::-1] for row in [ROWS[0], *ROWS[:0:-1]]),
    "end-of-file mark": PLAIN + "\x1a",
}


@pytest.mark.parametrize("way", SAVED)
def test_the_way_a_file_was_saved_does_not_change_the_sample(way):
    loaded = read_cgd(SAVED[way])
    assert loaded.sample.fingerprint() == read_cgd().sample.fingerprint()
    again = read_cgd(SAVED[way], reading=json.loads(json.dumps(loaded.reading)))
    assert again.sample.fingerprint() == loaded.sample.fingerprint()
    assert (again.reading, again.flow, again.warnings) == (
        loaded.reading,
        loaded.flow,
        loaded.warnings,
    )


def test_a_recorded_reading_overrides_what_detection_would_choose():
    content = "id;arm;y;d\n1;C;1.234;13/02/2020\n2;T;2.5;01/02/2020\n"
    first = read(content, "continuous", entry="d")
    assert first.sample.outcome.tolist() == [1.234, 2.5]
    content = content.replace("2.5", "2").replace("13/", "03/")
    assert "data.decimal" in refusal(content, "continuous", entry="d")
    again = read(content, "continuous", entry="d", reading=first.reading)
    assert again.sample.outcome.tolist() == [1.234, 2]
    assert str(again.sample.entry[0]) == "2020-02-03"


def test_no_row_leaves_uncounted():
    content = "Title\nid,arm,y,v\n1,C,1,a\n\n2,T,0,a\n2,T,1,b\n3,X,1,a\n4,T,,a\nSee the plan\n"
    assert read(content, where={"v": "a"}, ignore_arms=["X"]).flow == [
        ("rows read", 8),
        ("rows above the header", 1),
        ("empty rows", 1),
        ("notes below the table", 1),
        ("rows where v is not 'a'", 1),
        ("rows outside the two arms compared", 1),
        ("subjects enrolled", 3),
        ("outcome missing", 1),
        ("subjects analysed", 2),
    ]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp1252", "Placébo"), ("cp1251", "Плацебо"), ("gbk", "安慰剂"), ("cp932", "プラセボ表")],
)
def test_the_specs_own_words_reveal_a_code_page(encoding, word):
    loaded = read(f"id,arm,y\n1,{word},1\n2,T,0\n".encode(encoding), control=word)
    assert loaded.sample.arm.tolist() == [False, True]
    assert not loaded.warnings


def test_an_unknown_code_page_is_not_guessed_silently():
    content = with_column("site", ["Москва", "Омск"]).encode("cp1251")
    assert "data.encoding" in str(read(content, baseline=["site"]).warnings[0])
    named = read(content, baseline=["site"], encoding="cp1251")
    assert named.sample.baseline["site"].tolist() == ["Москва", "Омск"]


def test_one_stratum_is_not_split_by_its_encodings():
    text = with_column("site", ["Zürich", unicodedata.normalize("NFD", "Zürich"), "Z?RICH", "Bern"])
    sample = read(text.encode().replace(b"?", b"\xdc"), strata=["site"]).sample
    assert sample.stratum.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('1,C,1,"5 cm\n2,T,0,\n3,T,1,\n', "line 2"),
        ('1,C,1,ok\n2,C,1,"tall\n3,T,0,\n4,T,1,6 ft 2"\n', "line 3"),
        ("1,C,1,\n2,T,0,5,\n", "row 3: 5 fields"),
        ("1,C,1,\n2,T", "row 3: 2 fields"),
        ("1,C,1,\nSecond site\n2,T,0,\n", "row 3: 1 field"),
        ("1,C,1,\n2,,,\n", "row 3: empty"),
    ],
)
def test_broken_rows_are_refused_and_never_swallowed(rows, expected):
    assert expected in refusal("id,arm,y,note\n" + rows)


def test_a_comment_of_several_lines_is_one_value():
    assert len(read('id,arm,y,note\n1,C,1,"ill, then\nwell"\n2,T,0,\n').sample.id) == 2


def test_subjects_sorted_above_the_header_are_not_taken_for_titles():
    assert "above the header" in refusal("A1,C,1\nid,arm,y\nK1,T,0\nK2,C,1\n")


def test_a_missing_column_is_named_with_those_that_are_there():
    message = refusal("id,arms,response\n1,C,1\n")
    assert "'y' (data.outcome)" in message
    assert "Did you mean 'arms'?" in message
    assert "'response'" in message


def test_two_columns_of_one_name_are_not_chosen_between():
    assert "columns 3 and 4" in refusal("id,arm,y,y\n1,C,1,0\n")


def test_a_long_file_is_read_as_a_short_one_is():
    rows = [[f"S{i}", "CT"[i % 2], i / 8] for i in range(25_000)]
    loaded = read(as_csv([["id", "arm", "y"], *rows]), "continuous")
    assert loaded.sample.outcome.tolist() == [row[2] for row in rows]
    assert loaded.sample.id.tolist() == [row[0] for row in rows]
    twice = as_csv([["id", "arm", "y"], *rows, rows[-2]])
    assert "'S24998': rows 25000, 25002" in refusal(twice, "continuous")


@pytest.mark.parametrize(
    ("limit", "unit"),
    [("BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns"), ("LINE_BYTES", "bytes in a")],
)
def test_a_file_over_a_limit_is_refused(monkeypatch, limit, unit):
    monkeypatch.setattr(limits, limit, 11)
    with pytest.raises(DataError, match=f"limit of 11 {unit}"):
        read_cgd()


def test_a_path_that_is_no_readable_file_is_refused(tmp_path, monkeypatch):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(DataError, match="Cannot read"):
            Source.from_path(path)
    (tmp_path / "cgd.csv").write_bytes(CGD)
    assert Source.from_path(tmp_path / "cgd.csv") == Source("cgd.csv", CGD)
    monkeypatch.setattr(limits, "BYTES", 100)
    with pytest.raises(DataError, match="limit"):
        Source.from_path(tmp_path / "cgd.csv")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (b"id,arm,y\n", "no rows"),
        (b"\x1f\x8b\x08\x00", "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "format"),
        ("id,arm,y\n1,C,1\n".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_no_table_is_refused_by_cause(content, expected):
    assert expected in refusal(content)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.binary(max_size=4)), max_size=4)
)
def test_a_mangled_file_gives_a_result_or_a_printable_refusal(edits):
    content = CGD[: CGD.index(b"\n8,")]
    for start, length, put in edits:
        content = content[:start] + put + content[start + length :]
    try:
        loaded = read_cgd(content, baseline=["age"])
    except DataError as error:
        assert not re.search("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", str(error))
    else:
        assert loaded.flow[-1] == ("subjects analysed", loaded.sample.analysed.sum())
