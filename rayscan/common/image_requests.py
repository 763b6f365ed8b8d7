"""How the laptop asks an agent for an image over HTTP, and how each proves that it holds the UAV's key.

The request is `GET /v1/images/NAME` with a fresh nonce and a signature. The answer is signed over that nonce
and the SHA-256 of the whole image, so it cannot be forged or replayed. The image itself is not encrypted.
"""

import hmac
import re

PATH = "/v1/images/"
NONCE = "Rayscan-Nonce"
SIGNATURE = "Rayscan-Signature"
CHECKSUM = "Rayscan-Sha256"

IMAGE_NAME = re.compile(r"[0-9a-f]{6}-u[0-9]{2,}-f[0-9]{3,}-p[0-9]{6,}\.jpg")
"""What `photo_name` gives. No other file can be asked for."""


def request_signature(key: bytes, nonce: str, name: str) -> str:
    return _sign(key, "request", nonce, name)


def answer_signature(key: bytes, nonce: str, name: str, sha256: str) -> str:
    return _sign(key, "answer", nonce, name, sha256)


def same_signature(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _sign(key: bytes, *fields: str) -> str:
    # A key of its own, so that no signature made here can ever pass on the command link.
    image_key = hmac.digest(key, b"rayscan images 1", "sha256")
    return hmac.digest(image_key, repr(fields).encode(), "sha256").hex()
