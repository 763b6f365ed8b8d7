"""An agent's configuration file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rayscan.common.config import BAUD_RANGE, MEMBER_SETTINGS, Table, read_member, read_table
from rayscan.common.link.address import DEFAULT_BAUD, Address


@dataclass(frozen=True, slots=True)
class AgentConfig:
    uav: int
    key: bytes = field(repr=False)
    address: Address
    autopilot: str  # a serial port, or a connection string of pymavlink's
    autopilot_baud: int
    store: Path
    camera: Mapping[str, Any]  # always has `kind`; the camera of that kind checks the rest


def read_config(path: Path) -> AgentConfig:
    """A relative `store` is taken from the file's own folder."""
    table = read_table(path)
    if isinstance(table.values.get("uav"), list):
        raise table.error("is a fleet file: give the agent its own uav-N.toml, from the same folder")
    table.allow_only("format", *MEMBER_SETTINGS, "autopilot", "autopilot_baud", "store", "camera")
    member = read_member(table, default_host="0.0.0.0")
    camera = Table(table.get("camera", dict, "a table, [camera]", {}), f"{path}: [camera]")
    try:
        store = Path(table.text("store")).expanduser()
    except RuntimeError:
        raise table.error("store starts with the ~ of an unknown user: give the whole path") from None
    return AgentConfig(
        uav=member.uav,
        key=member.key,
        address=member.address,
        autopilot=table.text("autopilot"),
        autopilot_baud=table.whole("autopilot_baud", *BAUD_RANGE, DEFAULT_BAUD),
        store=path.absolute().parent / store,
        camera=MappingProxyType({**camera.values, "kind": camera.text("kind", "autopilot").lower()}),
    )
