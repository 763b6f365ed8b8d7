"""Fetching images from an agent, so that a broken transfer goes on where it stopped."""

import hashlib
import os
import secrets
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse
from pathlib import Path

from rayscan.common import image_requests as wire
from rayscan.common.errors import InputError

_TIMEOUT_S = 15.0
_TRIES = 3
_CHUNK_BYTES = 1 << 16
_LARGEST_BYTES = 1 << 29


@dataclass(frozen=True, slots=True)
class ImageSource:
    host: str
    port: int
    key: bytes = field(repr=False)


class AgentError(Exception):
    """Nothing more can be had from this agent for now."""


class ImageError(Exception):
    """This image cannot be had, though others may."""


def download_image(source: ImageSource, name: str, folder: Path) -> Path:
    """The image appears under its name only once it is whole, and its checksum is right."""
    part = folder / f".{name}.part"
    failures = 0
    while True:
        held_bytes = _size(part)
        try:
            if _fetch(source, name, part):
                return part.replace(folder / name)
            part.unlink(missing_ok=True)
            failure: Exception = ImageError("its checksum was wrong at every try: copy it from the Pi's card")
        except (OSError, HTTPException) as error:
            failure = AgentError(
                f"its agent does not answer at {source.host}:{source.port} ({error}): "
                "power it up within reach of the network, and run this again"
            )
        failures += _size(part) <= held_bytes  # a try that got further is no failure
        if failures == _TRIES:
            raise failure


def _size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0


def _fetch(source: ImageSource, name: str, part: Path) -> bool:
    """Append the rest of the image to `part`, and say whether the whole then has the agent's checksum."""
    nonce, held_bytes = secrets.token_hex(16), _size(part)
    headers = {wire.NONCE: nonce, wire.SIGNATURE: wire.request_signature(source.key, nonce, name)}
    if held_bytes:
        headers["Range"] = f"bytes={held_bytes}-"
    connection = HTTPConnection(source.host, source.port, timeout=_TIMEOUT_S)
    try:
        connection.request("GET", wire.PATH + name, headers=headers)
        with connection.getresponse() as answer:
            checksum = _signed_checksum(answer, source, nonce, name)
            _receive(answer, part)
    finally:
        connection.close()
    with part.open("rb+") as file:
        os.fsync(file.fileno())
        return hashlib.file_digest(file, "sha256").hexdigest() == checksum


def _signed_checksum(answer: HTTPResponse, source: ImageSource, nonce: str, name: str) -> str:
    if answer.status == HTTPStatus.NOT_FOUND:
        raise ImageError("its agent has no such image: if the autopilot triggers the camera, give its --card")
    if answer.status == HTTPStatus.INTERNAL_SERVER_ERROR:
        raise ImageError("its agent cannot read the image: copy it from the Pi's card")
    if answer.status == HTTPStatus.NOT_IMPLEMENTED:
        raise AgentError("its agent is of another version: install the same rayscan on both")
    checksum = answer.getheader(wire.CHECKSUM, "")
    expected = wire.answer_signature(source.key, nonce, name, checksum)
    if not wire.same_signature(answer.getheader(wire.SIGNATURE, ""), expected):
        raise AgentError(
            f"{source.host}:{source.port} does not hold its key: use the fleet file that flew it"
        )
    return checksum


def _receive(answer: HTTPResponse, part: Path) -> None:
    if answer.length is None or answer.length > _LARGEST_BYTES:
        raise ImageError("it is too large to be a photo: copy it from the Pi's card")
    _write(part, b"", "wb" if answer.status == HTTPStatus.OK else "ab")
    while chunk := answer.read(_CHUNK_BYTES):
        _write(part, chunk, "ab")
    if answer.length:
        raise ConnectionError("the transfer broke off")


def _write(part: Path, chunk: bytes, mode: str) -> None:
    """A fault of this disk must not pass for one of the network."""
    try:
        part.parent.mkdir(parents=True, exist_ok=True)
        with part.open(mode) as file:
            file.write(chunk)
    except OSError as error:
        raise InputError(f"{part.parent}: cannot be written: {error.strerror}") from error
