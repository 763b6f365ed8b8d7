"""The state of a run at one instant, as the terminal and the web page show it."""

import math
from dataclasses import dataclass

from rayscan.common.geo import LatLon
from rayscan.common.messages import Phase, Telemetry
from rayscan.common.modes import mode_name
from rayscan.upper.station.craft import Craft
from rayscan.upper.station.dispatcher import Dispatcher
from rayscan.upper.station.ledger import Flight


@dataclass(frozen=True, slots=True)
class CommandView:
    verb: str  # start, hold, resume, return or land
    state: str  # sent, acknowledged or refused
    reason: str
    age_s: float


@dataclass(frozen=True, slots=True)
class UavView:
    uav: int
    state: str
    """One of: no link, no autopilot, idle, checking, not ready, ready, cleared, launching, flying, holding,
    returning, landing, pilot, silent, down."""
    detail: str  # what it is waiting for, or what the operator should do
    problems: tuple[str, ...]  # from the pre-flight checks
    warnings: tuple[str, ...]
    airborne: bool  # it holds airspace
    stale: bool
    link_age_s: float | None
    position: LatLon | None
    alt_m: float | None  # above its pad
    speed_mps: float | None
    course_deg: float | None
    battery_pct: int | None
    mode: str
    sortie: int | None  # the one in the air, or else the next
    sorties_waiting: int
    photos_taken: int  # of that sortie
    photos_planned: int
    has_flown: bool  # since this station started
    said: str  # the last message of its agent or autopilot
    command: CommandView | None


@dataclass(frozen=True, slots=True)
class Snapshot:
    time_s: float
    uavs: tuple[UavView, ...]
    awaiting_launch: tuple[int, ...]  # these UAVs lack only the operator's word
    photos_taken: int
    photos_planned: int
    begun: bool  # a start command has been sent in this run
    finished: bool
    complete: bool


def snapshot(dispatcher: Dispatcher) -> Snapshot:
    ledger = dispatcher.desk.ledger
    return Snapshot(
        dispatcher.desk.now_s,
        tuple(_view(dispatcher, craft) for craft in dispatcher.desk.crafts.values()),
        tuple(dispatcher.launching.waiting()),
        len(ledger.taken),
        len(ledger.planned),
        bool(ledger.flights),
        dispatcher.work.finished,
        len(ledger.taken) == len(ledger.planned),
    )


def _view(dispatcher: Dispatcher, craft: Craft) -> UavView:
    now_s, last = dispatcher.desk.now_s, craft.telemetry
    flight = dispatcher.desk.ledger.aloft.get(craft.uav)
    sortie = flight.sortie if flight else craft.queue[0] if craft.queue else None
    return UavView(
        craft.uav,
        *_state(dispatcher, craft),
        problems=craft.checked.problems if craft.checked else (),
        warnings=tuple(filter(None, (*(craft.checked.warnings if craft.checked else ()), craft.caution))),
        airborne=flight is not None,
        stale=craft.live(now_s) is None,
        link_age_s=max(craft.age_s(now_s), 0.0) if last else None,
        position=last.position if last else None,
        alt_m=last.alt_m if last else None,
        speed_mps=math.hypot(last.east_mps, last.north_mps) if last else None,
        course_deg=math.degrees(math.atan2(last.east_mps, last.north_mps)) % 360 if last else None,
        battery_pct=last.battery_pct if last else None,
        mode=mode_name(last.mode) if last else "",
        sortie=sortie.number if sortie else None,
        sorties_waiting=len(craft.queue),
        photos_taken=len(flight.photos) if flight else 0,
        photos_planned=len(sortie.photos) if sortie else 0,
        has_flown=craft.has_flown,
        said=craft.said,
        command=_command(craft, now_s),
    )


def _state(dispatcher: Dispatcher, craft: Craft) -> tuple[str, str]:
    now_s = dispatcher.desk.now_s
    flight, live = dispatcher.desk.ledger.aloft.get(craft.uav), craft.live(now_s)
    if flight and not live:
        return "silent", f"its airspace is kept for {dispatcher.watch.kept_for(flight)} more"
    if live and live.phase is Phase.PILOT:
        taken = "its pilot or a failsafe has it: resume it only when you know why"
        return "pilot", taken if flight else "it is armed, and not by this station"
    if flight and live:
        phase = live.phase if live.phase.airborne else Phase.LANDING if flight.track else Phase.LAUNCHING
        if phase in (Phase.FLYING, Phase.RETURNING) and _is_descending_home(flight, live):
            phase = Phase.LANDING
        return phase.name.lower(), "giving way" if craft.giving_way_s is not None else ""
    if craft.aside:
        return "down", craft.aside
    if not live and craft.autopilot_silent:
        return "no autopilot", "its agent cannot hear the autopilot"
    if not live:
        return "no link", craft.link_problem or "check its agent, its address and its key"
    if craft.checked and craft.checked.problems:
        return "not ready", "; ".join(craft.checked.problems)
    if craft.cleared:
        return (
            "cleared",
            f"waiting for UAV {craft.waits_for}'s airspace" if craft.waits_for else "waiting for its turn",
        )
    if craft.ready(now_s):
        return "ready", ""
    return ("checking", "") if craft.queue else ("idle", "")


def _is_descending_home(flight: Flight, live: Telemetry) -> bool:
    route = flight.route
    return live.flight == flight.number and live.progress_s > route[-2].time_s - route[0].time_s + 0.5


def _command(craft: Craft, now_s: float) -> CommandView | None:
    sent = craft.last_command
    if sent is None:
        return None
    state = "sent" if sent.refusal is None else "refused" if sent.refusal else "acknowledged"
    return CommandView(sent.command.verb.name.lower(), state, sent.refusal or "", now_s - sent.time_s)
