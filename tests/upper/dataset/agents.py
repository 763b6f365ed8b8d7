"""An agent's image service on loopback."""

import socket
import time
from contextlib import contextmanager

from rayscan.common.link import NetworkAddress
from rayscan.lower.config import AgentConfig
from rayscan.lower.images import serve_images

KEY = bytes(range(32))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def agent_config(store, port=None):
    address = NetworkAddress("127.0.0.1", free_port(), port or free_port())
    return AgentConfig(1, KEY, address, "", 57600, store, {"kind": "autopilot"})


def await_port(port):
    for _ in range(500):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.01)
    raise TimeoutError(port)


@contextmanager
def serving(store):
    config = agent_config(store)
    (store / "images").mkdir(parents=True, exist_ok=True)
    with serve_images(config):
        await_port(config.address.images_port)
        yield config.address
