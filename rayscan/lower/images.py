"""Serving the stored images to the laptop, read-only, on threads of its own."""

import hashlib
import logging
import os
import re
import socket
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from io import BufferedReader
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from rayscan.common import image_requests as wire
from rayscan.common.link.address import NetworkAddress
from rayscan.lower.config import AgentConfig

_MOST_CLIENTS = 4
_REQUEST_TIMEOUT_S = 5.0
_STALL_TIMEOUT_S = 30.0
_RETRY_S = 5.0
_POLL_S = 0.2

_log = logging.getLogger(__name__)


@contextmanager
def serve_images(config: AgentConfig) -> Iterator[None]:
    """A port that cannot be had is tried again and again: it is no reason to leave a flight unwatched."""
    if not isinstance(config.address, NetworkAddress):
        yield
        return
    stop = threading.Event()
    arguments = (config.address, config.key, config.store / "images", stop)
    thread = threading.Thread(target=_serve, args=arguments, name="images", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(5 * _POLL_S)


def _serve(address: NetworkAddress, key: bytes, folder: Path, stop: threading.Event) -> None:
    warned = False
    while not stop.is_set():
        try:
            with _Server(address, key, folder) as server:
                while not stop.is_set():
                    server.handle_request()
        except OSError as error:
            if not warned:
                _log.warning("images cannot be served on port %d yet: %s", address.images_port, error)
            warned = True
            stop.wait(_RETRY_S)


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    timeout = _POLL_S

    def __init__(self, address: NetworkAddress, key: bytes, folder: Path) -> None:
        self.key, self.folder = key, folder
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self._places = threading.Semaphore(_MOST_CLIENTS)
        super().__init__((address.host, address.images_port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(timeout=_POLL_S)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        _log.debug("an image transfer broke off", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _REQUEST_TIMEOUT_S

    def do_GET(self) -> None:
        if not self.path.startswith(wire.PATH):
            self.send_error(HTTPStatus.NOT_IMPLEMENTED)
            return
        name, nonce = self.path.removeprefix(wire.PATH), self.headers.get(wire.NONCE, "")
        expected = wire.request_signature(self.server.key, nonce, name)
        if not wire.same_signature(self.headers.get(wire.SIGNATURE, ""), expected):
            self.send_error(HTTPStatus.FORBIDDEN)
            return
        try:
            with _open_image(self.server.folder, name) as image:
                self._send(image, name, nonce, hashlib.file_digest(image, "sha256").hexdigest())
        except FileNotFoundError:
            self.send_error(HTTPStatus.NOT_FOUND)
        except (ConnectionError, TimeoutError):
            raise
        except OSError:
            self.send_error(HTTPStatus.INTERNAL_SERVER_ERROR)

    def _send(self, image: BufferedReader, name: str, nonce: str, checksum: str) -> None:
        size = os.fstat(image.fileno()).st_size
        asked = re.fullmatch(r"bytes=([0-9]{1,12})-", self.headers.get("Range", ""))
        start = int(asked[1]) if asked and int(asked[1]) < size else 0
        self.send_response(HTTPStatus.PARTIAL_CONTENT if start else HTTPStatus.OK)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{size - 1}/{size}")
        self.send_header("Content-Type", "image/jpeg")
        self.send_header("Content-Length", str(size - start))
        self.send_header(wire.CHECKSUM, checksum)
        self.send_header(wire.SIGNATURE, wire.answer_signature(self.server.key, nonce, name, checksum))
        self.end_headers()
        self.connection.settimeout(_STALL_TIMEOUT_S)
        image.seek(start)
        self.connection.sendfile(image, start)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not worth a line each on the Pi's card."""


def _open_image(folder: Path, name: str) -> BufferedReader:
    """Only a plain file with an image's name: never a path, and never a link out of the folder."""
    if not (wire.IMAGE_NAME.fullmatch(name) and stat.S_ISREG((folder / name).lstat().st_mode)):
        raise FileNotFoundError(name)
    return (folder / name).open("rb")
