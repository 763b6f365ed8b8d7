"""The shortest level path that stays out of some polygons and inside others."""

import heapq
import math
from collections.abc import Iterator, Sequence

Point = complex
"""East + north × 1j, in metres."""

_STAND_OFF_M = 0.3
_STEP_OUT_M = 4.0  # a copter that cuts a corner can be this far inside a zone's margin


def _cross(a: Point, b: Point) -> float:
    return a.real * b.imag - a.imag * b.real


def _edges(ring: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    return zip(ring, [*ring[1:], ring[0]], strict=True)


def _within(point: Point, rings: Sequence[Sequence[Point]]) -> bool:
    """By the even-odd rule, so that a ring inside another is a hole."""
    crossings = sum(
        (a.imag > point.imag) != (b.imag > point.imag) and (_cross(b - a, point - a) > 0) == (b.imag > a.imag)
        for ring in rings
        for a, b in _edges(ring)
    )
    return crossings % 2 == 1


class Walls:
    """The outlines that a path may not cross."""

    def __init__(self, keep_out: Sequence[Sequence[Point]], keep_in: Sequence[Sequence[Point]]) -> None:
        self._keep_out, self._keep_in = keep_out, keep_in
        self._edges = [(a, b) for ring in (*keep_out, *keep_in) for a, b in _edges(ring) if a != b]
        corners = (corner for ring in (*keep_out, *keep_in) for corner in _outside_corners(ring))
        self._corners = [corner for corner in corners if self._free(corner)]

    def path(self, start: Point, end: Point) -> list[Point] | None:
        """The turning points between `start` and `end`, or None when there is no way."""
        first, last = self._step_out(start), self._step_out(end)
        if first is None or last is None:
            return None
        turns = self._search(first, last)
        return None if turns is None else [turn for turn in turns if turn not in (start, end)]

    def _search(self, start: Point, end: Point) -> list[Point] | None:
        """A* over the corners. A leg is tested only when it is the best candidate, which is far cheaper."""
        nodes = [start, end, *self._corners]
        came_from: dict[int, int] = {}
        frontier = [(abs(end - start), 0.0, 0, 0)]
        while frontier and 1 not in came_from:
            _, flown_m, node, before = heapq.heappop(frontier)
            if node in came_from or not self._clear(nodes[before], nodes[node]):
                continue
            came_from[node] = before
            for other, point in enumerate(nodes):
                if other not in came_from:
                    total_m = flown_m + abs(point - nodes[node])
                    heapq.heappush(frontier, (total_m + abs(end - point), total_m, other, node))
        if 1 not in came_from:
            return None
        chain = [1]
        while chain[-1]:
            chain.append(came_from[chain[-1]])
        return [nodes[node] for node in reversed(chain)]

    def _clear(self, p: Point, q: Point) -> bool:
        leg = q - p
        return not any(
            (_cross(leg, a - p) > 0) != (_cross(leg, b - p) > 0)
            and (_cross(b - a, p - a) > 0) != (_cross(b - a, q - a) > 0)
            for a, b in self._edges
        )

    def _free(self, point: Point) -> bool:
        return not _within(point, self._keep_out) and (not self._keep_in or _within(point, self._keep_in))

    def _step_out(self, point: Point) -> Point | None:
        """`point`, or free air just beside it."""
        if self._free(point):
            return point
        nearest = min((_nearest(point, a, b) for a, b in self._edges), key=lambda near: abs(near - point))
        depth_m = abs(nearest - point)
        if not 0 < depth_m <= _STEP_OUT_M:
            return None
        outside = nearest + (nearest - point) / depth_m * _STAND_OFF_M
        return outside if self._free(outside) else None


def _nearest(point: Point, a: Point, b: Point) -> Point:
    return a + (b - a) * min(max(((point - a) / (b - a)).real, 0.0), 1.0)


def _outside_corners(ring: Sequence[Point]) -> Iterator[Point]:
    """A point just off each corner, on the side that a taut path would go round."""
    for before, corner, after in zip([ring[-1], *ring[:-1]], ring, [*ring[1:], ring[0]], strict=True):
        if corner not in (before, after):
            away = (corner - before) / abs(corner - before) + (corner - after) / abs(corner - after)
            if not math.isclose(abs(away), 0.0, abs_tol=1e-6):
                yield corner + away / abs(away) * _STAND_OFF_M
