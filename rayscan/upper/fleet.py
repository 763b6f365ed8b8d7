"""The fleet file, and writing it together with each agent's configuration."""

import json
import os
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

from rayscan.common.config import FORMAT, MEMBER_SETTINGS, Table, parse_table, read_member, read_table
from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.common.link.address import DEFAULT_BAUD, Address, Member, NetworkAddress, RadioAddress
from rayscan.common.link.frames import KEY_BYTES

FLEET_FILE = "fleet.toml"


@dataclass(frozen=True, slots=True)
class Fleet:
    members: tuple[Member, ...]  # by UAV number


@dataclass(frozen=True, slots=True)
class UavSetup:
    """All that goes into one UAV's part of the files, except its key."""

    uav: int
    station_address: Address  # where the station reaches it
    agent_address: Address  # where its agent listens
    autopilot: str = "/dev/serial0"
    store: str | Path = "/var/lib/rayscan"
    camera: Mapping[str, Any] = field(default_factory=dict)
    autopilot_baud: int = DEFAULT_BAUD


@dataclass(frozen=True, slots=True)
class FleetFiles:
    fleet: Path
    agents: Mapping[int, Path]


def read_fleet(path: Path) -> Fleet:
    return _fleet(read_table(path))


def _fleet(table: Table) -> Fleet:
    if "autopilot" in table.values:
        raise table.error(f"is an agent's configuration: give the {FLEET_FILE} that was written with it")
    table.allow_only("format", "uav")
    entries = table.values.get("uav")
    if not (entries and isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise table.error("needs a [[uav]] table for each UAV: `rayscan init` writes them")
    members = []
    for count, entry in enumerate(entries, 1):
        part = Table(entry, f"{table.where}: [[uav]] table {count}")
        part.allow_only(*MEMBER_SETTINGS)
        members.append(read_member(part))
    for a, b in combinations(members, 2):
        if clash := _clash(a, b):
            raise table.error(clash)
    return Fleet(tuple(sorted(members, key=lambda member: member.uav)))


def _clash(a: Member, b: Member) -> str | None:
    both, here, there = f"UAVs {a.uav} and {b.uav}", a.address, b.address
    if a.uav == b.uav:
        return f"UAV {a.uav} is listed twice: give each its own number"
    if a.key == b.key:
        return f"{both} have the same key: `rayscan init` gives each its own"
    if isinstance(here, NetworkAddress) and str(here).lower() == str(there).lower():
        return f"{both} are both at {here}: give each its own host or port"
    if isinstance(here, RadioAddress) and str(here) == str(there) and here != there:
        return f"{both} share the radio {here}: give them the same baud and bytes_per_s"
    return None


def write_fleet(folder: Path, setups: Sequence[UavSetup], *, replace: bool = False) -> FleetFiles:
    """Write the fleet file and each agent's configuration, with fresh keys, for their owner's eyes only."""
    files = FleetFiles(folder / FLEET_FILE, {setup.uav: folder / f"uav-{setup.uav}.toml" for setup in setups})
    fleet_text = (
        f"# The station's fleet file. It holds every UAV's key: keep it private.\nformat = {FORMAT}\n"
    )
    texts = {}
    for setup in setups:
        key = secrets.token_hex(KEY_BYTES)
        fleet_text += "\n[[uav]]\n" + _member_text(setup.uav, key, setup.station_address)
        texts[files.agents[setup.uav]] = _agent_text(setup, key)
    _fleet(parse_table(fleet_text, f"{files.fleet} was not written"))
    texts[files.fleet] = fleet_text
    for path in reversed(texts):
        if os.path.lexists(path) and not replace:
            raise InputError(f"{path} exists and may hold keys in use: choose another folder, or --replace")
    _write_all(texts)
    return files


def _write_all(texts: Mapping[Path, str]) -> None:
    """Keys only work as a set, so no file is replaced until all have been written."""
    drafts = {path: path.with_name(f".{path.name}.new") for path in texts}
    try:
        for path, text in texts.items():
            if path.is_dir():
                raise InputError(f"{path} is a folder: move it away, or choose another folder")
            write_whole(drafts[path], text, private=True)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from error
    finally:
        for draft in filter(os.path.lexists, drafts.values()):
            draft.unlink()


def _agent_text(setup: UavSetup, key: str) -> str:
    rest = {"autopilot": setup.autopilot, "autopilot_baud": setup.autopilot_baud, "store": setup.store}
    return (
        f"# The agent's configuration for UAV {setup.uav}. It holds that UAV's key: keep it private.\n"
        f"format = {FORMAT}\n{_member_text(setup.uav, key, setup.agent_address)}\n{_lines(rest)}"
        f"\n[camera]\n{_lines({'kind': 'autopilot', **setup.camera})}"
    )


def _member_text(uav: int, key: str, address: Address) -> str:
    settings = asdict(address)
    if isinstance(address, NetworkAddress) and address.images_port == address.port + 1:
        del settings["images_port"]  # so that it follows when the port is edited
    link = "zmq" if isinstance(address, NetworkAddress) else "radio"
    return _lines({"uav": uav, "key": key, "link": link, **settings})


def _lines(settings: Mapping[str, Any]) -> str:
    # JSON's strings, numbers, booleans and arrays are TOML's too.
    return "".join(
        f"{name} = {json.dumps(value, ensure_ascii=False, default=os.fspath)}\n"
        for name, value in settings.items()
    )
