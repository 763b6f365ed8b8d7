"""The state that the dispatcher's parts share, and the actions that they return."""

from collections.abc import Iterable
from dataclasses import dataclass

from rayscan.common.geo import TangentPlane
from rayscan.common.messages import Command, ToAgent, Verb
from rayscan.common.sortie import Route, Sortie
from rayscan.upper.planning.plan import Plan
from rayscan.upper.run import Event
from rayscan.upper.station.airspace import Path
from rayscan.upper.station.clock import FleetClock
from rayscan.upper.station.craft import Craft, Sent
from rayscan.upper.station.journal import Record
from rayscan.upper.station.ledger import Ledger


@dataclass(frozen=True, slots=True)
class Send:
    uav: int
    message: ToAgent


@dataclass(frozen=True, slots=True)
class Replan:
    """Plan these photos again, and report back with `Dispatcher.replanned`."""

    photos: frozenset[int]
    uavs: tuple[int, ...]
    under_way: tuple[Sortie, ...]
    now_s: float


Action = Send | Replan | Record
"""A record goes in the journal, and must be on the disk before any later `Send` is performed."""


class Desk:
    def __init__(self, plan: Plan, records: Iterable[Record]) -> None:
        self.plan = plan
        self.ledger = Ledger(plan, records)
        self.clock = FleetClock(self.ledger.time_s)
        self.plane = TangentPlane(plan.sorties[0].pad.position)
        self.crafts = {uav: Craft(uav, useful_s=self.now_s) for uav in plan.uavs}
        self.pads = {sortie.uav: sortie.pad for sortie in plan.sorties}
        self.out: list[Action] = []
        self._commands = 0
        self._paths: dict[int, Path] = {}

    @property
    def now_s(self) -> float:
        return self.clock.now_s

    def record(self, record: Record) -> None:
        self.ledger.add(record)
        self.out.append(record)

    def say(self, uav: int, text: str, *, alert: bool = False) -> None:
        self.record(Event(self.now_s, uav, text, alert))

    def path(self, uav: int, route: Route) -> Path:
        """Each UAV has one route at a time, whose path is kept."""
        if uav not in self._paths or self._paths[uav].route is not route:
            self._paths[uav] = Path(route, self.plane)
        return self._paths[uav]

    def command(self, craft: Craft, verb: Verb, flight: int, *, shown: bool = True) -> None:
        """Start and resume are dated from what we last saw of the UAV; the other commands, from now."""
        given_s = craft.telemetry.clock_s if craft.telemetry else 0.0
        if craft.telemetry and verb not in (Verb.START, Verb.RESUME):
            given_s += max(craft.age_s(self.now_s), 0.0)
        self._commands += 1
        sent = Sent(Command(self._commands, verb, flight, given_s + verb.lifetime_s), self.now_s)
        craft.pending[self._commands] = sent
        craft.held = craft.renewing = verb is Verb.HOLD
        craft.held_s = self.now_s
        if shown:
            craft.last_command = sent
        self.out.append(Send(craft.uav, sent.command))
