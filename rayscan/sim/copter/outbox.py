"""Where every part of the copter puts what it has to say."""

from rayscan.sim.frames import Message, Sender, mavlink


class Outbox:
    def __init__(self, system: int) -> None:
        self._sender = Sender(system, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._frames: list[bytes] = []

    def send(self, message: Message) -> None:
        self._frames.append(self._sender.pack(message))

    def say(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        self.send(mavlink.MAVLink_statustext_message(severity, text.encode()[:50]))

    def warn(self, text: str) -> None:
        self.say(text, mavlink.MAV_SEVERITY_WARNING)

    def alarm(self, text: str) -> None:
        self.say(text, mavlink.MAV_SEVERITY_CRITICAL)

    def take(self) -> list[bytes]:
        frames, self._frames = self._frames, []
        return frames
