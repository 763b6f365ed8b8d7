"""Reading text as people save it. Every file that a user may have edited is decoded here."""

import codecs
import locale
import re
import stat
from pathlib import Path

from rayscan.common.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content. A pipe is read too, and no further than the limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder; name a file in it")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    raise InputError(f"{path}: is larger than the limit of {max_bytes / 2**20:g} MB")


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file that a user saved, with no byte-order mark and with "\\n" between its lines."""
    data = read_bytes(path, max_bytes)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def decode(data: bytes, declared: str | None = None) -> str:
    """Unicode in any of its forms; or else the `declared` code page, this computer's, or Windows-1252.

    The bytes outrank the declaration, because editors change the one and leave the other.
    """
    for encoding in _encodings(data, declared):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        text = text.replace("\ufeff", "").rstrip("\0\x1a")  # joined files have several marks; DOS ends in ^Z
        if "\0" not in text:
            return re.sub(r"\r{1,2}\n|\r", "\n", text)
    raise InputError("is not text, or is cut short; save it again as UTF-8")


def _encodings(data: bytes, declared: str | None) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:512:2], data[1:512:2]
    if odd.count(0) > len(odd) / 2:
        return ["utf-16-le"]
    if even.count(0) > len(even) / 2:
        return ["utf-16-be"]
    narrow = [declared] if declared and not declared.lower().startswith(("utf", "ucs")) else []
    return ["utf-8", *narrow, locale.getencoding(), "cp1252", "latin-1"]


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a terminal or an XML parser would act on."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
