"""Requests to the autopilot that wait for its answer and check it, which DroneKit's own do not."""

import math
import struct
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from queue import Empty, SimpleQueue
from typing import Any

from rayscan.common.mission import Item, Op
from rayscan.common.modes import Mode, mode_name
from rayscan.lower.autopilot.connection import Connection
from rayscan.lower.autopilot.vehicle import mavlink

_TRIES = 4
_ANSWER_S = 1.0  # on the autopilot's clock, as all waits here are
_POLL_S = 0.005
_AUTOPILOT = (0, mavlink.MAV_COMP_ID_AUTOPILOT1)  # DroneKit fills in the system


class Refused(Exception):
    """The autopilot refused or did not answer, or the task was cancelled. The message is for the operator."""


class Dialogue:
    """Every method blocks, and raises `Refused`. Nothing is sent once `cancelled` is set."""

    def __init__(self, connection: Connection, cancelled: threading.Event | None = None) -> None:
        self.state = connection.state
        self._connection = connection
        self._cancelled = cancelled or threading.Event()

    @property
    def clock_s(self) -> float:
        sensed = self.state.sensed
        if self._cancelled.is_set():
            raise Refused("cancelled")
        if sensed is None or not self._connection.connected:
            raise Refused("the autopilot does not answer")
        return sensed.clock_s

    def wait(self, condition: Callable[[], bool], within_s: float) -> bool:
        began_s = self.clock_s
        while not condition():
            if not 0 <= self.clock_s - began_s <= within_s:
                return False
            time.sleep(_POLL_S)
        return True

    def pause(self, seconds: float) -> None:
        self.wait(lambda: False, seconds)

    def command(self, command: int, *params: float, modes: Collection[int] | None = None) -> None:
        """Send a command until it is acknowledged, but only while the copter is in one of `modes`."""
        name = mavlink.enums["MAV_CMD"][command].name.removeprefix("MAV_CMD_")
        said = []
        with self._connection.listen("COMMAND_ACK", "STATUSTEXT") as inbox:
            for _ in range(_TRIES):
                self._require(modes)
                self._connection.command(command, *params)
                for message in self._arrivals(inbox):
                    if message.get_type() == "STATUSTEXT":
                        said.append(message)
                    elif message.command == command and message.result == mavlink.MAV_RESULT_ACCEPTED:
                        return
                    elif message.command == command and message.result != mavlink.MAV_RESULT_IN_PROGRESS:
                        said += [late for late in self._arrivals(inbox) if late.get_type() == "STATUSTEXT"]
                        reasons = [m.text for m in said if m.severity <= mavlink.MAV_SEVERITY_WARNING]
                        result = mavlink.enums["MAV_RESULT"][message.result].name
                        raise Refused(f"the autopilot refused {name}: {'; '.join(reasons) or result}")
        raise Refused(f"the autopilot did not acknowledge {name}")

    def switch(self, mode: Mode, ours: Collection[int]) -> None:
        custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        self.command(mavlink.MAV_CMD_DO_SET_MODE, custom, mode, modes={*ours, mode})
        if not self.wait(lambda: self.state.mode == mode, 2 * _ANSWER_S):
            raise Refused(f"the autopilot did not stay in {mode.name}")

    def prearm_failures(self) -> list[str]:
        """What the autopilot says against arming. Empty when its checks pass."""
        if self.state.armable:
            return []
        with self._connection.listen("STATUSTEXT") as inbox:
            self.command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)
            said = {message.text for message in self._arrivals(inbox) if message.text.startswith("PreArm")}
        return [] if self.state.armable else sorted(said) or ["its pre-arm checks have not passed yet"]

    def firmware(self) -> tuple[int, int, int]:
        wanted = (mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION, 0, 0, 0, 0, 0, 0)
        request = mavlink.MAVLink_command_long_message(
            *_AUTOPILOT, mavlink.MAV_CMD_REQUEST_MESSAGE, 0, *wanted
        )
        version = self._ask(request, "AUTOPILOT_VERSION", "its version").flight_sw_version
        return version >> 24, version >> 16 & 0xFF, version >> 8 & 0xFF

    def read_parameters(self, names: Collection[str]) -> dict[str, float]:
        """The values of those that exist. ArduPilot does not answer for the others."""
        values: dict[str, float] = {}
        with self._connection.listen("PARAM_VALUE") as inbox:
            for _ in range(_TRIES - 1):
                missing = [name for name in names if name not in values]
                for first in range(0, len(missing), 8):  # the autopilot queues only a few requests
                    batch = missing[first : first + 8]
                    for name in batch:
                        request = mavlink.MAVLink_param_request_read_message(*_AUTOPILOT, name.encode(), -1)
                        self._connection.send(request)
                    for message in self._arrivals(inbox):
                        if message.param_id in names and not math.isnan(message.param_value):
                            values[message.param_id] = message.param_value
                        if all(name in values for name in batch):
                            break
        return values

    def set_parameter(self, name: str, value: float) -> None:
        request = mavlink.MAVLink_param_set_message(
            *_AUTOPILOT, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32
        )
        self._ask(
            request,
            "PARAM_VALUE",
            f"setting {name} to {value:g}",
            param_id=name,
            param_value=struct.unpack("f", struct.pack("f", value))[0],
        )

    def upload(self, items: Sequence[Item], kind: int) -> None:
        """Upload a mission or a fence, and read it back."""
        what = "fence" if kind == mavlink.MAV_MISSION_TYPE_FENCE else "mission"
        messages = [_item_message(seq, item, kind) for seq, item in enumerate(items)]
        self._send_items(messages, kind, what)
        listing = mavlink.MAVLink_mission_request_list_message(*_AUTOPILOT, kind)
        count = self._ask(listing, "MISSION_COUNT", f"reading the {what}", mission_type=kind).count
        if count != len(items):
            raise Refused(f"the autopilot holds {count} items of the {what}, not {len(items)}")
        for sent in messages[1:] if what == "mission" else messages:  # item 0 is home, whatever was sent
            held = self._ask(
                mavlink.MAVLink_mission_request_int_message(*_AUTOPILOT, sent.seq, kind),
                "MISSION_ITEM_INT",
                f"reading the {what}",
                mission_type=kind,
                seq=sent.seq,
            )
            if not _same_item(sent, held):
                raise Refused(f"item {sent.seq} of the {what} read back differently")
        self._connection.send(
            mavlink.MAVLink_mission_ack_message(*_AUTOPILOT, mavlink.MAV_MISSION_ACCEPTED, kind)
        )

    def _send_items(self, messages: Sequence[Any], kind: int, what: str) -> None:
        last = mavlink.MAVLink_mission_count_message(*_AUTOPILOT, len(messages), kind)
        silences = 0
        with self._connection.listen("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK") as inbox:
            while silences < _TRIES:
                self._require(None)
                self._connection.send(last)
                silences += 1
                for reply in self._arrivals(inbox):
                    if reply.mission_type != kind:
                        continue
                    if reply.get_type() != "MISSION_ACK":
                        if reply.seq < len(messages):
                            last, silences = messages[reply.seq], 0
                            break
                    elif reply.type == mavlink.MAV_MISSION_NO_SPACE:
                        raise Refused(
                            f"the {what} does not fit in the autopilot: it has {len(messages)} items"
                        )
                    elif reply.type == mavlink.MAV_MISSION_ACCEPTED:
                        if not messages or last is messages[-1]:
                            return
                    elif reply.type != mavlink.MAV_MISSION_INVALID_SEQUENCE:  # that only marks a duplicate
                        result = mavlink.enums["MAV_MISSION_RESULT"][reply.type].name
                        raise Refused(f"the autopilot rejected the {what}: {result}")
        raise Refused(f"the autopilot stopped answering while it took the {what}")

    def _ask(self, request: Any, kind: str, what: str, **fields: object) -> Any:
        with self._connection.listen(kind) as inbox:
            for _ in range(_TRIES):
                self._require(None)
                self._connection.send(request)
                for message in self._arrivals(inbox):
                    if all(getattr(message, name) == value for name, value in fields.items()):
                        return message
        raise Refused(f"the autopilot did not confirm {what}")

    def _arrivals(self, inbox: SimpleQueue[Any]) -> Iterator[Any]:
        """What arrives in the time that an answer may take."""
        began_s = self.clock_s
        while 0 <= self.clock_s - began_s <= _ANSWER_S or not inbox.empty():
            try:
                yield inbox.get(timeout=4 * _POLL_S)
            except Empty:
                continue

    def _require(self, modes: Collection[int] | None) -> None:
        if self.clock_s >= 0 and modes is not None and self.state.mode not in modes:
            raise Refused(f"the mode was changed to {mode_name(self.state.mode or 0)}")


def _item_message(seq: int, item: Item, kind: int) -> Any:
    frame, x, y = mavlink.MAV_FRAME_MISSION, 0, 0
    if item.position:
        fence = kind == mavlink.MAV_MISSION_TYPE_FENCE
        frame = mavlink.MAV_FRAME_GLOBAL if fence else mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
        x, y = round(item.position.lat * 1e7), round(item.position.lon * 1e7)
    return mavlink.MAVLink_mission_item_int_message(
        *_AUTOPILOT, seq, frame, item.op, 0, 1, *item.params, x, y, item.alt_m, kind
    )


def _same_item(sent: Any, held: Any) -> bool:
    """ArduPilot stores only the parameters that a command uses, and some of those rounded."""
    placed = sent.frame != mavlink.MAV_FRAME_MISSION
    same_place = (sent.x, sent.y) == (held.x, held.y) and abs(sent.z - held.z) < 0.05
    same_frame = sent.frame == held.frame or sent.command in (Op.KEEP_IN, Op.KEEP_OUT)
    same_params = abs(sent.param1 - held.param1) <= 1 and abs(sent.param2 - held.param2) < 0.05
    return bool(sent.command == held.command and same_params and (not placed or (same_place and same_frame)))
