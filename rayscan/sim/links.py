"""The simulated fleet's links to the station: loopback networks, or one shared radio channel."""

import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from rayscan.common.link import Address, NetworkAddress, RadioAddress
from rayscan.common.link.address import DEFAULT_BYTES_PER_S
from rayscan.sim.network import NetworkRelay

_LOSSY = {"loss": 0.3, "corruption": 0.05, "repeats": 0.05}


@dataclass(frozen=True, slots=True)
class Line:
    """One UAV's link: its two ends, and the switch that silences it."""

    station: Address
    agent: Address
    silence: Callable[[bool], None]


def open_lines(
    link: str, uavs: Sequence[int], stack: ExitStack, *, speedup: float, lossy: bool
) -> dict[int, Line]:
    loss, corruption, repeats = _LOSSY.values() if lossy else (0.0, 0.0, 0.0)
    lines = {}
    if link == "radio":
        from rayscan.sim.radio import RadioChannel  # pseudo-terminals do not exist everywhere

        rate = max(round(DEFAULT_BYTES_PER_S * speedup), 100)  # the real rate in each simulated second
        channel = RadioChannel(
            len(uavs) + 1, bytes_per_s=rate, loss=loss, corruption=corruption, repeats=repeats
        )
        stack.enter_context(channel)
        ends = [RadioAddress(str(port), bytes_per_s=rate) for port in channel.ports]
        return {
            uav: Line(ends[0], ends[end], partial(channel.silence, end)) for end, uav in enumerate(uavs, 1)
        }
    for uav in uavs:
        agent = NetworkAddress("127.0.0.1", _reserve_port(stack), _reserve_port(stack))
        relay = NetworkRelay(agent, loss=loss, corruption=corruption, repeats=repeats, seed=uav)
        stack.enter_context(closing(relay))
        lines[uav] = Line(relay.address, agent, relay.silence)
    return lines


def _reserve_port(stack: ExitStack) -> int:
    """A free port. It stays bound but not listening, so only a server that reuses addresses can take it."""
    holder = stack.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    port: int = holder.getsockname()[1]
    if sys.platform != "linux":
        holder.close()  # elsewhere the agent could not bind beside it
    return port
