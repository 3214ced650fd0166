"""From bytes to text, when a file does not say how."""

from monitor.data.column import Column
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.spec.data import listed
from monitor.text import marked_encoding

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "big5")
# The "surrogateescape" error handler keeps a byte b that is not UTF-8 as the character DC00 + b.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}


def text_encoding(request: Request) -> str:
    content = request.source.content
    return marked_encoding(content) or named_encoding(request, content)


def named_encoding(request: Request, content: bytes) -> str:
    """UTF-8, or the spec's encoding, or the one in which the text holds the spec's own words."""
    if _is_utf8(content) and not content.isascii():
        # Chance almost never makes valid UTF-8, and an export's encoding may change between looks.
        return "utf-8"
    if request.options.encoding:
        return request.options.encoding
    filters = [label for labels in request.options.where.values() for label in listed(labels)]
    words = [str(word) for word in (*request.wanted, *request.arms, *filters)]
    foreign = [word for word in words if not word.isascii()]
    return max(("utf-8", *_CODE_PAGES), key=lambda page: _found(foreign, page, content))


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _found(words: list[str], encoding: str, content: bytes) -> int:
    found = 0
    for word in words:
        try:
            found += word.encode(encoding) in content
        except UnicodeEncodeError:
            continue
    return found


def western(text: str) -> str:
    """Text with its undecoded bytes read as Windows-1252, which keeps distinct values distinct."""
    return text if text.isascii() else text.translate(_WESTERN)


def mend(table: DataTable) -> DataTable:
    """Read undecoded bytes as Windows-1252, and say so if they are in a column that is used."""
    arms = {str(arm) for arm in table.request.arms}
    # A recorded reading lists the columns in another order, which the warnings must not follow.
    for name, column in sorted(table.columns.items()):
        cells = [western(cell) if isinstance(cell, str) else cell for cell in column.cells]
        if cells == column.cells:
            continue
        table.columns[name] = Column(cells, column.codes)
        changed = {str(new) for new, old in zip(cells, column.cells, strict=True) if new != old}
        if changed - arms:
            table.warn(
                Notice(
                    "read_as_windows_1252",
                    file=table.file,
                    column=name,
                    encoding=table.request.reading["encoding"],
                    example=min(changed - arms),
                    key=table.key("encoding"),
                )
            )
    return table
