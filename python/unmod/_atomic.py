"""Writes a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name beside ``path``, which takes its place only if all goes well."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    temporary = target.with_name(f".unmod-{secrets.token_hex(6)}.part{Path(path).suffix.lower()}")
    try:
        try:
            # What replaces a private file is private from its first byte.
            temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        _take_over_access(target, temporary)
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _take_over_access(old: Path, new: Path) -> None:
    """Its owner and group, where that is allowed, and its mode. Some file systems have neither."""
    with contextlib.suppress(OSError):
        status = old.stat()
        for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():
            with contextlib.suppress(OSError):
                os.chown(new, owner, status.st_gid)
        new.chmod(status.st_mode & 0o777)


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, whatever separator it splits on."""
    plain = "".join(c if c.isprintable() and c not in ',;"' else " " for c in text).strip()
    return f"'{plain}" if plain.startswith(("=", "+", "-", "@")) else plain
