"""A bad network, simulated: a relay on loopback between the station and one agent."""

import contextlib
import threading

import zmq

from rayscan.common.link.address import NetworkAddress
from rayscan.sim.noise import Noise

_WAIT_MS = 50


class NetworkRelay(contextlib.AbstractContextManager["NetworkRelay"]):
    """The station connects to `address` in place of the agent's own. Images do not pass through it."""

    def __init__(
        self,
        agent: NetworkAddress,
        *,
        loss: float = 0,
        corruption: float = 0,
        repeats: float = 0,
        seed: int = 0,
    ) -> None:
        self._noise = Noise(loss, corruption, repeats, seed)
        self._silent = False
        self._station = b""
        self._context = zmq.Context()
        self._station_side = self._context.socket(zmq.ROUTER)
        self._station_side.set(zmq.ROUTER_HANDOVER, 1)
        self._station_side.bind("tcp://127.0.0.1:*")
        port = int(self._station_side.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
        self.address = NetworkAddress("127.0.0.1", port, agent.images_port)
        self._agent_side = self._context.socket(zmq.DEALER)
        for option, value in {zmq.IMMEDIATE: 1, zmq.PROBE_ROUTER: 1, zmq.RECONNECT_IVL: 20}.items():
            self._agent_side.set(option, value)
        self._agent_side.connect(f"tcp://{agent}")
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="network-relay", daemon=True)
        self._thread.start()

    def silence(self, on: bool) -> None:
        """Lose every frame, both ways, or stop doing so."""
        self._silent = on

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._context.destroy(linger=0)

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        poller = zmq.Poller()
        poller.register(self._station_side, zmq.POLLIN)
        poller.register(self._agent_side, zmq.POLLIN)
        while not self._closing.is_set():
            for side, _ in poller.poll(_WAIT_MS):
                with contextlib.suppress(zmq.Again):
                    *sender, frame = side.recv_multipart(zmq.NOBLOCK)
                    self._station = sender[0] if sender else self._station
                    self._pass_on(frame, to_agent=side is self._station_side)

    def _pass_on(self, frame: bytes, to_agent: bool) -> None:
        for copy in [] if self._silent else self._noise.copies(frame):
            if to_agent:
                self._agent_side.send(copy, zmq.NOBLOCK)
            elif self._station:
                self._station_side.send_multipart([self._station, copy], zmq.NOBLOCK)
