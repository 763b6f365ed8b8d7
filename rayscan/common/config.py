"""What the fleet file and an agent's configuration share: checked TOML tables, keys and addresses.

No error quotes a value, since a value in the wrong place may be a key.
"""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from rayscan.common.errors import InputError
from rayscan.common.link.address import (
    DEFAULT_BAUD,
    DEFAULT_BYTES_PER_S,
    DEFAULT_PORT,
    Address,
    Member,
    NetworkAddress,
    RadioAddress,
)
from rayscan.common.link.frames import KEY_BYTES, MAX_UAV
from rayscan.common.link.names import ip_version
from rayscan.common.text import read_text

FORMAT = 1
BAUD_RANGE = (1200, 4_000_000)
MEMBER_SETTINGS = ("uav", "key", "link", "host", "port", "images_port", "device", "baud", "bytes_per_s")

_OTHER_LINKS_SETTINGS = {"zmq": ("device", "baud", "bytes_per_s"), "radio": ("host", "port", "images_port")}
_KEY_LIKE = re.compile(r"[0-9a-fA-F]{16,}")
_MAX_FILE_BYTES = 2**20
_BITS_PER_BYTE = 10  # on a serial line
_PLAIN_TYPE = str.maketrans("\u201c\u201d\u201e\u2018\u2019\xa0\u202f\u3000", '"""\'\'   ', "\u200b")
_SETTING_WITHOUT_EQUALS = r"""[a-z_]+[ \t:]+\S+$|\w+[ \t:]+[0-9"']\S*$"""
_TITLE = re.compile(rf"\A(\s*)(?!{_SETTING_WITHOUT_EQUALS})(?=\w[^=\n]*$)", re.MULTILINE)
_Value = TypeVar("_Value")


class Table:
    """A TOML table, and where it stands for the sake of errors. Its names are read in any case."""

    def __init__(self, values: Mapping[str, Any], where: str) -> None:
        self.values: dict[str, Any] = {}
        self.where = where
        for name, value in values.items():
            if name.lower() in self.values:
                raise self.error(f"{name.lower()!r} is given twice, in different cases: write it one way")
            self.values[name.lower()] = value

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {_KEY_LIKE.sub('…', problem)}")

    def allow_only(self, *names: str) -> None:
        for name in self.values:
            if name not in names:
                close = difflib.get_close_matches(name, names, n=1)
                remedy = f"did you mean {close[0]}?" if close else f"the settings are {', '.join(names)}"
                raise self.error(f"unknown setting {name!r}: {remedy}")

    def get(self, name: str, kind: type[_Value], wanted: str, default: _Value | None = None) -> _Value:
        value = self.values.get(name, default)
        if value is None:
            raise self.error(f"{name} is missing: add it, as {wanted}")
        if type(value) is not kind:
            raise self.error(f"{name} must be {wanted}")
        return value

    def text(self, name: str, default: str | None = None) -> str:
        value = self.get(name, str, "text in quotes", default).strip()
        if not value:
            raise self.error(f"{name} is empty: fill it in")
        if not value.isprintable():
            raise self.error(f"{name} must be one line of text (write a path with \\ in 'single quotes')")
        return value

    def whole(self, name: str, least: int, most: int, default: int | None = None) -> int:
        wanted = f"a whole number from {least} to {most}"
        given = str(self.values.get(name)).strip()
        digits = re.fullmatch(r"([0-9]{1,9})(\.0)?", given)  # in quotes, or as a program wrote it
        value = int(digits[1]) if digits else self.get(name, int, wanted, default)
        if not least <= value <= most:
            raise self.error(f"{name} must be {wanted}")
        return value


def read_table(path: Path) -> Table:
    return parse_table(read_text(path, _MAX_FILE_BYTES), str(path))


def parse_table(text: str, where: str) -> Table:
    """A file's top table, once its format is known to be one that we read."""
    try:
        values = _parse_toml(text)
    except (ValueError, RecursionError) as error:
        remedy = "; write a path with \\ in 'single quotes'" if re.search(r"\\|hex", str(error)) else ""
        raise Table({}, where).error(f"is not valid TOML: {error}{remedy}") from None
    table = Table(values, where)
    if "format" not in table.values:
        raise table.error(f"has no line `format = {FORMAT}`: `rayscan init` writes such files")
    found = table.whole("format", 1, 1_000_000)
    if found > FORMAT:
        raise table.error(f"has format {found}, and this rayscan reads format {FORMAT}: upgrade rayscan")
    return table


def _parse_toml(text: str) -> dict[str, Any]:
    """Valid TOML is taken as it is. Otherwise a title, and a word processor's quotes and spaces, may go."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_TITLE.sub(r"\1# ", text.translate(_PLAIN_TYPE)))


def read_member(table: Table, default_host: str | None = None) -> Member:
    return Member(table.whole("uav", 1, MAX_UAV), _read_key(table), _read_address(table, default_host))


def _read_key(table: Table) -> bytes:
    digits = table.text("key")
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", digits):
        raise table.error(f"key must be {2 * KEY_BYTES} hexadecimal digits: `rayscan init` makes keys")
    return bytes.fromhex(digits)


def _read_address(table: Table, default_host: str | None) -> Address:
    link = table.text("link", "zmq").lower()
    if link not in _OTHER_LINKS_SETTINGS:
        raise table.error('link must be "zmq" or "radio"')
    for name in _OTHER_LINKS_SETTINGS[link]:
        if name in table.values:
            raise table.error(f'{name} does not go with link = "{link}": remove it, or change the link')
    if link == "radio":
        return _read_radio(table)
    host, port = table.text("host", default_host), table.whole("port", 1, 65534, DEFAULT_PORT)
    if not _is_host(host):
        raise table.error("host must be a name or an IP address alone, with no tcp:// and no port")
    images_port = table.whole("images_port", 1, 65535, port + 1)
    if images_port == port:
        raise table.error("images_port must differ from port")
    return NetworkAddress(host, port, images_port)


def _read_radio(table: Table) -> RadioAddress:
    baud = table.whole("baud", *BAUD_RANGE, DEFAULT_BAUD)
    bytes_per_s = table.whole("bytes_per_s", 100, 10**6, DEFAULT_BYTES_PER_S)
    # Only a lowered baud is held against the rate: a virtual port carries any, whatever it is set to.
    if baud < DEFAULT_BAUD and bytes_per_s > baud // _BITS_PER_BYTE:
        raise table.error(
            f"bytes_per_s is more than this baud carries: set it to {baud // _BITS_PER_BYTE} or less, "
            "at the station and on every agent of that channel"
        )
    return RadioAddress(table.text("device"), baud, bytes_per_s)


def _is_host(host: str) -> bool:
    return bool(ip_version(host) or re.fullmatch(r"(?![0-9.]+$)[A-Za-z0-9][A-Za-z0-9._-]{0,252}", host))
