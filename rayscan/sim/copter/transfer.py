"""MAVLink's mission protocol, for the mission and for the fence."""

from dataclasses import dataclass, field

from rayscan.sim.copter import fence, items
from rayscan.sim.copter.items import Rejected
from rayscan.sim.copter.memory import Memory, StoredItem
from rayscan.sim.copter.outbox import Outbox
from rayscan.sim.copter.vehicle import Vehicle
from rayscan.sim.frames import Message, mavlink

MISSION, FENCE = mavlink.MAV_MISSION_TYPE_MISSION, mavlink.MAV_MISSION_TYPE_FENCE
CAPACITY = {MISSION: 650, FENCE: fence.STORAGE_BYTES // 8}

_ASK_AGAIN_S = 1.0
_GIVE_UP_S = 8.0


@dataclass(slots=True)
class _Upload:
    opening: Message  # its MISSION_COUNT
    heard_s: float
    asked_s: float = 0.0
    received: list[StoredItem] = field(default_factory=list)


class Transfers:
    """A mission is overwritten item by item, so a failed upload leaves a mixture. A fence changes whole."""

    def __init__(self, memory: Memory, vehicle: Vehicle, outbox: Outbox) -> None:
        self._memory, self._vehicle, self._outbox = memory, vehicle, outbox
        self._uploads: dict[int, _Upload] = {}

    def hear(self, message: Message) -> None:
        try:
            if message.mission_type not in CAPACITY:
                raise Rejected(mavlink.MAV_MISSION_UNSUPPORTED)
            match message.get_type():
                case "MISSION_COUNT":
                    self._open(message)
                case "MISSION_ITEM" | "MISSION_ITEM_INT":
                    self._take(message)
                case "MISSION_CLEAR_ALL":
                    self._clear(message)
                case _:
                    self._read(message)
        except Rejected as rejection:
            if rejection.text:
                self._outbox.warn(rejection.text)
            self._acknowledge(message, rejection.result)

    def chase(self) -> None:
        """Ask again for an item that has not come, and in the end give up."""
        for kind, upload in list(self._uploads.items()):
            if self._vehicle.boot_s - upload.heard_s > _GIVE_UP_S:
                del self._uploads[kind]
                self._acknowledge(upload.opening, mavlink.MAV_MISSION_OPERATION_CANCELLED)
                self._outbox.warn(f"{'Mission' if kind == MISSION else 'Fence'} upload timeout")
            elif self._vehicle.boot_s - upload.asked_s > _ASK_AGAIN_S:
                self._go_on(upload)

    def _open(self, message: Message) -> None:
        kind = message.mission_type
        self._uploads.pop(kind, None)
        if message.count > CAPACITY[kind]:
            raise Rejected(mavlink.MAV_MISSION_NO_SPACE, f"Only {CAPACITY[kind]} items are supported")
        if kind == MISSION:
            del self._memory.mission[message.count :]
        self._go_on(_Upload(message, self._vehicle.boot_s))

    def _take(self, message: Message) -> None:
        kind = message.mission_type
        if kind not in self._uploads:
            raise Rejected(mavlink.MAV_MISSION_ERROR)
        if message.seq != len(self._uploads[kind].received):
            raise Rejected(mavlink.MAV_MISSION_INVALID_SEQUENCE)
        upload = self._uploads.pop(kind)
        item = items.mission_item(message) if kind == MISSION else items.fence_item(message)
        if kind == MISSION:
            self._memory.mission[message.seq : message.seq + 1] = [item]
        upload.received.append(item)
        upload.heard_s = self._vehicle.boot_s
        self._go_on(upload)

    def _go_on(self, upload: _Upload) -> None:
        opening, kind = upload.opening, upload.opening.mission_type
        if len(upload.received) < opening.count:
            self._uploads[kind], upload.asked_s = upload, self._vehicle.boot_s
            self._outbox.send(
                mavlink.MAVLink_mission_request_message(*_to(opening), len(upload.received), kind)
            )
            return
        if kind == FENCE:
            fence.polygons(upload.received)
            self._memory.fence = upload.received
        self._acknowledge(opening, mavlink.MAV_MISSION_ACCEPTED)
        if kind == MISSION:
            self._outbox.say("Flight plan received")
            if self._vehicle.mode == "AUTO":
                self._vehicle.jump_to(self._vehicle.mission.current)

    def _clear(self, message: Message) -> None:
        if message.mission_type == FENCE:
            self._memory.fence = []
        elif self._vehicle.armed and self._vehicle.mode == "AUTO":
            raise Rejected(mavlink.MAV_MISSION_ERROR)
        else:
            self._memory.mission.clear()
            self._vehicle.mission.current = 0
        self._acknowledge(message, mavlink.MAV_MISSION_ACCEPTED)

    def _read(self, message: Message) -> None:
        kind = message.mission_type
        if kind in self._uploads:
            raise Rejected(mavlink.MAV_MISSION_DENIED)
        stored = self._memory.fence if kind == FENCE else self._memory.mission
        if message.get_type() == "MISSION_REQUEST_LIST":
            self._outbox.send(mavlink.MAVLink_mission_count_message(*_to(message), len(stored), kind))
            return
        if kind == MISSION and message.seq == 0:
            item = self._home()
        elif message.seq < len(stored):
            item = stored[message.seq]
        else:
            raise Rejected(mavlink.MAV_MISSION_INVALID_SEQUENCE)
        current = kind == MISSION and 0 < message.seq == self._vehicle.mission.current
        head = (*_to(message), message.seq, item.frame, item.command, current, kind == MISSION, *item.params)
        if message.get_type() == "MISSION_REQUEST_INT":
            self._outbox.send(mavlink.MAVLink_mission_item_int_message(*head, item.x, item.y, item.z, kind))
        else:
            self._outbox.send(
                mavlink.MAVLink_mission_item_message(*head, item.x / 1e7, item.y / 1e7, item.z, kind)
            )

    def _home(self) -> StoredItem:
        position, amsl_m = self._vehicle.home()
        return StoredItem(items.WAYPOINT, x=round(position.lat * 1e7), y=round(position.lon * 1e7), z=amsl_m)

    def _acknowledge(self, message: Message, result: int) -> None:
        self._outbox.send(mavlink.MAVLink_mission_ack_message(*_to(message), result, message.mission_type))


def _to(message: Message) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()
