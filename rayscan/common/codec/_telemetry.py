"""Telemetry as bit fields, because it is most of what a radio carries."""

import math
from typing import Any, NamedTuple

from rayscan.common.geo import LatLon
from rayscan.common.messages import Phase, Telemetry


class _Field(NamedTuple):
    bits: int
    steps_per_unit: int = 1
    least: int = 0

    def pack(self, value: float) -> int:
        steps = ((0 if math.isnan(value) else value) - self.least) * self.steps_per_unit
        return round(min(max(steps, 0), (1 << self.bits) - 1))

    def unpack(self, steps: int) -> float:
        if self.steps_per_unit == 1:
            return steps + self.least
        return (steps + self.least * self.steps_per_unit) / self.steps_per_unit


_FIELDS = {
    "clock_s": _Field(24, 10),
    "lat": _Field(31, 10**7, -90),
    "lon": _Field(32, 10**7, -180),
    "alt_m": _Field(17, 10, -5000),
    "east_mps": _Field(9, 4, -64),
    "north_mps": _Field(9, 4, -64),
    "up_mps": _Field(9, 4, -64),
    "battery_pct": _Field(7),
    "phase": _Field(4),
    "mode": _Field(8),
    "flight": _Field(16),
    "progress_s": _Field(18, 4),
}
_BYTES = math.ceil(sum(field.bits for field in _FIELDS.values()) / 8)
_NO_FIX = LatLon(100.0, 0.0)
_NO_BATTERY = 127


def pack_telemetry(telemetry: Telemetry) -> bytes:
    at, battery = telemetry.position, telemetry.battery_pct
    if at is None or not _on_earth(at):
        at = _NO_FIX
    known = battery is not None and battery >= 0
    given = {"lat": at.lat, "lon": at.lon, "battery_pct": min(battery or 0, 100) if known else _NO_BATTERY}
    bits = 0
    for name, field in _FIELDS.items():
        bits = bits << field.bits | field.pack(given[name] if name in given else getattr(telemetry, name))
    return bits.to_bytes(_BYTES)


def unpack_telemetry(data: bytes) -> Telemetry:
    if len(data) != _BYTES:
        raise ValueError(f"telemetry of {len(data)} bytes")
    bits = int.from_bytes(data)
    values: dict[str, Any] = {}
    for name, field in reversed(_FIELDS.items()):
        bits, steps = divmod(bits, 1 << field.bits)
        values[name] = field.unpack(steps)
    at, battery = LatLon(values.pop("lat"), values.pop("lon")), values.pop("battery_pct")
    if not (_on_earth(at) or at == _NO_FIX) or 100 < battery < _NO_BATTERY:
        raise ValueError("telemetry out of range")
    return Telemetry(
        position=None if at == _NO_FIX else at,
        battery_pct=None if battery == _NO_BATTERY else battery,
        phase=Phase(values.pop("phase")),
        **values,
    )


def _on_earth(point: LatLon) -> bool:
    return abs(point.lat) <= 90 and abs(point.lon) <= 180
