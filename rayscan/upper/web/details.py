"""The parts of a plan's picture that take longer: sectors, coverage, and the saving against a zigzag."""

import numpy as np
import shapely

from rayscan.upper.planning.frame import Frame, axes
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.summary import zigzag_saving
from rayscan.upper.report.map import views_legend, views_png
from rayscan.upper.report.views import views_of
from rayscan.upper.web.picture import flat, photo_points
from rayscan.upper.web.wire import encode

_COVERAGE_CELLS = 60_000
_SEAM = 1.02  # cells overlap a little, so that neighbours merge


def details(plan: Plan) -> bytes:
    frame = Frame(plan.takeoff)
    found = {
        "sectors": {uav: _sector(plan, uav, frame) for uav in plan.uavs},
        "coverage": _coverage(plan, frame),
        "saving": zigzag_saving(plan),
    }
    return encode(found)


def _sector(plan: Plan, uav: int, frame: Frame) -> list[list[float]]:
    """The rings around a UAV's cells. Cells are squares once the grid is turned and scaled."""
    points = photo_points(sortie for sortie in plan.sorties if sortie.uav == uav)
    turn = axes(plan.grid_deg)
    cells = frame.xy([vertex.position for vertex in points]) @ turn.T / plan.spacing_m
    ground = shapely.union_all(shapely.box(*(cells - _SEAM / 2).T, *(cells + _SEAM / 2).T))
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(ground, 0.05)))
    return [flat(frame, shapely.get_coordinates(ring) * plan.spacing_m @ turn) for ring in rings]


def _coverage(plan: Plan, frame: Frame) -> object:
    views = views_of(plan, photo_points(plan.sorties), _COVERAGE_CELLS)
    rows, columns = views.counts.shape
    corners = (views.west_m, views.north_m) + views.cell_m * np.array([(0, 0), (columns, 0), (0, -rows)])
    return {"image": views_png(views), "corners": flat(frame, corners), "legend": views_legend(views)}
