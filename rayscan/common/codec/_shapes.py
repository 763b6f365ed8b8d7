"""How each type that a message holds becomes plain msgpack values, and is checked on the way back.

Shapes are derived from the dataclasses' annotations. A float travels as a whole number of steps, and the
unit in its name chooses the step. Every fault raises ValueError.
"""

import dataclasses
import operator
from collections.abc import Callable, Iterable
from enum import IntEnum
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from rayscan.common.geo import LatLon, Ring
from rayscan.common.sortie import Route, Vertex

_STEPS_PER_UNIT = {"m": 100, "mps": 100, "deg": 100, "s": 1000}
_STEPS_PER_OTHER_UNIT = 1_000_000
_MAX_STEPS = 2**52


class Shape(NamedTuple):
    pack: Callable[[Any], Any]
    unpack: Callable[[Any], Any]


def record_shape(kind: type) -> Shape:
    """A dataclass as an array of its fields. Those with defaults may be missing from the end."""
    hints, fields = get_type_hints(kind), dataclasses.fields(kind)
    shapes = {field.name: _shape(hints[field.name], field.name) for field in fields}
    required = sum(field.default is field.default_factory is dataclasses.MISSING for field in fields)

    def unpack(values: Any) -> Any:
        if not required <= len(_exactly(list, values)) <= len(shapes):
            raise ValueError(f"{kind.__name__} cannot have {len(values)} fields")
        return kind(*(shape.unpack(value) for shape, value in zip(shapes.values(), values, strict=False)))

    return Shape(lambda record: [shape.pack(getattr(record, name)) for name, shape in shapes.items()], unpack)


def _shape(hint: Any, name: str) -> Shape:
    arguments = get_args(hint)
    if hint in _FIXED:
        return _FIXED[hint]
    if hint is int:
        return _whole(100 if name.endswith("_pct") else 2**64 - 1)
    if hint is float:
        return _stepped(_STEPS_PER_UNIT.get(name.rpartition("_")[2], _STEPS_PER_OTHER_UNIT))
    if get_origin(hint) is tuple:
        if arguments[-1] is Ellipsis:
            return _sequence(_shape(arguments[0], name))
        return _row(*(_shape(argument, name) for argument in arguments))
    if arguments[1:] == (type(None),):
        return _optional(_shape(arguments[0], name))
    if issubclass(hint, IntEnum):
        return Shape(lambda member: hint(member).value, lambda value: hint(_exactly(int, value)))
    return record_shape(hint)


def _exactly(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{type(value).__name__} where {kind.__name__} belongs")
    return value


def _within(low: float, high: float, value: Any) -> Any:
    if not low <= value <= high:
        raise ValueError(f"{value} is out of range")
    return value


def _whole(most: int) -> Shape:
    return Shape(
        lambda number: _within(0, most, operator.index(number)),
        lambda value: _within(0, most, _exactly(int, value)),
    )


def _stepped(steps_per_unit: int, limit: float | None = None) -> Shape:
    most = limit or _MAX_STEPS // steps_per_unit
    return Shape(
        lambda number: round(float(_within(-most, most, number)) * steps_per_unit),
        lambda value: _within(-most, most, _exactly(int, value) / steps_per_unit),
    )


def _optional(shape: Shape) -> Shape:
    return Shape(
        lambda item: None if item is None else shape.pack(item),
        lambda value: None if value is None else shape.unpack(value),
    )


def _sequence(shape: Shape) -> Shape:
    return Shape(
        lambda items: [shape.pack(item) for item in items],
        lambda values: tuple(shape.unpack(value) for value in _exactly(list, values)),
    )


def _row(*shapes: Shape) -> Shape:
    return Shape(
        lambda items: [shape.pack(item) for shape, item in zip(shapes, items, strict=True)],
        lambda values: tuple(
            shape.unpack(value) for shape, value in zip(shapes, _exactly(list, values), strict=True)
        ),
    )


def _column(shape: Shape) -> Shape:
    """Numbers as differences from the one before, in planes: all the low bytes, then all the next bytes.

    The sign is the lowest bit, so the higher planes are nearly constant and deflate to little.
    """

    def pack(numbers: Iterable[Any]) -> list[bytes]:
        steps = (after - before for before, after in pairwise([0, *map(shape.pack, numbers)]))
        folded = [2 * step if step >= 0 else -2 * step - 1 for step in steps]
        shifts = range(0, max(folded, default=0).bit_length() or 1, 8)
        return [bytes(number >> shift & 0xFF for number in folded) for shift in shifts]

    def unpack(value: Any) -> list[Any]:
        planes = [_exactly(bytes, plane) for plane in _exactly(list, value)]
        _within(1, 8, len(planes))
        folded = (int.from_bytes(digits, "little") for digits in zip(*planes, strict=True))
        steps = (~(number >> 1) if number & 1 else number >> 1 for number in folded)
        return [shape.unpack(total) for total in accumulate(steps)]

    return Shape(pack, unpack)


_LAT, _LON = _stepped(10**7, 90), _stepped(10**7, 180)
_POINT = _row(_LAT, _LON)
_POINT_COLUMNS = _row(_column(_LAT), _column(_LON))
_RING = Shape(
    lambda ring: _POINT_COLUMNS.pack(([point.lat for point in ring], [point.lon for point in ring])),
    lambda value: tuple(LatLon(*point) for point in zip(*_POINT_COLUMNS.unpack(value), strict=True)),
)

# Vertex's fields between `position` and `photo`, in order, with their steps to the unit.
_VERTEX_STEPS = {"alt_m": 100, "time_s": 10, "speed_mps": 100, "heading_deg": 100, "pitch_deg": 100}
_INDICES = _column(_whole(_MAX_STEPS))
_ROUTE_COLUMNS = _row(_RING, *(_column(_stepped(n)) for n in _VERTEX_STEPS.values()), _INDICES, _INDICES)


def _pack_route(route: Route) -> Any:
    _within(1, _MAX_STEPS, len(route))
    photos = {index: vertex.photo for index, vertex in enumerate(route) if vertex.photo is not None}
    numbers = ([getattr(vertex, name) for vertex in route] for name in _VERTEX_STEPS)
    return _ROUTE_COLUMNS.pack(([vertex.position for vertex in route], *numbers, photos, photos.values()))


def _unpack_route(value: Any) -> Route:
    *columns, indices, ids = _ROUTE_COLUMNS.unpack(value)
    photos = dict(zip(indices, ids, strict=True))
    columns.append([photos.pop(index, None) for index in range(len(columns[0]))])
    if photos or not columns[0]:
        raise ValueError("a route is empty, or has photos beyond its end")
    return tuple(Vertex(*fields) for fields in zip(*columns, strict=True))


_FIXED: dict[Any, Shape] = {
    bool: Shape(bool, lambda value: _exactly(bool, value)),
    str: Shape(str, lambda value: _exactly(str, value)),
    LatLon: Shape(lambda at: _POINT.pack((at.lat, at.lon)), lambda value: LatLon(*_POINT.unpack(value))),
    Ring: _RING,
    Route: Shape(_pack_route, _unpack_route),
}
