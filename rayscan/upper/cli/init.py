"""`rayscan init`: the fleet file and each agent's configuration, with fresh keys."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rayscan.common.errors import InputError

if TYPE_CHECKING:
    from rayscan.upper.fleet import UavSetup

_MOST_UAVS = 255
_AGENT_RADIO = "/dev/ttyUSB0"


def init(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write the files.")],
    uavs: Annotated[
        int | None,
        typer.Option(
            min=1, max=_MOST_UAVS, metavar="N", help="How many UAVs. [default: one for each address]"
        ),
    ] = None,
    host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A Pi on the network; give it for each. [default: uav-N.local]"),
    ] = None,
    radio: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DEVICE",
            help="The station's serial radio: once for a channel shared by all the UAVs that have no --host, "
            "or once for each of them.",
        ),
    ] = None,
    baud: Annotated[
        int | None, typer.Option(metavar="N", help="Of the radios' serial ports. [default: 57600]")
    ] = None,
    bytes_per_s: Annotated[
        int | None,
        typer.Option(metavar="N", help="What a radio channel carries, both ways together. [default: 2000]"),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite existing files and keys.")] = False,
) -> None:
    """Write the fleet file and each agent's configuration, with fresh keys."""
    from rayscan.upper.fleet import write_fleet

    given = {"baud": baud, "bytes_per_s": bytes_per_s}
    rates = {name: value for name, value in given.items() if value is not None}
    if rates and not radio:
        raise InputError("--baud and --bytes-per-s are for radios: add --radio, or leave them out")
    setups = _setups(uavs, host or [], radio or [], rates)
    files = write_fleet(output, setups, replace=replace)
    print(f"{files.fleet}: for the station, as `rayscan fly PLAN --fleet {files.fleet}`")
    for setup in setups:
        print(f"{files.agents[setup.uav]}: for the Pi of UAV {setup.uav}, reached at {setup.station_address}")
    print("These files hold the keys that command your UAVs: keep them private.")


def _setups(
    count: int | None, hosts: list[str], radios: list[str], rates: dict[str, int]
) -> list["UavSetup"]:
    """UAVs are numbered from 1: first those on the network, then those on radios."""
    from rayscan.common.link import NetworkAddress, RadioAddress
    from rayscan.upper.fleet import UavSetup

    count = count or len(hosts) + len(radios) or 1
    if not hosts and not radios:
        hosts = [f"uav-{uav}.local" for uav in range(1, count + 1)]
    if len(radios) == 1:
        radios = radios * max(count - len(hosts), 1)
    if len(hosts) + len(radios) != count:
        raise InputError(
            f"--uavs is {count}, but there are addresses for {len(hosts) + len(radios)}: "
            "give each UAV a --host or a --radio, or one --radio for all the rest to share"
        )
    on_network = [
        (NetworkAddress(host), NetworkAddress("::" if ":" in host else "0.0.0.0")) for host in hosts
    ]
    on_radio = [(RadioAddress(device, **rates), RadioAddress(_AGENT_RADIO, **rates)) for device in radios]
    return [UavSetup(uav, *addresses) for uav, addresses in enumerate(on_network + on_radio, 1)]
