"""Supervising the UAVs in the air: holds, separation and silence."""

from rayscan.common.geo import distance_m
from rayscan.common.messages import HOLD_LAPSES_S, Phase, Verb
from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS
from rayscan.upper.station.craft import STALE_S, Craft
from rayscan.upper.station.desk import Desk
from rayscan.upper.station.ledger import Flight
from rayscan.upper.station.separation import Advice, Aircraft, advise

_RENEW_S = HOLD_LAPSES_S / 6
_SETTLE_S = 3.0  # after a command, before telemetry can be expected to show it
_ALARM_S = 10.0
_LATE_SHARE, _MARGIN_S = 1.25, 60.0
_SLOW_MPS = 4.0
_PILOT_S = 1800.0  # what a pilot may fly on a battery that the plan does not limit
_OVER_PAD_M = 4.0
_GROUNDED_M = 1.0


class Watch:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._began_s = desk.now_s
        self._silent: set[int] = set()

    def step(self) -> None:
        desk = self._desk
        for uav, flight in desk.ledger.aloft.items():
            self._mind_silence(desk.crafts[uav], flight)
            self._mind_hold(desk.crafts[uav], flight)
        if len(desk.ledger.aloft) > 1 or any(
            craft.giving_way_s is not None for craft in desk.crafts.values()
        ):
            seen = (self._aircraft(desk.crafts[uav], flight) for uav, flight in desk.ledger.aloft.items())
            for advice in advise([aircraft for aircraft in seen if aircraft], desk.plan.separation_m or 1.0):
                self._follow(advice)

    def must_end_s(self, flight: Flight) -> float:
        """When a silent flight must be on the ground, whatever it has done since it was last heard."""
        desk, sortie = self._desk, flight.sortie
        craft = desk.crafts[sortie.uav]
        last = craft.telemetry if craft.telemetry and craft.telemetry.flight == flight.number else None
        since_s = max(craft.heard_s, flight.launched_s, self._began_s)
        if craft.telemetry is None or (last and last.phase is Phase.PILOT):
            rest_s = _LATE_SHARE * (desk.plan.endurance_s or max(_PILOT_S, sortie.duration_s))
        else:
            rest_s = flight.route[-1].time_s - flight.route[0].time_s - (last.progress_s if last else 0.0)
        reach_m = max(distance_m(sortie.pad.position, vertex.position) for vertex in sortie.route)
        level_m = sortie.return_alt_m - sortie.pad.alt_m
        home_s = reach_m / _SLOW_MPS + level_m / CLIMB_MPS + level_m / DESCENT_MPS
        return since_s + _LATE_SHARE * rest_s + HOLD_LAPSES_S + home_s + _MARGIN_S

    def kept_for(self, flight: Flight) -> str:
        left_s = max(self.must_end_s(flight) - self._desk.now_s, 0)
        return f"{left_s:.0f} s" if left_s < 120 else f"{left_s / 60:.0f} minutes"

    def _mind_silence(self, craft: Craft, flight: Flight) -> None:
        desk = self._desk
        silent = desk.now_s - max(craft.heard_s, flight.launched_s, self._began_s) > _ALARM_S
        if silent and flight.number not in self._silent:
            self._silent.add(flight.number)
            who = "its autopilot does not answer the agent" if craft.autopilot_silent else "it is silent"
            text = f"{who}: it flies on alone, and keeps its airspace for {self.kept_for(flight)}"
            desk.say(craft.uav, text, alert=True)
        elif not silent and flight.number in self._silent:
            self._silent.remove(flight.number)
            desk.say(craft.uav, "it is heard again")

    def _mind_hold(self, craft: Craft, flight: Flight) -> None:
        """Renew our own hold, and believe the UAV over our last command once that has had time to act."""
        desk = self._desk
        live = craft.live(desk.now_s)
        if live and not craft.pending and craft.heard_s - craft.held_s > _SETTLE_S:
            holding = live.phase is Phase.HOLDING
            if holding and not craft.held:
                text = f"it is still holding: hold or resume it, or it returns within {HOLD_LAPSES_S:.0f} s"
                desk.say(craft.uav, text, alert=True)
            craft.held = holding
            if not holding:
                craft.giving_way_s, craft.renewing = None, False
        if craft.renewing and live and live.phase is Phase.HOLDING and desk.now_s - craft.held_s > _RENEW_S:
            desk.command(craft, Verb.HOLD, flight.number, shown=False)

    def _aircraft(self, craft: Craft, flight: Flight) -> Aircraft | None:
        desk, last, sortie = self._desk, craft.telemetry, flight.sortie
        if not last or not last.position or last.flight != flight.number:
            return None
        age_s = max(craft.age_s(desk.now_s), 0.0)
        routed = last.phase not in (Phase.PILOT, Phase.LANDING)
        path = desk.path(craft.uav, flight.route) if routed else None
        if age_s > STALE_S and (
            age_s > path.duration_s - last.progress_s + _ALARM_S if path else age_s > _ALARM_S
        ):
            return None  # there is nothing left to reckon from
        alt_m = last.alt_m + sortie.pad.alt_m
        over_pad = distance_m(last.position, sortie.pad.position) < _OVER_PAD_M
        return Aircraft(
            craft.uav,
            (*desk.plane.local(last.position), alt_m),
            (last.east_mps, last.north_mps, last.up_mps),
            age_s,
            path,
            last.progress_s,
            held=craft.held if age_s <= STALE_S else last.phase is Phase.HOLDING,
            obeys=age_s <= STALE_S
            and not craft.cannot_wait
            and last.phase is not Phase.PILOT
            and (craft.held or last.alt_m > _GROUNDED_M),
            waiting_s=None if craft.giving_way_s is None else desk.now_s - craft.giving_way_s,
            urgent=craft.homebound,
            escape_m=0.0 if over_pad or craft.homebound else sortie.return_alt_m - alt_m,
        )

    def _follow(self, advice: Advice) -> None:
        desk = self._desk
        craft = desk.crafts[advice.uav]
        if advice.verb is Verb.HOLD:
            if craft.held:
                return
            craft.giving_way_s = desk.now_s
            other = desk.crafts[advice.other]
            yours = other.held and other.giving_way_s is None
            remedy = f"; UAV {other.uav} is in your hold: resume or return it to let this one by" * yours
            desk.say(craft.uav, f"it is converging with UAV {other.uav}: holding it{remedy}", alert=True)
        elif advice.verb is Verb.RESUME:
            if desk.now_s - (craft.giving_way_s or 0.0) < _SETTLE_S:
                return
            craft.giving_way_s = None
            desk.say(craft.uav, "its way is clear again: it goes on")
        else:
            craft.giving_way_s, craft.homebound = None, True
            desk.say(craft.uav, f"it is in the way of UAV {advice.other}: it climbs and returns", alert=True)
        desk.command(craft, advice.verb, desk.ledger.aloft[craft.uav].number)
