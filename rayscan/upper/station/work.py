"""Who flies what: the plan's own sorties first, then every photo that they left, planned again."""

from dataclasses import replace

from rayscan.common.geo import distance_m
from rayscan.common.messages import Phase
from rayscan.common.sortie import Sortie
from rayscan.upper.station.craft import Craft
from rayscan.upper.station.desk import Desk, Replan

MOST_MISSES = 5
"""A point that this many finished sorties have missed is given up, so that a run always ends."""

PATIENCE_S = 600.0
"""How long a UAV on the ground may be silent or unready, as in a battery swap, and keep its work."""

_ON_PAD_M = 3.0


class Work:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._replanning = False
        self._failed: tuple[frozenset[int], tuple[int, ...]] | None = None
        self._asked: Replan | None = None
        self._orphans: frozenset[int] | None = None
        ledger = desk.ledger
        flown = {
            (flight.sortie.uav, flight.sortie.number) for flight in ledger.flights.values() if flight.flew
        }
        spoken_for = ledger.taken.union(*(flight.sortie.photos for flight in ledger.aloft.values()))
        for sortie in sorted(desk.plan.sorties, key=lambda sortie: sortie.start_s):
            if (sortie.uav, sortie.number) not in flown and spoken_for.isdisjoint(sortie.photos):
                desk.crafts[sortie.uav].queue.append(sortie)

    @property
    def orphans(self) -> frozenset[int]:
        """The photos that are still wanted, and that no sortie has."""
        if self._orphans is None:
            ledger = self._desk.ledger
            sorties = [flight.sortie for flight in ledger.aloft.values()]
            sorties += [sortie for craft in self._desk.crafts.values() for sortie in craft.queue]
            hopeless = (photo for photo, misses in ledger.misses.items() if misses >= MOST_MISSES)
            self._orphans = ledger.planned.difference(ledger.taken, hopeless, *(s.photos for s in sorties))
        return self._orphans

    @property
    def finished(self) -> bool:
        """Nothing is in the air, and there is nothing left that this fleet can do."""
        crafts = self._desk.crafts.values()
        if self._desk.ledger.aloft or self._replanning or any(craft.queue for craft in crafts):
            return False
        able = tuple(craft.uav for craft in crafts if not craft.aside)
        return not self.orphans or not able or self._failed == (self.orphans, able)

    def changed(self) -> None:
        """A flight has ended or been released, a queue has changed, or late photos have come."""
        self._orphans = None
        for craft in self._desk.crafts.values():
            for sortie in [s for s in craft.queue if self._desk.ledger.taken.issuperset(s.photos)]:
                craft.queue.remove(sortie)
                if craft.order and craft.order.sortie is sortie:
                    craft.drop_order()

    def set_aside(self, craft: Craft, why: str) -> None:
        craft.aside = why
        craft.queue.clear()
        craft.drop_order()
        self.changed()

    def step(self) -> None:
        desk, now_s = self._desk, self._desk.now_s
        idle = []
        for craft in desk.crafts.values():
            if not craft.aside and self._is_idle(craft):
                idle.append(craft.uav)
            if (
                craft.uav in idle
                or craft.uav in desk.ledger.aloft
                or craft.ready(now_s)
                or not desk.ledger.flights
            ):
                craft.useful_s = now_s
            elif not craft.aside and now_s - craft.useful_s > PATIENCE_S:
                self.set_aside(craft, f"it was not ready for {PATIENCE_S / 60:.0f} minutes")
                desk.say(craft.uav, f"{craft.aside}: the others take its photos", alert=True)
        if idle and self.orphans and not self._replanning and self._failed != (self.orphans, tuple(idle)):
            self._replanning = True
            self._asked = Replan(self.orphans, tuple(idle), self._under_way(), now_s)
            desk.out.append(self._asked)

    def replanned(self, sorties: tuple[Sortie, ...], problem: str) -> None:
        """Each UAV takes only its first sortie. The rest are shared out as others come free."""
        desk, asked = self._desk, self._asked
        self._replanning = False
        if asked and not sorties:
            self._failed = asked.photos, asked.uavs
            desk.say(0, f"{len(asked.photos)} photos cannot be planned again: {problem}", alert=True)
        orphans = self.orphans
        for sortie in sorted(sorties, key=lambda sortie: sortie.start_s):
            craft = desk.crafts[sortie.uav]
            if not craft.aside and not craft.queue and orphans.issuperset(sortie.photos):
                others = (*desk.plan.sorties, *(flight.sortie for flight in desk.ledger.flights.values()))
                number = 1 + max(other.number for other in others if other.uav == craft.uav)
                craft.queue.append(replace(sortie, number=number))
                desk.say(craft.uav, f"takes {len(sortie.photos)} missing photos as its sortie {number}")
        self.changed()

    def _is_idle(self, craft: Craft) -> bool:
        live = craft.live(self._desk.now_s)
        if craft.queue or craft.uav in self._desk.ledger.aloft or not live or not live.position:
            return False
        on_pad = distance_m(live.position, self._desk.pads[craft.uav].position) <= _ON_PAD_M
        return on_pad and Phase.IDLE <= live.phase <= Phase.READY

    def _under_way(self) -> tuple[Sortie, ...]:
        """The sorties in the air, timed on the station's clock."""
        sorties = []
        for flight in self._desk.ledger.aloft.values():
            shift_s = flight.launched_s - flight.sortie.start_s
            route = tuple(replace(vertex, time_s=vertex.time_s + shift_s) for vertex in flight.sortie.route)
            sorties.append(replace(flight.sortie, route=route))
        return tuple(sorties)
