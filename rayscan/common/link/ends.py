"""The two ends of one UAV's link: state machines that take frames and a time, and do no I/O.

A session is named by a pair of nonces, the station's and the agent's. The station's HELLO names a pair:

    the agent's present session     it answers in that session
    the agent's unused nonce        it opens that session, draws a new nonce, and answers in the session
    anything else                   it sends a CHALLENGE: its unused nonce, signed together with the pair

The agent accepts each nonce of its own once, so a recorded HELLO opens nothing. A CHALLENGE proves that the
pair which it answers is dead for good, so a recorded one ends no live session.
"""

import hmac
import math
import secrets
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from rayscan.common.link.events import Connected, Event, Refused
from rayscan.common.link.frames import (
    CRC_BYTES,
    PROTOCOL_VERSION,
    TAG_BYTES,
    Kind,
    add_crc,
    has_crc,
    is_signed,
    sign,
)
from rayscan.common.link.session import Session
from rayscan.common.messages import Message

MAX_FRAME_BYTES = 4096

_NONCE_BYTES = 8
_PREFIX_BYTES = 3  # kind, UAV, version
_HELLO_BYTES = _PREFIX_BYTES + 2 * _NONCE_BYTES + TAG_BYTES
_CHALLENGE_BYTES = _PREFIX_BYTES + _NONCE_BYTES + TAG_BYTES
_CALL_BYTES = _PREFIX_BYTES + TAG_BYTES + CRC_BYTES
_GREET_EVERY_S = 0.05  # without a session
_QUIET_S = 1.0  # after this silence the station asks whether its session still stands
_ASK_EVERY_S = 0.25
_RIVAL_SESSIONS, _RIVAL_WITHIN_S = 6, 15.0  # two stations take the session from each other in turn


class End(ABC):
    """Give it messages and frames, then call `next_frame` until that returns None.

    `random_bytes(n)` supplies the nonces. Two ends, or two lives of one end, must never draw the same ones.
    """

    def __init__(
        self,
        uav: int,
        key: bytes,
        random_bytes: Callable[[int], bytes] = secrets.token_bytes,
        *,
        version: int = PROTOCOL_VERSION,
    ) -> None:
        self.uav = uav
        self.session: Session | None = None
        self.heard_s = -math.inf  # when the peer last proved itself to be alive
        self._key, self._random_bytes, self._version = key, random_bytes, version
        self._pair = random_bytes(2 * _NONCE_BYTES)
        self._greeted_s = -math.inf
        self._refusals: set[str] = set()
        self._begin()

    def send(self, message: Message) -> None:
        """Queue a message, or drop it if there is no session."""
        if self.session:
            self.session.send(message)

    def next_frame(self, now_s: float, limit: int = MAX_FRAME_BYTES) -> bytes | None:
        """The next frame to transmit, of at most `limit` bytes."""
        if now_s >= self._greeting_due_s() and limit >= _HELLO_BYTES:
            self._greeted_s = now_s
            return self._greeting()
        return self.session.next_frame(now_s, limit) if self.session else None

    @property
    def wake_s(self) -> float:
        """When `next_frame` will have something, unless a message or a frame comes first."""
        return min(self._greeting_due_s(), self.session.wake_s if self.session else math.inf)

    @abstractmethod
    def receive(self, frame: bytes, now_s: float) -> list[Event]:
        """What a frame brings. Any bytes at all may be given."""

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _greeting_due_s(self) -> float: ...

    @abstractmethod
    def _greeting(self) -> bytes: ...

    def _prefix(self, kind: Kind) -> bytes:
        return bytes([kind, self.uav, self._version])

    def _new_session(self, sends: Kind) -> Session:
        # No tag is ever computed over bytes that start like these, so no frame gives the key away.
        return Session(self.uav, hmac.digest(self._key, b"session" + self._pair, "sha256"), sends)

    def _refuse(self, reason: str) -> list[Event]:
        """Each reason is given once, until a session opens."""
        if reason in self._refusals:
            return []
        self._refusals.add(reason)
        return [Refused(reason)]

    def _refuse_versions(self, station: int, agent: int) -> list[Event]:
        return self._refuse(
            f"the station speaks protocol version {station} and UAV {self.uav}'s agent version {agent}: "
            "install the same rayscan on both"
        )


