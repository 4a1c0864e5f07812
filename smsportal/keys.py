"""Key files in the data folder, made on first use and readable by their owner alone."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cryptography.fernet import Fernet

SECRET, CREDENTIALS = "secret.key", "credentials.key"


def new_secret_key() -> str:
    return secrets.token_urlsafe(48)


def new_credentials_key() -> str:
    return Fernet.generate_key().decode()


def read(path: Path, generate: Callable[[], str]) -> list[str]:
    """One key a line."""
    if not path.exists():
        # A link fails if the name exists, so processes that start together agree on one key.
        with suppress(FileExistsError):
            _put(path, [generate()], os.link)
    return path.read_text().split()


def write(path: Path, keys: list[str]) -> None:
    _put(path, keys, os.replace)


def _put(path: Path, keys: list[str], place: Callable[[str, Path], None]) -> None:
    descriptor, name = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write("\n".join(keys) + "\n")
            file.flush()
            os.fsync(descriptor)
        place(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
