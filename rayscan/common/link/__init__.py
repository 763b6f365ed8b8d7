"""The authenticated, reliable link between the station and an agent."""

from rayscan.common.link.address import Address, Member, NetworkAddress, RadioAddress
from rayscan.common.link.ends import AgentEnd, StationEnd
from rayscan.common.link.events import Connected, Event, Refused
from rayscan.common.link.links import AgentLink, StationLink, open_agent_link, open_station_link

__all__ = [
    "Address",
    "AgentEnd",
    "AgentLink",
    "Connected",
    "Event",
    "Member",
    "NetworkAddress",
    "RadioAddress",
    "Refused",
    "StationEnd",
    "StationLink",
    "open_agent_link",
    "open_station_link",
]
