"""The way round the polygon fences that OA_TYPE 2 finds: by points set off from their corners."""

import heapq
from collections.abc import Sequence
from itertools import pairwise

Zone = tuple[bool, list[complex]]
"""Whether to keep inside a polygon, and its corners."""


def breaches(zones: Sequence[Zone], point: complex) -> bool:
    return any(_contains(ring, point) != keep_in for keep_in, ring in zones)


def detour(start: complex, end: complex, zones: Sequence[Zone], margin_m: float) -> list[complex] | None:
    """The corners of the shortest way that crosses no fence, or None if there is no such way."""
    edges = [edge for _, ring in zones for edge in pairwise([*ring, ring[0]])]
    points = [
        end,
        *(point for _, ring in zones for point in _set_off(ring, margin_m) if not breaches(zones, point)),
    ]
    ways: list[tuple[float, list[int]]] = [(0.0, [])]
    unvisited = set(range(len(points)))
    while ways:
        length_m, way = heapq.heappop(ways)
        if way and way[-1] == 0:
            return [points[index] for index in way[:-1]]
        if way and way[-1] not in unvisited:
            continue
        unvisited -= set(way)
        here = points[way[-1]] if way else start
        for index in sorted(unvisited):
            if not any(_cross(here, points[index], *edge) for edge in edges):
                if index == 0 and not way:
                    return []
                heapq.heappush(ways, (length_m + abs(points[index] - here), [*way, index]))
    return None


def _set_off(ring: list[complex], margin_m: float) -> list[complex]:
    """Both points on the bisector of each corner."""
    points = []
    for before, corner, after in zip([ring[-1], *ring], ring, [*ring[1:], ring[0]], strict=False):
        if bisector := _unit(_unit(before - corner) + _unit(after - corner)):
            points += [corner + bisector * margin_m, corner - bisector * margin_m]
    return points


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 0j


def _cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    return _left(a, b, c) != _left(a, b, d) and _left(c, d, a) != _left(c, d, b)


def _left(start: complex, end: complex, point: complex) -> bool:
    return ((end - start).conjugate() * (point - start)).imag > 0


def _contains(ring: list[complex], point: complex) -> bool:
    edges = pairwise([*ring, ring[0]])
    spanning = ((a, b) for a, b in edges if (a.imag > point.imag) != (b.imag > point.imag))
    return sum(_left(a, b, point) == (b.imag > a.imag) for a, b in spanning) % 2 == 1
