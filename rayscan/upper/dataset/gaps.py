"""The planned photos that a set has no image for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from scipy.spatial import KDTree

from rayscan.common.geo import LatLon, TangentPlane
from rayscan.common.sortie import NADIR_DEG, Vertex
from rayscan.upper.dataset.attitude import look_direction
from rayscan.upper.run import Run

_SAME_POINT_M = 0.25


@dataclass(frozen=True, slots=True)
class Gap:
    photo: int  # its id in the first run's plan
    position: LatLon
    reason: str


def find_gaps(runs: Sequence[Run], held: Collection[str], absent: Mapping[str, str]) -> list[Gap]:
    """The gaps in the first run's plan. The plans of later runs may number the same points otherwise."""
    planned = _photo_points(runs[0])
    plane = TangentPlane(runs[0].plan.takeoff)
    ids = list(planned)
    views = KDTree([_view(plane, vertex) for vertex in planned.values()])
    reasons = dict.fromkeys(ids, "no photo was taken")
    for run in runs:
        points = _photo_points(run)
        for photo in (photo for photo in run.photos if photo.photo in points):
            for index in views.query_ball_point(_view(plane, points[photo.photo]), _SAME_POINT_M):
                if photo.name in held:
                    reasons.pop(ids[index], None)
                elif ids[index] in reasons:
                    reasons[ids[index]] = absent[photo.name]
    return [Gap(photo, planned[photo].position, reason) for photo, reason in sorted(reasons.items())]


def _photo_points(run: Run) -> dict[int, Vertex]:
    vertices = (vertex for sortie in run.plan.sorties for vertex in sortie.route)
    return {vertex.photo: vertex for vertex in vertices if vertex.photo is not None}


def _view(plane: TangentPlane, vertex: Vertex) -> tuple[float, ...]:
    """Where the camera is and where it looks, since an oblique photo can share a point with another."""
    east, north, _ = look_direction(vertex.heading_deg, vertex.pitch_deg - NADIR_DEG, 0.0)
    return *plane.local(vertex.position), 10 * east, 10 * north
