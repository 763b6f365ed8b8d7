"""Reading text as people save it."""

from pathlib import Path

from rayscan.common.errors import InputError


def read_text(path: Path) -> str:
    """The text of a file that a user saved."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not UTF-8 text") from error
