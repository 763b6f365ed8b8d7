"""The station's state machine. It takes events and a time, returns actions, and does no I/O."""

from collections.abc import Iterable

from rayscan.common.errors import InputError
from rayscan.common.link import Connected, Event, Refused
from rayscan.common.messages import (
    CANNOT_WAIT,
    TOO_LATE,
    Answer,
    Checked,
    Ended,
    Notice,
    Phase,
    Photo,
    Rerouted,
    Sync,
    Telemetry,
    Verb,
)
from rayscan.common.sortie import Sortie
from rayscan.upper.planning.plan import Plan
from rayscan.upper.run import Fix
from rayscan.upper.station.craft import Craft
from rayscan.upper.station.desk import Action, Desk, Send
from rayscan.upper.station.journal import Record, Released, Seen
from rayscan.upper.station.launching import Launching
from rayscan.upper.station.ledger import Flight
from rayscan.upper.station.watch import Watch
from rayscan.upper.station.work import Work

_STEP_S = 0.25
_SURELY_SILENT_S = 60.0
_DEAD_CAMERA_PHOTOS = 5
_ANSWER_S = 30.0


class Dispatcher:
    """Feed it with `hear`, `replanned` and the operator's methods, then call `step` for what to do."""

    def __init__(self, plan: Plan, records: Iterable[Record]) -> None:
        self.desk = Desk(plan, records)
        self.work = Work(self.desk)
        self.launching = Launching(self.desk)
        self.watch = Watch(self.desk)
        self._due_s = 0.0
        for uav in self.desk.ledger.aloft:
            self.desk.crafts[uav].has_flown = True

    def step(self, monotonic_s: float) -> list[Action]:
        desk = self.desk
        desk.clock.tick(monotonic_s)
        if desk.now_s >= self._due_s:
            self._due_s = desk.now_s + _STEP_S
            self._give_up()
            self.watch.step()
            self.work.step()
            self.launching.step()
        actions, desk.out = desk.out, []
        return actions

    def launch(self, uavs: list[int] | None = None) -> None:
        self.launching.clear(uavs)

    def command(self, verb: Verb, uav: int | None = None) -> None:
        """Hold, resume, return or land one UAV, or all. All but resume also cancel a waiting launch."""
        desk = self.desk
        chosen = list(desk.crafts.values()) if uav is None else [self._craft(uav)]
        if uav is not None and uav not in desk.ledger.aloft and not chosen[0].cleared:
            raise InputError(f"UAV {uav} is not flying")
        desk.say(uav or 0, f"the operator commands: {verb.name.lower()}")
        for craft in chosen:
            if verb is not Verb.RESUME:
                craft.cleared = False
                self.launching.again.discard(craft.uav)
            flight = desk.ledger.aloft.get(craft.uav)
            piloted = craft.telemetry is not None and craft.telemetry.phase is Phase.PILOT
            if flight and piloted and uav is None:
                desk.say(craft.uav, "it is left to the pilot: resume it by its number to take it back")
            elif flight:
                craft.giving_way_s = None
                craft.homebound |= verb in (Verb.RETURN, Verb.LAND)
                desk.command(craft, verb, flight.number)

    def declare_down(self, uav: int) -> None:
        """The operator says that this UAV is on the ground, and will fly no more."""
        desk, craft = self.desk, self._craft(uav)
        live, flight = craft.live(desk.now_s), desk.ledger.aloft.get(uav)
        if live and (live.phase.airborne or flight):
            raise InputError(f"UAV {uav} reports that it is flying: return it or land it instead")
        if flight:
            desk.record(Released(flight.number, True))
        self.work.set_aside(craft, "the operator declared it down")
        desk.say(uav, "declared down by the operator: the others take its photos", alert=True)

    def replanned(self, sorties: tuple[Sortie, ...], problem: str = "") -> None:
        self.work.replanned(sorties, problem)

    def hear(self, uav: int, event: Event, monotonic_s: float) -> None:
        desk, craft = self.desk, self.desk.crafts[uav]
        desk.clock.tick(monotonic_s)
        match event:
            case Connected():
                self._connect(craft)
            case Refused(reason) if reason != craft.link_problem:
                craft.link_problem = reason
                desk.say(uav, reason, alert=True)
            case Telemetry():
                self._observe(craft, event)
            case Checked() if craft.order and craft.order.flight == event.flight:
                craft.checked = event
                craft.cleared &= not event.problems
            case Answer():
                self._answered(craft, event)
            case Notice(text, alert):
                craft.said = text
                desk.say(uav, text, alert=alert)
            case Photo() | Rerouted() | Ended():
                flight = desk.ledger.flights.get(event.flight)
                if flight and flight.sortie.uav == uav and not flight.ended:
                    self._log(craft, flight, event)

    def _craft(self, uav: int) -> Craft:
        if uav not in self.desk.crafts:
            raise InputError(f"there is no UAV {uav} in this plan")
        return self.desk.crafts[uav]

    def _connect(self, craft: Craft) -> None:
        """Whatever was on its way is lost. Commands that make a UAV safer are sent again."""
        desk = self.desk
        craft.connected, craft.link_problem, craft.aside, craft.useful_s = True, "", "", desk.now_s
        craft.drop_order()
        self.launching.again.discard(craft.uav)
        mine = (f for f in desk.ledger.flights.values() if f.sortie.uav == craft.uav and not f.ended)
        sync = Sync(desk.ledger.run, tuple((flight.number, len(flight.photos)) for flight in mine))
        desk.out.append(Send(craft.uav, sync))
        for sent in list(craft.pending.values()):
            if sent.command.verb in (Verb.START, Verb.RESUME) or sent.command.id < max(craft.pending):
                self._answered(craft, Answer(sent.command.id, "the link was restarted before it answered"))
            else:
                desk.out.append(Send(craft.uav, sent.command))

    def _observe(self, craft: Craft, telemetry: Telemetry) -> None:
        desk = self.desk
        craft.autopilot_silent = telemetry.phase is Phase.NO_AUTOPILOT
        if craft.autopilot_silent:
            return
        craft.telemetry, craft.heard_s = telemetry, desk.clock.hear(craft.uav, telemetry.clock_s)
        flight = desk.ledger.flights.get(telemetry.flight)
        if not flight or flight.ended or flight.sortie.uav != craft.uav:
            return
        craft.has_flown = True
        craft.homebound |= telemetry.phase in (Phase.RETURNING, Phase.LANDING)
        if flight.released:
            desk.record(Released(flight.number, False))
            desk.say(craft.uav, "it is still flying: its airspace is reserved again", alert=True)
            self.work.changed()
        if telemetry.position:
            fix = Fix(round(craft.heard_s, 2), telemetry.position, telemetry.alt_m + flight.sortie.pad.alt_m)
            desk.record(Seen(flight.number, fix))

    def _answered(self, craft: Craft, answer: Answer) -> None:
        sent = craft.pending.pop(answer.id, None)
        if sent:
            sent.refusal = answer.refusal
            if answer.refusal == CANNOT_WAIT:
                craft.cannot_wait, craft.giving_way_s = True, None
                craft.held = craft.renewing = False
            if answer.refusal and sent is craft.last_command:
                verb = sent.command.verb.name.lower()
                self.desk.say(craft.uav, f"{verb} was not obeyed: {answer.refusal}", alert=True)

    def _log(self, craft: Craft, flight: Flight, record: Photo | Rerouted | Ended) -> None:
        """Records are taken only in order and once. The agent sends any that were skipped after a Sync."""
        if isinstance(record, Photo):
            if record.index == len(flight.photos) and record.photo in self.desk.ledger.planned:
                self.desk.record(record)
                if flight.released:
                    self.work.changed()
        elif isinstance(record, Rerouted):
            if record.route != flight.route:
                self.desk.record(record)
        elif record.photos <= len(flight.photos):
            self._end(craft, flight, record)

    def _end(self, craft: Craft, flight: Flight, ended: Ended) -> None:
        desk, sortie, was_aloft = self.desk, flight.sortie, flight.aloft
        desk.record(ended)
        taken, planned = len(flight.photos), len(sortie.photos)
        if not flight.flew:
            desk.say(craft.uav, f"it did not launch: {ended.reason}", alert=ended.reason != TOO_LATE)
            if was_aloft and not craft.aside:
                craft.queue.appendleft(sortie)
                last = craft.last_command
                if ended.reason == TOO_LATE and last and last.command.verb is Verb.START:
                    self.launching.again.add(craft.uav)
        else:
            craft.has_flown = True
            why = f": {ended.reason}" if ended.reason else ""
            desk.say(craft.uav, f"landed with {taken} of {planned} photos{why}", alert=bool(ended.reason))
            if not ended.reason and not taken and planned >= _DEAD_CAMERA_PHOTOS:
                self.work.set_aside(craft, "its camera took no photos")
                desk.say(craft.uav, f"{craft.aside}: it gets no more work until it is restarted", alert=True)
        if was_aloft:
            craft.held, craft.renewing, craft.giving_way_s = False, False, None
        self.work.changed()

    def _give_up(self) -> None:
        """On commands that were never answered, and on flights that must have ended."""
        desk = self.desk
        for craft in desk.crafts.values():
            for sent in [sent for sent in craft.pending.values() if desk.now_s - sent.time_s > _ANSWER_S]:
                self._answered(craft, Answer(sent.command.id, "it did not answer"))
            flight = desk.ledger.aloft.get(craft.uav)
            silent = flight and craft.age_s(desk.now_s) > _SURELY_SILENT_S
            if flight and silent and desk.now_s > self.watch.must_end_s(flight):
                desk.record(Released(flight.number, True))
                self.work.set_aside(craft, "it was lost")
                desk.say(
                    craft.uav, "its flight must have ended by now: the others take its photos", alert=True
                )
