"""What the fleet file and an agent's configuration share: checked TOML tables, keys and addresses.

No error quotes a value, since a value in the wrong place may be a key.
"""

import difflib
import ipaddress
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
from rayscan.common.text import read_text

FORMAT = 1
BAUD_RANGE = (1200, 4_000_000)
MEMBER_SETTINGS = ("uav", "key", "link", "host", "port", "images_port", "device", "baud", "bytes_per_s")

_OTHER_LINKS_SETTINGS = {"zmq": ("device", "baud", "bytes_per_s"), "radio": ("host", "port", "images_port")}
_KEY_LIKE = re.compile(r"[0-9a-fA-F]{16,}")
_Value = TypeVar("_Value")


class Table:
    """A TOML table, and where it stands for the sake of errors."""

    def __init__(self, values: Mapping[str, Any], where: str) -> None:
        self.values, self.where = values, where

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {_KEY_LIKE.sub('…', problem)}")

    def allow_only(self, *names: str) -> None:
        for name in self.values:
            if name not in names:
                close = difflib.get_close_matches(name.lower(), names, n=1)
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
        if not value or not value.isprintable():
            raise self.error(f"{name} must be one line of text (write a path with \\ in 'single quotes')")
        return value

    def whole(self, name: str, least: int, most: int, default: int | None = None) -> int:
        wanted = f"a whole number from {least} to {most}"
        value = self.get(name, int, wanted, default)
        if not least <= value <= most:
            raise self.error(f"{name} must be {wanted}")
        return value


def read_table(path: Path) -> Table:
    return parse_table(read_text(path), str(path))


def parse_table(text: str, where: str) -> Table:
    """A file's top table, once its format is known to be one that we read."""
    try:
        table = Table(tomllib.loads(text), where)
    except (ValueError, RecursionError) as error:
        raise Table({}, where).error(f"is not valid TOML: {error}") from None
    if "format" not in table.values:
        raise table.error(f"has no line `format = {FORMAT}`: `rayscan init` writes such files")
    found = table.whole("format", 1, 1_000_000)
    if found > FORMAT:
        raise table.error(f"has format {found}, and this rayscan reads format {FORMAT}: upgrade rayscan")
    return table


def read_member(table: Table, default_host: str | None = None) -> Member:
    return Member(table.whole("uav", 1, MAX_UAV), _read_key(table), _read_address(table, default_host))


def _read_key(table: Table) -> bytes:
    digits = table.text("key")
    if not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", digits):
        raise table.error(f"key must be {2 * KEY_BYTES} hexadecimal digits: `rayscan init` makes keys")
    return bytes.fromhex(digits)


def _read_address(table: Table, default_host: str | None) -> Address:
    link = table.text("link", "zmq")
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
    return RadioAddress(
        table.text("device"), baud, table.whole("bytes_per_s", 100, 10**6, DEFAULT_BYTES_PER_S)
    )


def _is_host(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return re.fullmatch(r"(?![0-9.]+$)[A-Za-z0-9][A-Za-z0-9._-]{0,252}", host) is not None
    return True