class StationEnd(End):
    def _begin(self) -> None:
        self._proposed: Session | None = None
        self._called = False
        self._opened_s: deque[float] = deque(maxlen=_RIVAL_SESSIONS)

    def receive(self, frame: bytes, now_s: float) -> list[Event]:
        if frame.startswith(self._prefix(Kind.CHALLENGE)):
            self._on_challenge(frame)
            return []
        if frame.startswith(bytes([Kind.CALL])):
            return self._on_call(frame, now_s)
        session = self.session or self._proposed
        events = session.receive(frame, now_s) if session else None
        if events is None:
            return []
        self.heard_s, self._called = now_s, False
        if self.session:
            return events
        self.session, self._proposed = session, None
        self._refusals.clear()
        return [Connected(), *events, *self._suspect_a_rival(now_s)]

    def _suspect_a_rival(self, now_s: float) -> list[Event]:
        self._opened_s.append(now_s)
        if len(self._opened_s) < _RIVAL_SESSIONS or now_s - self._opened_s[0] > _RIVAL_WITHIN_S:
            return []
        self._opened_s.clear()
        return self._refuse(
            f"UAV {self.uav}'s session keeps being replaced: "
            "close any other station that uses this fleet file, and check that the agent is not restarting"
        )

    def _on_challenge(self, frame: bytes) -> None:
        if len(frame) == _CHALLENGE_BYTES and is_signed(self._key, frame, self._pair):
            self._pair = self._random_bytes(_NONCE_BYTES) + frame[_PREFIX_BYTES:-TAG_BYTES]
            self.session, self._proposed = None, self._new_session(Kind.TO_AGENT)
            self._greeted_s = -math.inf

    def _on_call(self, frame: bytes, now_s: float) -> list[Event]:
        """A CALL may be forged or recorded, so it only prompts a HELLO or a hint."""
        if len(frame) < _CALL_BYTES or not has_crc(frame):
            return []
        uav, version, signed = frame[1], frame[2], is_signed(self._key, frame[:-CRC_BYTES])
        if signed and (uav, version) == (self.uav, self._version):
            self._called = True
            return []
        if now_s - self.heard_s < _QUIET_S:
            return []
        if uav != self.uav:
            return self._refuse(
                f"the agent at UAV {self.uav}'s address says that it is UAV {uav}: "
                "check the address in the fleet file, and which configuration that agent was given"
            )
        if not signed:
            return self._refuse(
                f"UAV {uav}'s agent seems to have another key: "
                "give it the configuration that was written together with this fleet file"
            )
        return self._refuse_versions(self._version, version)

    def _greeting_due_s(self) -> float:
        if self.session is None or self._called:
            return self._greeted_s + _GREET_EVERY_S
        return max(self.heard_s + _QUIET_S, self._greeted_s + _ASK_EVERY_S)

    def _greeting(self) -> bytes:
        self._called = False
        return sign(self._key, self._prefix(Kind.HELLO) + self._pair)


class AgentEnd(End):
    def _begin(self) -> None:
        self._nonce = self._random_bytes(_NONCE_BYTES)
        self._reply: bytes | None = None

    def receive(self, frame: bytes, now_s: float) -> list[Event]:
        if frame.startswith(bytes([Kind.HELLO, self.uav])):
            return self._on_hello(frame, now_s)
        events = self.session.receive(frame, now_s) if self.session else None
        if events is None:
            return []
        self.heard_s = now_s
        return events

    def _on_hello(self, frame: bytes, now_s: float) -> list[Event]:
        if len(frame) < _PREFIX_BYTES + TAG_BYTES or not is_signed(self._key, frame):
            return []
        if frame[2] != self._version:
            self._reply = self._call()
            return self._refuse_versions(frame[2], self._version)
        pair = frame[_PREFIX_BYTES:-TAG_BYTES]
        if self.session and pair == self._pair:
            self.session.owes_frame = True
        elif pair[_NONCE_BYTES:] == self._nonce:
            self._open(pair, now_s)
            return [Connected()]
        elif len(frame) == _HELLO_BYTES:
            self._reply = sign(self._key, self._prefix(Kind.CHALLENGE) + self._nonce, pair)
        return []

    def _open(self, pair: bytes, now_s: float) -> None:
        self._pair, self.heard_s = pair, now_s
        self._begin()
        self._refusals.clear()
        self.session = self._new_session(Kind.TO_STATION)
        self.session.owes_frame = True

    def _call(self) -> bytes:
        return add_crc(sign(self._key, self._prefix(Kind.CALL)))

    def _greeting_due_s(self) -> float:
        if self._reply:
            return -math.inf
        return math.inf if self.session else self._greeted_s + _GREET_EVERY_S

    def _greeting(self) -> bytes:
        frame, self._reply = self._reply or self._call(), None
        return frame
