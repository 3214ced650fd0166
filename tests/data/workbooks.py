"""One sheet in each kind of workbook. No library writes xlsb, so it and ods are built by hand."""

import io
import struct
import zipfile

import openpyxl
import xlwt

# As cells. A formula is one that its writer could not calculate.
FORMULA, ERROR = "=1+0", "#DIV/0!"


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(content, old, new):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    return zipped({name: part.replace(old, new) for name, part in parts.items()})


def _cells(rows):
    return [(i, j, v) for i, row in enumerate(rows) for j, v in enumerate(row) if v is not None]


def xlsx(rows, merged=(), hidden=False):
    """Each merged cell is its first and last row, and first and last column, counted from 0."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("data")
    sheet.sheet_state = "hidden" if hidden else "visible"
    for i, j, value in _cells(rows):
        sheet.cell(i + 1, j + 1, value)
    for top, bottom, left, right in merged:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(file)
    return file.getvalue()


def xls(rows, merged=(), hidden=False):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("cover")
    sheet = book.add_sheet("data")
    sheet.visibility = int(hidden)
    for i, j, value in _cells(rows):
        if value == ERROR:
            sheet.row(i).set_cell_error(j, ERROR)
        else:
            sheet.write(i, j, xlwt.Formula(value[1:]) if value == FORMULA else value)
    for span in merged:
        sheet.merge(*span)
    book.save(file)
    return file.getvalue()


def xlsb(rows, merged=(), hidden=False):
    def record(kind, body=b""):
        start = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return start + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(j, value):
        place = struct.pack("<II", j, 0)
        if value in (FORMULA, ERROR):
            return record(9, place + bytes(18)) if value == FORMULA else record(3, place + b"\x07")
        if isinstance(value, str):
            return record(6, place + text(value))
        return record(5, place + struct.pack("<d", value))

    def sheet(rows, merged):
        body = b"".join(
            record(0, struct.pack("<I13x", i)) + b"".join(cell(j, v) for _, j, v in _cells([row]))
            for i, row in enumerate(rows)
        )
        spans = b"".join(record(176, struct.pack("<4I", *span)) for span in merged)
        return record(129) + record(148, bytes(16)) + record(145) + body + record(146) + spans

    states = {"cover": 0, "data": hidden}
    names = (record(156, struct.pack("<II", s, 1) + text(n) + text(n)) for n, s in states.items())
    links = "".join(f'<Relationship Id="{n}" Target="worksheets/{n}.bin"/>' for n in states)
    calculate_on_load = record(157, bytes(24) + b"\x01\x00")
    return zipped(
        {
            "xl/workbook.bin": b"".join(names) + record(144) + calculate_on_load + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/worksheets/cover.bin": sheet([], ()),
            "xl/worksheets/data.bin": sheet(rows, merged),
        }
    )


def ods(rows, merged=(), hidden=False):
    spans = {
        (top, left): f'table:number-rows-spanned="{bottom - top + 1}" '
        f'table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }

    def cell(i, j, value):
        about = {
            None: "",
            FORMULA: 'table:formula="of:=1+0"',
            ERROR: 'table:formula="of:=1/0" office:value-type="string" office:string-value="" '
            'calcext:value-type="error"',
        }.get(value, 'office:value-type="string"')
        text = "" if value in (None, FORMULA) else f"<text:p>{value}</text:p>"
        return f"<table:table-cell {about} {spans.get((i, j), '')}>{text}</table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(cell(i, *c) for c in enumerate(row))}</table:table-row>"
        for i, row in enumerate(rows)
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    content = f"""<office:document-content {spaces}
        xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0">
        <office:automatic-styles><style:style style:name="s" style:family="table">
        <style:table-properties table:display="{str(not hidden).lower()}"/>
        </style:style></office:automatic-styles>
        <office:body><office:spreadsheet><table:table table:name="cover"></table:table>
        <table:table table:name="data" table:style-name="s">{body}
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell
        table:number-columns-repeated="1024"/></table:table-row>
        </table:table></office:spreadsheet></office:body></office:document-content>"""
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest></manifest>",
            "content.xml": content,
        }
    )
