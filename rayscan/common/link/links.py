"""Opening links. `deliver` is called on a link's own thread: it must not block, and it may call `send`."""

from collections.abc import Callable, Iterable

from rayscan.common.link.address import Address, Member, NetworkAddress, RadioAddress
from rayscan.common.link.ends import AgentEnd, StationEnd
from rayscan.common.link.events import Event
from rayscan.common.link.network import AgentNetwork, StationNetwork
from rayscan.common.link.radio import Radio
from rayscan.common.link.shell import Deliver, Shell
from rayscan.common.link.turns import AgentTurns, StationTurns
from rayscan.common.messages import Message


class AgentLink:
    def __init__(self, uav: int, shell: Shell) -> None:
        self._uav, self._shell = uav, shell

    def send(self, message: Message) -> None:
        """Queue a message, from any thread. Without a session it is dropped."""
        self._shell.send(self._uav, message)

    def close(self) -> None:
        self._shell.close()


class StationLink:
    def __init__(self, shells: list[Shell]) -> None:
        self._shells = {uav: shell for shell in shells for uav in shell.ends}

    def send(self, uav: int, message: Message) -> None:
        """Queue a message, from any thread. Without a session it is dropped."""
        self._shells[uav].send(uav, message)

    def close(self) -> None:
        for shell in set(self._shells.values()):
            shell.close()


def open_agent_link(uav: int, key: bytes, address: Address, deliver: Callable[[Event], object]) -> AgentLink:
    """Raises InputError if a network address cannot be bound. A missing radio is waited for."""
    end = AgentEnd(uav, key)
    shell: Shell
    if isinstance(address, NetworkAddress):
        shell = AgentNetwork(end, address, lambda _, event: deliver(event))
    else:
        shell = Radio(AgentTurns(end, address.bytes_per_s), address, lambda _, event: deliver(event))
    shell.start()
    return AgentLink(uav, shell)


def open_station_link(members: Iterable[Member], deliver: Deliver) -> StationLink:
    """One thread serves all the UAVs on the network, and each radio has its own."""
    networked: list[tuple[StationEnd, NetworkAddress]] = []
    channels: dict[RadioAddress, list[StationEnd]] = {}
    for member in members:
        end = StationEnd(member.uav, member.key)
        if isinstance(member.address, NetworkAddress):
            networked.append((end, member.address))
        else:
            channels.setdefault(member.address, []).append(end)
    shells: list[Shell] = [StationNetwork(networked, deliver)] if networked else []
    shells += [Radio(StationTurns(ends, at.bytes_per_s), at, deliver) for at, ends in channels.items()]
    for shell in shells:
        shell.start()
    return StationLink(shells)
