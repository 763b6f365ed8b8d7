"""The link over ZeroMQ. Each agent binds a ROUTER socket, and the station connects a DEALER to it.

The sockets only carry frames. One that cannot go at once is dropped, and the session sends it again.
"""

import contextlib
import secrets
import selectors
import socket
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial

import zmq

from rayscan.common.errors import InputError
from rayscan.common.link.address import NetworkAddress
from rayscan.common.link.ends import MAX_FRAME_BYTES, AgentEnd, End, StationEnd
from rayscan.common.link.events import Refused
from rayscan.common.link.frames import Kind
from rayscan.common.link.names import follow_name, ip_version
from rayscan.common.link.shell import Deliver, Shell

_Socket = zmq.Socket[bytes]

_LONGEST_WAIT_S = 1.0
_READABLE = int(zmq.POLLIN)
_FRAMES_PER_STEP = 64  # so that one busy socket cannot starve the rest
_OPTIONS = {
    zmq.LINGER: 0,
    zmq.SNDHWM: 32,
    zmq.RCVHWM: 256,
    zmq.MAXMSGSIZE: MAX_FRAME_BYTES,
    zmq.TCP_MAXRT: 3000,  # ms until a stalled connection is dropped, with the stale frames in it
    zmq.TCP_KEEPALIVE: 1,
    zmq.CONNECT_TIMEOUT: 2000,
    zmq.RECONNECT_IVL: 20,
    zmq.RECONNECT_IVL_MAX: 200,
}


class _NetworkShell(Shell):
    def __init__(self, ends: Sequence[End], deliver: Deliver) -> None:
        super().__init__(ends, deliver)
        self._context = zmq.Context()
        self._sockets: dict[_Socket, End] = {}
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        self._rung = False
        # ZeroMQ's own poller asks every socket each time. Its descriptors only signal changes, which any
        # use of a socket may swallow, so a socket counts as stirred until it has been seen to be empty.
        self._stirred: set[_Socket] = set()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._bell, selectors.EVENT_READ)

    @contextlib.contextmanager
    def _opening(self, kind: int, end: End, address: NetworkAddress) -> Iterator[_Socket]:
        try:
            opened = self._context.socket(kind)
            self._sockets[opened] = end
            for option, value in _OPTIONS.items():
                opened.set(option, value)
            opened.set(zmq.IPV6, ip_version(address.host) == 6)
            self._selector.register(opened.fileno(), selectors.EVENT_READ, opened)
            self._stirred.add(opened)
            yield opened
        except zmq.ZMQError as error:
            self._release()
            raise InputError(
                f"UAV {end.uav}: cannot use {address}: {zmq.strerror(error.errno or 0)}; "
                "check the host and port, and that no other agent is running there"
            ) from error

    def _step(self) -> None:
        wait_s = min(self._transmit() - time.monotonic(), _LONGEST_WAIT_S)
        for key, _ in self._selector.select(0 if self._stirred else max(wait_s, 0)):
            if key.fileobj is self._bell:
                self._bell.recv(4096)
                self._rung = False
            else:
                self._stirred.add(key.data)
        for opened in list(self._stirred):
            self._drain(opened)

    def _drain(self, opened: _Socket) -> None:
        for _ in range(_FRAMES_PER_STEP):
            if not int(opened.get(zmq.EVENTS)) & _READABLE:
                self._stirred.discard(opened)
                return
            with contextlib.suppress(zmq.Again):
                self._on_parts(self._sockets[opened], opened.recv_multipart(zmq.NOBLOCK))

    def _transmit(self) -> float:
        """Send what is due, and return when more will be."""
        with self._lock:
            now_s = time.monotonic()
            for opened, end in self._sockets.items():
                while frame := end.next_frame(now_s):
                    self._stirred.add(opened)
                    with contextlib.suppress(zmq.Again):
                        self._write(opened, frame)
            return min(end.wake_s for end in self.ends.values())

    def _receive(self, end: End, frame: bytes) -> None:
        with self._lock:
            events = end.receive(frame, time.monotonic())
        self._hand_up((end.uav, event) for event in events)

    def _wake(self) -> None:
        if not self._rung:
            self._rung = True
            with contextlib.suppress(OSError):  # the link is closed
                self._ringer.send(b"!")

    def _release(self) -> None:
        self._selector.close()
        self._context.destroy(linger=0)
        self._ringer.close()
        self._bell.close()

    @abstractmethod
    def _on_parts(self, end: End, parts: list[bytes]) -> None: ...

    @abstractmethod
    def _write(self, opened: _Socket, frame: bytes) -> None: ...


