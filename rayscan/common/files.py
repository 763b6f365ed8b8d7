"""Writing files so that a crash never leaves half of one."""

import os
import secrets
from pathlib import Path

from rayscan.common.errors import InputError


def write_whole(path: Path, content: str | bytes, *, private: bool = False) -> None:
    """Replace `path` with `content` in one step. A private file is readable by its owner alone."""
    data = content.encode() if isinstance(content, str) else content
    draft = path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}"
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handle = os.open(draft, flags, 0o600 if private else 0o666)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
