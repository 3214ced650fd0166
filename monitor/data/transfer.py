"""A transfer: several data files in a folder, in a zip, or uploaded together.

Only the files that a step uses are read. Nothing is unpacked to disk, so a name is only a name.
"""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from monitor.data import limits
from monitor.data.formats import is_workbook
from monitor.data.source import Source
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.spec.data import spelling
from monitor.text import printable

MOST_FILES = 10_000
_SHOWN = 40
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_PACKED = (".gz", ".bz2", ".xz")
_TABLES = frozenset(
    "csv tsv txt dat json ndjson dsjc xpt sas7bdat xlsx xlsm xlsb xls ods parquet "  # noqa: SIM905
    "dta sav zsav rds rda rdata".split()
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class Member:
    # Within the transfer, with "/" after each folder.
    path: str
    read: Callable[[], Source]

    @property
    def _parts(self) -> tuple[str, str]:
        """The path before its extension, and that extension, both without any ".gz"."""
        path = spelling(self.path)
        if path.endswith(_PACKED):
            path = path.rpartition(".")[0]
        extension = PurePosixPath(path).suffix
        return path.removesuffix(extension), extension[1:]

    @property
    def is_table(self) -> bool:
        """A transfer also holds programs, logs and documents, often under the same names."""
        return self._parts[1] in _TABLES or not self._parts[1]

    def is_called(self, name: str) -> bool:
        stem, extension = self._parts
        forms = [spelling(self.path), f"{stem}.{extension}", *([stem] if self.is_table else [])]
        wanted = spelling(name).replace("\\", "/")
        return any(f"/{form}".endswith(f"/{wanted}") for form in forms)


@dataclass(frozen=True)
class Transfer:
    name: str
    members: list[Member]

    @classmethod
    def of(cls, sources: Iterable[Source]) -> "Transfer":
        return cls(
            "The upload", [Member(s.name, partial(Source, s.name, s.content)) for s in sources]
        )

    @property
    def tables(self) -> list[Member]:
        return [member for member in self.members if member.is_table]

    def find(self, name: str, key: str) -> Member | None:
        """The file of this name, which the spec gives under `key`."""
        found = [member for member in self.members if member.is_called(name)]
        if len(found) > 1:
            found = [m for m in found if spelling(m.path) == spelling(name)] or found
        if len(found) > 1:
            paths = [member.path for member in found[:_SHOWN]]
            raise DataError(Notice("file_twice", transfer=self.name, files=paths, key=key))
        return found[0] if found else None

    def require(self, name: str | None, key: str) -> Member:
        """Without a name, the only table that there is."""
        tables = self.tables
        if name is None and len(tables) == 1:
            return tables[0]
        if name is not None and (found := self.find(name, key)):
            return found
        if not tables:
            raise DataError(Notice("transfer_is_empty", transfer=self.name))
        files = [member.path for member in tables[:_SHOWN]]
        if name is None:
            raise DataError(Notice("file_not_named", transfer=self.name, files=files, key=key))
        raise DataError(Notice("no_such_file", transfer=self.name, name=name, files=files, key=key))


def open_path(path: str | os.PathLike[str]) -> Source | Transfer:
    # Unlike Path.is_dir, this leaves every fault of a path for the reader to name.
    if not os.path.isdir(path):  # noqa: PTH112
        return open_source(Source.from_path(path))
    name = printable(Path(path).resolve().name)
    return Transfer(name, _bounded(name, _in_folder(Path(path))))


def open_source(source: Source) -> Source | Transfer:
    """A workbook is a zip too, and stays one file. So does a zip that cannot be listed."""
    if not source.content.startswith(_ZIP) or is_workbook(source.content):
        return source
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.content))
    except _DAMAGE:
        return source
    entries = archive.infolist()
    size = sum(entry.file_size for entry in entries)
    limits.enforce(source.name, size, limits.UNPACKED_BYTES, "bytes once unpacked")
    paths = ((printable(entry.filename.replace("\\", "/")), entry) for entry in entries)
    members = (
        Member(path, partial(_unpack, source.name, archive, entry, path))
        for path, entry in paths
        if not path.endswith("/") and not any(map(_is_litter, path.split("/")))
    )
    return Transfer(source.name, _bounded(source.name, members))


def _is_litter(name: str) -> bool:
    """What operating systems and spreadsheets leave beside a file."""
    return name not in (".", "..") and name.startswith((".", "~$", "__MACOSX"))


def _bounded(name: str, members: Iterable[Member]) -> list[Member]:
    found = []
    for member in members:
        found.append(member)
        if len(found) > MOST_FILES:
            raise DataError(Notice("too_many_files", transfer=name, most=MOST_FILES))
    return sorted(found, key=lambda member: member.path)


def _in_folder(folder: Path) -> Iterator[Member]:
    def unlisted(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise DataError(Notice("folder_unread", folder=str(folder), cause=error.strerror))

    for place, folders, names in os.walk(folder, onerror=unlisted):
        folders[:] = [name for name in folders if not _is_litter(name)]
        for path in (Path(place, name) for name in names if not _is_litter(name)):
            if os.path.isfile(path):  # noqa: PTH113
                within = printable(path.relative_to(folder).as_posix())
                yield Member(within, partial(Source.from_path, path))


def _unpack(transfer: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: str) -> Source:
    limits.enforce(path, entry.file_size, limits.BYTES, "bytes")
    if entry.flag_bits & 1:
        raise DataError(Notice("zip_has_password", transfer=transfer))
    # Python unpacks the other methods without a bound, whatever size the zip declares.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise DataError(Notice("zip_method", transfer=transfer, file=path))
    try:
        with archive.open(entry) as file:
            content = file.read(entry.file_size + 1)
    except _DAMAGE:
        raise DataError(Notice("zip_damaged", transfer=transfer, file=path)) from None
    return Source(path.rpartition("/")[2], content)