class StationNetwork(_NetworkShell):
    def __init__(self, ends: Sequence[tuple[StationEnd, NetworkAddress]], deliver: Deliver) -> None:
        super().__init__([end for end, _ in ends], deliver)
        self._named: dict[_Socket, NetworkAddress] = {}
        self._found: deque[tuple[_Socket, str | None]] = deque()
        self._endpoints: dict[_Socket, str] = {}  # of the named; empty for a name that was never found
        for end, address in ends:
            with self._opening(zmq.DEALER, end, address) as dealer:
                dealer.set(zmq.IMMEDIATE, 1)  # no queue without a connection
                dealer.set(zmq.PROBE_ROUTER, 1)  # so that a restarted agent knows whom to call
                dealer.set(zmq.ROUTING_ID, b"s" + secrets.token_bytes(15))  # kept across reconnections
                if ip_version(address.host):
                    dealer.connect(f"tcp://{address}")
                else:
                    self._named[dealer] = address

    def start(self) -> None:
        for dealer, address in self._named.items():
            follow_name(address.host, self._sockets[dealer], partial(self._note, dealer), self._closing)
        super().start()

    def _note(self, dealer: _Socket, ip: str | None) -> None:
        self._found.append((dealer, ip))
        self._wake()

    def _step(self) -> None:
        while self._found:
            self._follow(*self._found.popleft())
        super()._step()

    def _follow(self, dealer: _Socket, ip: str | None) -> None:
        """A name that stops resolving keeps its last address: the UAV is most likely still there."""
        address, before = self._named[dealer], self._endpoints.get(dealer)
        if ip is None and before is None:
            self._endpoints[dealer] = ""
            reason = (
                f"the name {address.host} is not found on this network: "
                "check that its Pi is on, or put its IP address in the fleet file"
            )
            self._hand_up([(self._sockets[dealer].uav, Refused(reason))])
        elif ip and (endpoint := f"tcp://{NetworkAddress(ip, address.port)}") != before:
            if before:
                dealer.disconnect(before)
            dealer.set(zmq.IPV6, ip_version(ip) == 6)
            dealer.connect(endpoint)
            self._endpoints[dealer] = endpoint
            self._stirred.add(dealer)

    def _on_parts(self, end: End, parts: list[bytes]) -> None:
        self._receive(end, parts[-1])

    def _write(self, opened: _Socket, frame: bytes) -> None:
        opened.send(frame, zmq.NOBLOCK)


class AgentNetwork(_NetworkShell):
    def __init__(self, end: AgentEnd, address: NetworkAddress, deliver: Deliver) -> None:
        super().__init__([end], deliver)
        self._station = self._caller = b""  # who last proved to be in the session, and who last wrote
        host = "127.0.0.1" if address.host == "localhost" else address.host  # bind resolves no names
        with self._opening(zmq.ROUTER, end, address) as router:
            router.set(zmq.ROUTER_HANDOVER, 1)
            router.bind(f"tcp://{NetworkAddress(host, address.port)}")

    def _on_parts(self, end: End, parts: list[bytes]) -> None:
        heard_s, self._caller = end.heard_s, parts[0]
        self._receive(end, parts[-1])
        if end.heard_s != heard_s:
            self._station = self._caller
        self._transmit()  # now, so that a challenge goes to the one who asked

    def _write(self, opened: _Socket, frame: bytes) -> None:
        if peer := self._station if frame[0] == Kind.TO_STATION else self._caller:
            opened.send_multipart([peer, frame], zmq.NOBLOCK)
