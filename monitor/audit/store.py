"""The SQLite file that holds a trial. Every change is one transaction, and only appends.

Format 2 adds a table for the entries' closed parts. A file of format 1 gains it with its next
entry, and none of its rows changes.

The format has room for sealing. A closed part may be stored encrypted, with `key` naming its key,
since its hash is of the plain text. An entry of a later version must then say that the trial is
sealed. A file's `sha256` is only its address, and can be keyed.
"""

import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from monitor.audit.bodies import ArchivedFile
from monitor.audit.chain import VERSION, Entry, sha256
from monitor.errors import DamagedTrial, TrialFileError
from monitor.notice import Notice

FORMAT = 2
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
_APPLICATION_ID = int.from_bytes(b"TMON")
_WAIT_SECONDS = 120
# Each with the format that brought it.
_TABLES = {
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, time TEXT NOT NULL, actor TEXT NOT NULL, "
    "kind TEXT NOT NULL, previous TEXT NOT NULL, body_hash TEXT NOT NULL, hash TEXT NOT NULL, "
    "salt TEXT NOT NULL, body TEXT NOT NULL)": 1,
    "CREATE TABLE files (sha256 TEXT NOT NULL, part INTEGER NOT NULL, content BLOB NOT NULL, "
    "PRIMARY KEY (sha256, part))": 1,
    "CREATE TABLE closed (number INTEGER PRIMARY KEY, key TEXT, content BLOB NOT NULL)": 2,
}
# Files are kept in parts, as SQLite holds at most 1 GB in a row.
_PART_BYTES = 2**24


def now() -> str:
    return datetime.now(UTC).strftime(TIME_FORMAT)


def _upgrade(connection: sqlite3.Connection, found: int) -> None:
    for table, since in _TABLES.items():
        if since > found:
            connection.execute(table)
    connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {FORMAT}")


class Transaction:
    """The file as it stood at one moment, not yet checked. While writing, no one else can add."""

    def __init__(self, connection: sqlite3.Connection, file_format: int) -> None:
        self._connection, self.format, self.time = connection, file_format, now()
        parts = connection.execute("SELECT * FROM closed").fetchall() if file_format > 1 else []
        closed = {number: content for number, key, content in parts if key is None}
        self.sealed = {number for number, key, _ in parts if key is not None}
        rows = connection.execute("SELECT * FROM entries ORDER BY number")
        self.entries = [Entry(*row, closed.pop(row[0], None)) for row in rows]  # type: ignore[call-arg]
        # What is left when entries are cut from the end.
        self.stray_parts = bool(closed)
        self.archived = {digest for (digest,) in connection.execute("SELECT sha256 FROM files")}
        self.sound = connection.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)

    def append(
        self,
        actor: str,
        kind: str,
        body: Mapping[str, Any],
        closed: Mapping[str, Any] | None = None,
    ) -> Entry:
        if self.format < FORMAT:
            _upgrade(self._connection, self.format)
            self.format = FORMAT
        last = self.entries[-1] if self.entries else None
        entry = Entry.following(last, self.time, actor, kind, {**body, "version": VERSION}, closed)
        *row, part = astuple(entry)
        self._connection.execute("INSERT INTO entries VALUES (?,?,?,?,?,?,?,?,?)", row)
        if part is not None:
            self._connection.execute("INSERT INTO closed VALUES (?,NULL,?)", (entry.number, part))
        self.entries.append(entry)
        return entry

    def archive(self, name: str, content: bytes) -> ArchivedFile:
        """Keep a file's bytes, and return what the entry's `files` must hold for it."""
        digest = sha256(content)
        for part, start in enumerate(range(0, len(content) or 1, _PART_BYTES)):
            row = digest, part, content[start : start + _PART_BYTES]
            self._connection.execute("INSERT OR IGNORE INTO files VALUES (?,?,?)", row)
        self.archived.add(digest)
        return ArchivedFile(name=name, sha256=digest)

    def holds(self, digest: str) -> bool:
        found = hashlib.sha256()
        for part in self._parts(digest):
            found.update(part)
        return found.hexdigest() == digest and digest in self.archived

    def file(self, archived: ArchivedFile) -> bytes:
        content = b"".join(self._parts(archived.sha256))
        if sha256(content) != archived.sha256:
            raise DamagedTrial(Notice("file_changed_meanwhile"))
        return content

    def _parts(self, digest: str) -> Iterator[bytes]:
        query = "SELECT CAST(content AS BLOB) FROM files WHERE sha256 = ? ORDER BY part"
        return (part or b"" for (part,) in self._connection.execute(query, (digest,)))


class TrialFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def create(self, actor: str, kind: str, body: Mapping[str, Any]) -> Entry:
        """Build the file under another name, so that it appears whole or not at all."""
        with self._explained():
            if os.path.lexists(self.path):
                raise FileExistsError
            handle, draft = tempfile.mkstemp(prefix=".locking-", dir=self.path.parent)  # mode 0600
            os.close(handle)
            try:
                with closing(_connect(Path(draft))) as connection:
                    connection.execute("BEGIN IMMEDIATE")
                    _upgrade(connection, 0)
                    entry = Transaction(connection, FORMAT).append(actor, kind, body)
                    connection.execute("COMMIT")
                _publish(Path(draft), self.path)
            finally:
                Path(draft).unlink(missing_ok=True)
        return entry

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """No lock is held once the entries are read, so a verification keeps no writer waiting.

        Archived files never change, so reading them later is safe.
        """
        with self._begun("BEGIN") as connection:
            transaction = Transaction(connection, self._format(connection))
            connection.execute("COMMIT")
            yield transaction

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """What is appended is on the disk when the block ends, or else none of it is."""
        with self._begun("BEGIN IMMEDIATE") as connection:
            yield Transaction(connection, self._format(connection))
            connection.execute("COMMIT")

    @contextmanager
    def _begun(self, how: str) -> Iterator[sqlite3.Connection]:
        with self._explained():
            if not self.path.is_file():
                raise TrialFileError(Notice("no_trial_file", path=str(self.path)))
            with closing(_connect(self.path)) as connection:
                connection.execute(how)
                yield connection

    def _format(self, connection: sqlite3.Connection) -> int:
        """The tables tell it. SQLite's own tools add statistics and indexes, and a dump that is
        restored has lost the header's numbers: none of that alters a trial."""
        path = str(self.path)
        application, stated, page_size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_size")
        )
        # Renaming a table leaves its name in quotation marks.
        schema = connection.execute(
            "SELECT type, replace(sql, char(34), '') FROM sqlite_master"
        ).fetchall()
        present = [since for table, since in _TABLES.items() if ("table", table) in schema]
        if application != _APPLICATION_ID and not present:
            raise TrialFileError(Notice("not_a_trial", path=path))
        if stated > FORMAT:
            raise TrialFileError(Notice("format_too_new", path=path, found=stated, ours=FORMAT))
        found = max([1, stated, *present])
        needed = [since for since in _TABLES.values() if since <= found]
        if present != needed or any(kind == "trigger" for kind, _ in schema):
            raise DamagedTrial(Notice("tables_altered", path=path))
        if self.path.stat().st_size % page_size:  # SQLite would read the lost bytes as zeros
            raise DamagedTrial(Notice("file_corrupt"))
        return found

    def _is_marked(self) -> bool:
        """Whether its header has our application id, even if SQLite cannot read the file."""
        with self.path.open("rb") as file:
            return int.from_bytes(file.read(72)[68:]) == _APPLICATION_ID

    @contextmanager
    def _explained(self) -> Iterator[None]:
        path = str(self.path)
        try:
            yield
        except FileExistsError:
            raise TrialFileError(Notice("trial_exists", path=path)) from None
        except OSError as error:
            raise TrialFileError(f"Cannot use {path}: {error.strerror}.") from None
        except (sqlite3.Error, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB or (code not in _CAUSES and not self._is_marked()):
                raise TrialFileError(Notice("not_a_trial", path=path)) from None
            if code not in _CAUSES:
                raise DamagedTrial(Notice("file_corrupt")) from None
            raise TrialFileError(f"Nothing was recorded in {path}: {_CAUSES[code]}.") from None


_NO_ACCESS = "the file or its folder is read-only or closed to you. Check their permissions"
_CAUSES = {
    sqlite3.SQLITE_BUSY: "another program is holding it. Try again when that has finished",
    sqlite3.SQLITE_NOMEM: "the computer ran out of memory. Free some and try again",
    sqlite3.SQLITE_FULL: "the disk is full. Free some space and try again",
    sqlite3.SQLITE_IOERR: "the disk failed or is full. Check it and try again",
    sqlite3.SQLITE_READONLY: _NO_ACCESS,
    sqlite3.SQLITE_CANTOPEN: _NO_ACCESS,
    sqlite3.SQLITE_PERM: _NO_ACCESS,
}


def _connect(path: Path) -> sqlite3.Connection:
    # Even a reader asks for write access, to roll back what a killed writer left half done.
    # The empty authority in the URI lets a Windows network path through.
    address = path.absolute().as_uri().removeprefix("file://")
    address = address if address.startswith("/") else f"//{address}"
    connection = sqlite3.connect(
        f"file://{address}?mode=rw", uri=True, timeout=_WAIT_SECONDS, isolation_level=None
    )
    try:
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA trusted_schema = OFF")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _publish(draft: Path, path: Path) -> None:
    """Give the draft its name, failing if that name has been taken meanwhile."""
    try:
        path.hardlink_to(draft)
    except FileExistsError:
        raise
    except (OSError, NotImplementedError):  # a file system without hard links
        path.touch(0o600, exist_ok=False)
        draft.replace(path)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
