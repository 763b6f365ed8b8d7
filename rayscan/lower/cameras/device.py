"""What a camera on the Pi must do, and how it reads its settings. Plug-ins implement this too."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from rayscan.common.errors import InputError


class CameraError(Exception):
    """The camera cannot work. The message names the cause and the remedy."""


@dataclass(frozen=True, slots=True)
class Exposure:
    """`develop` gives the JPEG. It is called exactly once, on another thread, and may be slow."""

    monotonic_s: float
    develop: Callable[[], bytes]


class Device(Protocol):
    """An open camera. One thread makes all of these calls, and after an exception it opens a new one."""

    def expose(self) -> Exposure:
        """Take a photo now, and return as soon as the camera could take the next."""

    def close(self) -> None: ...


Opener = Callable[[], Device]

Driver = Callable[[Mapping[str, object]], Opener]
"""Checks a [camera] table, without touching the hardware, and returns the way to open that camera."""


def check_settings(table: Mapping[str, object], *known: str) -> None:
    """Refuse any setting that this kind of camera does not have."""
    unknown = sorted(set(table) - {"kind", *known})
    if unknown:
        raise InputError(
            f"[camera] has {unknown[0]}, which a {table['kind']} camera does not take: "
            f"its settings are {', '.join(known)}"
        )


def number_setting(table: Mapping[str, object], key: str, default: float, low: float, high: float) -> float:
    value = table.get(key, default)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"[camera] {key} is {value!r}: give a number from {low:g} to {high:g}")
    return value
