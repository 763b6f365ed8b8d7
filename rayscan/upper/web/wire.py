"""The JSON that passes between the server and its page. A position is [latitude, longitude]."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any, TypeVar

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon

T = TypeVar("T")


def encode(value: object) -> bytes:
    return json.dumps(plain(value), separators=(",", ":")).encode()


def plain(value: Any) -> Any:
    """A number that is not finite, as a sensor may report, becomes null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, LatLon):
        return plain((value.lat, value.lon))
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return value


def decode(body: bytes) -> dict[str, Any]:
    try:
        return expect(json.loads(body), dict, "the request")
    except (ValueError, RecursionError) as error:
        raise InputError("the request is not a JSON object; reload the page") from error


def expect(value: object, kind: type[T], what: str) -> T:
    if type(value) is not kind:
        raise InputError(f"{what} is missing or malformed; reload the page")
    return value


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15


def position(value: object) -> LatLon:
    """The map's longitudes run on past 180°."""
    pair = expect(value, list, "a position")
    if len(pair) != 2 or not all(map(is_number, pair)) or abs(pair[0]) > 90:
        raise InputError("a position is a latitude from -90 to 90, then a longitude")
    return LatLon(round(float(pair[0]), 8), round((pair[1] + 180.0) % 360 - 180, 8))
