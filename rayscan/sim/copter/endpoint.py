"""The built-in copter as one of the airfield's autopilots: MAVLink in, a step of flight, MAVLink out."""

import math

from rayscan.sim.autopilot import Pad, Progress, Truth, World
from rayscan.sim.copter.airframe import STEP_S
from rayscan.sim.copter.commands import Commands
from rayscan.sim.copter.memory import Memory
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.safety import Safety
from rayscan.sim.copter.telemetry import Telemetry
from rayscan.sim.copter.transfer import Transfers
from rayscan.sim.copter.vehicle import Vehicle
from rayscan.sim.frames import Framer, Message, decode, mavlink

_TRANSFER_MESSAGES = {
    f"MISSION_{name}"
    for name in ("COUNT", "ITEM", "ITEM_INT", "CLEAR_ALL", "REQUEST_LIST", "REQUEST", "REQUEST_INT")
}
_STEPS_PER_WATCH = 2


class Copter:
    """The built-in copter, switched on where `start` has it and at that time."""

    reach_s = STEP_S

    def __init__(self, memory: Memory, *, pad: Pad, start: Truth, world: World, epoch_s: float) -> None:
        self._pad, self._start_s, self._parameters = pad, start.time_s, memory.parameters
        self._system = int(memory.parameters["SYSID_THISMAV"])
        self._framer, self._outbox = Framer(), Outbox(self._system)
        self._vehicle = vehicle = Vehicle(memory, start, world, self._outbox)
        self._safety = Safety(vehicle, self._outbox)
        self._telemetry = Telemetry(memory, vehicle, self._safety, self._outbox, epoch_s + start.time_s)
        self._commands = Commands(memory, vehicle, self._safety, self._telemetry, self._outbox)
        self._transfers = Transfers(memory, vehicle, self._outbox)
        self._exposures: list[tuple[int, Truth]] = []
        self._steps = 0
        self._told = self._news()

    def waits_on(self) -> None:
        return None

    def advance(self) -> Progress:
        self._vehicle.step()
        self._steps += 1
        if self._steps % _STEPS_PER_WATCH == 0:
            self._safety.watch()
            self._transfers.chase()
        self._tell_news()
        self._telemetry.send_due()
        exposures, self._exposures = self._exposures, []
        return Progress(self._outbox.take(), [self._truth()], exposures)

    def receive(self, data: bytes) -> None:
        for message in filter(None, map(decode, self._framer.split(data))):
            if getattr(message, "target_system", 0) in (0, self._system):
                self._hear(message)
                self._tell_news()

    def set_mode(self, name: str) -> None:
        self._vehicle.set_mode(name)

    def drain_battery(self, factor: float) -> None:
        self._vehicle.drain = factor

    def power_off(self) -> None:
        """There is nothing to release."""

    def _hear(self, message: Message) -> None:
        match kind := message.get_type():
            case "HEARTBEAT" if message.get_srcSystem() == self._parameters["SYSID_MYGCS"]:
                self._safety.gcs_heard_s = self._vehicle.boot_s
            case "COMMAND_LONG" | "COMMAND_INT":
                result, sender = (
                    self._commands.run(message),
                    (message.get_srcSystem(), message.get_srcComponent()),
                )
                self._outbox.send(mavlink.MAVLink_command_ack_message(message.command, result, 0, 0, *sender))
            case "SET_MODE":
                self._commands.set_mode(message.base_mode, message.custom_mode)
            case "MISSION_SET_CURRENT":
                self._commands.set_current(message.seq)
            case "REQUEST_DATA_STREAM":
                self._telemetry.set_stream(
                    message.req_stream_id, message.req_message_rate * message.start_stop
                )
            case "PARAM_REQUEST_LIST" | "PARAM_REQUEST_READ" | "PARAM_SET":
                self._serve_parameters(message)
            case _ if kind in _TRANSFER_MESSAGES:
                self._transfers.hear(message)

    def _serve_parameters(self, message: Message) -> None:
        """A name that it does not know gets no answer."""
        values, names = self._parameters.values, list(self._parameters.values)
        if message.get_type() == "PARAM_REQUEST_LIST":
            wanted = names
        elif (index := getattr(message, "param_index", -1)) >= 0:
            wanted = names[index : index + 1]
        else:
            wanted = [message.param_id] if message.param_id in values else []
        for name in wanted:
            if message.get_type() == "PARAM_SET" and math.isfinite(message.param_value):
                self._parameters.set(name, message.param_value)
            value = values[name]
            kind = mavlink.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mavlink.MAV_PARAM_TYPE_REAL32
            self._outbox.send(
                mavlink.MAVLink_param_value_message(name.encode(), value, kind, len(names), names.index(name))
            )

    def _news(self) -> dict[str, object]:
        """For each message that is sent at once when something changes, that something."""
        vehicle = self._vehicle
        return {
            "HEARTBEAT": vehicle.mode,
            "MISSION_CURRENT": vehicle.mission.current,
            "CAMERA_FEEDBACK": vehicle.images,
        }

    def _tell_news(self) -> None:
        told, self._told = self._told, self._news()
        for name in (name for name in told if told[name] != self._told[name]):
            self._telemetry.send(name)
            if name == "CAMERA_FEEDBACK":
                self._exposures.append((self._vehicle.images % 65536, self._truth()))

    def _truth(self) -> Truth:
        vehicle, airframe = self._vehicle, self._vehicle.airframe
        return Truth(
            self._start_s + vehicle.boot_s,
            airframe.latlon(),
            airframe.amsl_m,
            airframe.amsl_m - self._pad.amsl_m,
            *airframe.roll_pitch_deg(),
            airframe.yaw_deg,
            vehicle.armed,
            vehicle.airborne,
            vehicle.mode,
            vehicle.battery_pct,
        )
