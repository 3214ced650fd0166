"""The stored schemas of the entries that hold no statistics."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from monitor.record import Record

Meaning: TypeAlias = Literal["author", "review", "approval"]
Digest: TypeAlias = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class ArchivedFile(Record):
    name: str
    sha256: Digest


class AccountBody(Record):
    action: Literal["add", "password", "reset", "unlock", "disable"]
    name: str
    # Of a new account.
    full_name: str | None = None
    role: str | None = None
    # Of a new key, whose private half is archived under its owner's password.
    public_key: str | None = None
    files: dict[Literal["key"], ArchivedFile] = Field({})


class SignInBody(Record):
    # None for a failure under a name that has no account.
    name: str | None


class SignatureBody(Record):
    entry: int
    hash: str
    meaning: Meaning
    name: str
    full_name: str
    role: str
    time: str
    public_key: str
    signature: str


class ViewBody(Record):
    """A closed page that was shown, or a file that was exported."""

    what: str


class RefusalBody(Record):
    step: str
    cause: str
    cutoff: str | None
    # The SHA-256 of each file, which is not kept.
    offered: dict[str, str]
