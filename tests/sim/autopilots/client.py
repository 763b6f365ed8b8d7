"""A plain pymavlink client that keeps the autopilot's time, for the conformance suite and the benchmarks."""

import select
import socket
from collections import deque

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.mission import Item, Op

HOME = LatLon(47.3977, 8.5456)
PLANE = TangentPlane(HOME)
MODES = {"STABILIZE": 0, "AUTO": 3, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9, "BRAKE": 17}
ACCEPTED, DENIED, UNSUPPORTED, FAILED = 0, 2, 3, 4
MISSION, FENCE = 0, 1


def waypoint(east_m, north_m, alt_m):
    return Item(Op.WAYPOINT, position=PLANE.latlon(east_m, north_m), alt_m=alt_m)


def speed(mps):
    return Item(Op.SPEED, (1.0, mps, -1.0, 0.0))


def mission(*middle, alt_m=10, pad=HOME):
    takeoff = Item(Op.TAKEOFF, position=pad, alt_m=alt_m)
    return [Item(Op.WAYPOINT, position=pad), takeoff, *middle, Item(Op.LAND, position=pad)]


def polygon(op, corners):
    return [Item(op, (len(corners), 0, 0, 0), PLANE.latlon(*corner)) for corner in corners]


class Client:
    def __init__(self, endpoint):
        _, host, port = endpoint.split(":")
        self.socket = socket.create_connection((host, int(port)), timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.mav = mavlink.MAVLink(self, 255, 190)
        self.time_s = None
        self.latest = {}
        self.log = []
        self.beats = True
        self._beat_s = -1e9
        self._inbox = deque()
        self.wait("PING")
        self.wait("HEARTBEAT")

    def write(self, data):
        self.socket.sendall(data)

    def close(self):
        self.socket.close()

    def next(self):
        while not self._inbox:
            data = self.socket.recv(1 << 16)
            assert data, "the airfield hung up"
            self._inbox += self.mav.parse_buffer(data) or []
        message = self._inbox.popleft()
        if message.get_type() == "PING":
            self.time_s = message.time_usec / 1e6
            if self.beats and self.time_s >= self._beat_s + 1:
                self._beat_s = self.time_s
                self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            self.mav.ping_send(message.time_usec, message.seq, 1, 0)
        else:
            self.latest[message.get_type()] = message
            self.log.append((self.time_s, message))
        return message

    def catch_up(self):
        """Read all that has arrived. A PING that is left unanswered holds the clock."""
        while self._inbox or select.select([self.socket], [], [], 0)[0]:
            self.next()

    def poll(self, kinds, test=None, within_s=10):
        """The next such message, or None if that much simulated time passes first."""
        start_s = self.time_s
        while start_s is None or self.time_s <= start_s + within_s:
            message = self.next()
            if message.get_type() in kinds.split() and (test is None or test(message)):
                return message
        return None

    def wait(self, kinds, test=None, within_s=10):
        message = self.poll(kinds, test, within_s)
        assert message, f"no such {kinds} within {within_s} s; it said {self.texts()[-6:]}"
        return message

    def sleep(self, seconds):
        self.poll("", within_s=seconds)

    def until(self, condition, within_s=120):
        self.wait("PING", lambda _: condition(), within_s)

    def heard(self, kind):
        return [message for _, message in self.log if message.get_type() == kind]

    def texts(self):
        return [message.text for message in self.heard("STATUSTEXT")]

    def said(self, words):
        return any(words in text for text in self.texts())

    def command(self, name, *params):
        number = getattr(mavlink, f"MAV_CMD_{name}")
        self.mav.command_long_send(1, 1, number, 0, *params, *[0] * (7 - len(params)))
        return self.wait("COMMAND_ACK", lambda ack: ack.command == number).result

    def stream(self, name, hz):
        return self.command("SET_MESSAGE_INTERVAL", getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 / hz)

    def request(self, name):
        self.latest.pop(name, None)
        assert self.command("REQUEST_MESSAGE", getattr(mavlink, f"MAVLINK_MSG_ID_{name}")) == ACCEPTED
        return self.latest.get(name) or self.wait(name)

    def get(self, name):
        self.mav.param_request_read_send(1, 1, name.encode(), -1)
        answer = self.poll("PARAM_VALUE", lambda value: value.param_id == name, 5)
        return answer and answer.param_value

    def set(self, name, value):
        self.mav.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
        return self.wait("PARAM_VALUE", lambda answer: answer.param_id == name).param_value

    def set_mode(self, name):
        return self.command("DO_SET_MODE", 1, MODES[name])

    def mode(self):
        number = self.wait("HEARTBEAT").custom_mode
        return next(name for name in MODES if MODES[name] == number)

    def send_item(self, seq, item, kind=MISSION):
        x, y = (round(item.position.lat * 1e7), round(item.position.lon * 1e7)) if item.position else (0, 0)
        frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT if kind == MISSION else mavlink.MAV_FRAME_GLOBAL
        self.mav.mission_item_int_send(1, 1, seq, frame, item.op, 0, 1, *item.params, x, y, item.alt_m, kind)

    def upload(self, items, kind=MISSION):
        """The MISSION_ACK's result."""
        self.mav.mission_count_send(1, 1, len(items), kind)
        while True:
            message = self.wait("MISSION_REQUEST MISSION_REQUEST_INT MISSION_ACK")
            if message.get_type() != "MISSION_ACK":
                self.send_item(message.seq, items[message.seq], kind)
            elif message.type != mavlink.MAV_MISSION_INVALID_SEQUENCE:
                return message.type

    def download(self, kind=MISSION):
        self.mav.mission_request_list_send(1, 1, kind)
        items = []
        for seq in range(self.wait("MISSION_COUNT").count):
            self.mav.mission_request_int_send(1, 1, seq, kind)
            items.append(self.wait("MISSION_ITEM_INT"))
        return items

    def trigger(self):
        self.mav.command_long_send(1, 1, mavlink.MAV_CMD_DO_DIGICAM_CONTROL, 0, 0, 0, 0, 0, 1, 0, 0)

    def wait_ready(self):
        """Until it would arm in GUIDED."""
        self.until(lambda: self.time_s > 3)
        assert self.stream("SYS_STATUS", 1) == ACCEPTED
        assert self.set_mode("GUIDED") == ACCEPTED
        self.sleep(2)
        prearm = mavlink.MAV_SYS_STATUS_PREARM_CHECK
        self.wait("SYS_STATUS", lambda status: status.onboard_control_sensors_health & prearm, 90)

    def launch(self, items):
        assert self.upload(items) == ACCEPTED
        assert self.set_mode("GUIDED") == ACCEPTED
        assert self.command("COMPONENT_ARM_DISARM", 1) == ACCEPTED, self.texts()[-3:]
        assert self.command("MISSION_START") == ACCEPTED

    def wait_disarmed(self, within_s=300):
        self.wait("HEARTBEAT", lambda beat: not beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED, within_s)
