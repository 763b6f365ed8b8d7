"""From a queued sortie to its start command: the agent's checks, the operator's word, then free airspace."""

from rayscan.common.errors import InputError
from rayscan.common.messages import Phase, Verb
from rayscan.upper.station.airspace import Claim, in_the_way
from rayscan.upper.station.craft import Craft
from rayscan.upper.station.desk import Desk, Send
from rayscan.upper.station.journal import Launched
from rayscan.upper.station.orders import OrderDesk

_FRESH_S = 2.0  # a start command is dated from the last telemetry, and must arrive within its lifetime


class Launching:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._orders = OrderDesk(desk.plan)
        self._flights = max(desk.ledger.flights, default=0)
        self._not_before_s: dict[int, float] = {}
        self.again: set[int] = set()  # UAVs whose start command came too late: the operator's word stands

    def waiting(self) -> list[int]:
        """The UAVs that only lack the operator's word. At the start of a run that is all, or none."""
        desk = self._desk
        busy = [craft for craft in desk.crafts.values() if craft.queue and not craft.cleared]
        ready = [craft.uav for craft in busy if craft.ready(desk.now_s)]
        begun = desk.ledger.flights or any(craft.cleared for craft in desk.crafts.values())
        return ready if begun or len(ready) == len(busy) else []

    def clear(self, uavs: list[int] | None) -> None:
        """The operator's word. It cannot be given ahead of the checks."""
        desk, waiting = self._desk, self.waiting()
        for uav in uavs or ():
            if uav not in waiting:
                raise InputError(f"UAV {uav} cannot launch: it or the rest of the fleet is not ready")
        if not waiting:
            raise InputError("no UAV can launch yet: every UAV must pass its checks before the first launch")
        crafts = [desk.crafts[uav] for uav in uavs or waiting]
        first_s = min(craft.queue[0].start_s for craft in crafts)
        for craft in crafts:
            craft.cleared = True
            delay_s = 0.0 if desk.ledger.flights else craft.queue[0].start_s - first_s
            self._not_before_s[craft.uav] = desk.now_s + delay_s
            desk.say(craft.uav, "cleared for launch by the operator")

    def step(self) -> None:
        desk = self._desk
        crafts = [
            craft for craft in desk.crafts.values() if craft.queue and craft.uav not in desk.ledger.aloft
        ]
        for craft in sorted(crafts, key=lambda craft: craft.queue[0].start_s):
            if craft.order is None and craft.connected:
                self._flights += 1
                craft.order = self._orders.order(self._flights, craft.queue[0])
                craft.caution = self._orders.caution(craft.order)
                craft.cleared = craft.uav in self.again
                self.again.discard(craft.uav)
                desk.out.append(Send(craft.uav, craft.order))
            elif craft.cleared and craft.ready(desk.now_s) and craft.age_s(desk.now_s) <= _FRESH_S:
                self._try(craft)

    def _try(self, craft: Craft) -> None:
        desk, order = self._desk, craft.order
        if order is None or desk.now_s < self._not_before_s.get(craft.uav, 0.0):
            return
        path = desk.path(craft.uav, order.sortie.route)
        craft.waits_for = self._unpredictable() or in_the_way(path, self._claims(), desk.plan.separation_m)
        if craft.waits_for is None:
            craft.queue.popleft()
            craft.drop_order()
            craft.homebound, craft.cannot_wait, craft.giving_way_s = False, False, None
            desk.record(Launched(order.flight, desk.now_s, order.sortie))
            desk.command(craft, Verb.START, order.flight)

    def _unpredictable(self) -> int | None:
        """A UAV that could go anywhere: under a pilot or a failsafe, or not yet heard since a restart."""
        desk = self._desk
        for craft in desk.crafts.values():
            flight, last = desk.ledger.aloft.get(craft.uav), craft.telemetry
            if flight and (last is None or last.phase is Phase.PILOT):
                return craft.uav
            if not flight and last and last.phase.airborne and last.flight == 0 and craft.live(desk.now_s):
                return craft.uav
        return None

    def _claims(self) -> list[Claim]:
        desk, claims = self._desk, []
        for uav, flight in desk.ledger.aloft.items():
            craft = desk.crafts[uav]
            last, live = craft.telemetry, craft.live(desk.now_s)
            progress_s = last.progress_s if last and last.flight == flight.number else 0.0
            moving = live and live.phase in (Phase.FLYING, Phase.RETURNING) and not craft.held
            starting = live and not craft.held and desk.now_s - flight.launched_s < Verb.START.lifetime_s
            claims.append(Claim(uav, desk.path(uav, flight.route), progress_s, bool(moving or starting)))
        return claims
