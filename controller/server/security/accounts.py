"""Accounts: a name, a role and the hash of a password, all in one file that only its owner can read."""

import fcntl
import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from controller.cell.overrides import Role
from controller.errors import BadInputError
from controller.line.model import Line
from controller.server.security.files import make_directory, owner_only, replace_file, security_dir

SHORTEST_PASSWORD = 8
_NAME = re.compile(r"\w[\w.@-]{0,63}")
_Hex = Annotated[str, Field(pattern="^([0-9a-f]{2})+$")]


class PasswordHash(BaseModel, frozen=True):
    """scrypt. Its costs are stored with it, so that they can be raised for new passwords."""

    salt: _Hex
    digest: _Hex = "00"
    n: int = 2**14
    r: int = 8
    p: int = 2

    @classmethod
    def of(cls, password: str) -> "PasswordHash":
        if len(password) < SHORTEST_PASSWORD or not password.isprintable():
            raise BadInputError(f"password: give one line of at least {SHORTEST_PASSWORD} characters.")
        blank = cls(salt=secrets.token_hex(16))
        return blank.model_copy(update={"digest": blank._hash(password.encode())})

    def matches(self, password: bytes) -> bool:
        return secrets.compare_digest(self._hash(password), self.digest)

    def _hash(self, password: bytes) -> str:
        return hashlib.scrypt(password, salt=bytes.fromhex(self.salt), n=self.n, r=self.r, p=self.p).hex()


class Account(BaseModel, frozen=True):
    role: Role
    password: PasswordHash


class _Stored(BaseModel):
    version: Literal[1] = 1
    accounts: dict[str, Account]


class Accounts:
    def __init__(self, line: Line) -> None:
        self.path = security_dir(line) / "accounts.json"

    def read(self) -> dict[str, Account]:
        with owner_only():
            if not self.path.exists():
                return {}
            try:
                return _Stored.model_validate_json(self.path.read_bytes()).accounts
            except ValidationError:
                raise BadInputError(
                    f"{self.path}: damaged, or from a later cellctl. Restore it, or delete it and add the "
                    "accounts again."
                ) from None

    def add(self, name: str, role: Role, password: str) -> None:
        if not _NAME.fullmatch(name):
            raise BadInputError(f"name {name!r}: use up to 64 letters, digits and . _ @ -.")
        account = Account(role=role, password=PasswordHash.of(password))
        with self._editing() as accounts:
            if name in accounts:
                raise BadInputError(
                    f"{name} has an account. Change it with `cellctl user password` or `role`."
                )
            accounts[name] = account

    def set_role(self, name: str, role: Role) -> None:
        with self._editing(name) as accounts:
            accounts[name] = Account(role=role, password=accounts[name].password)

    def set_password(self, name: str, password: str) -> None:
        hashed = PasswordHash.of(password)
        with self._editing(name) as accounts:
            accounts[name] = Account(role=accounts[name].role, password=hashed)

    def remove(self, name: str) -> None:
        with self._editing(name) as accounts:
            del accounts[name]

    @contextmanager
    def _editing(self, existing: str | None = None) -> Iterator[dict[str, Account]]:
        """Holds a lock meanwhile, so that of two commands at once neither loses the other's change."""
        with owner_only():
            make_directory(self.path.parent)
            directory = os.open(self.path.parent, os.O_RDONLY)
            try:
                fcntl.flock(directory, fcntl.LOCK_EX)
                accounts = self.read()
                if existing is not None and existing not in accounts:
                    raise BadInputError(f"{existing!r} has no account. `cellctl user list` shows who has.")
                yield accounts
                replace_file(self.path, _Stored(accounts=accounts).model_dump_json(indent=2).encode(), 0o600)
                os.fsync(directory)
            finally:
                os.close(directory)
