"""The landscape under a plan: its terrain, with hills and buildings added.

It does not depend on the routes, so a plan for the gaps photographs the same scene as its survey.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from rayscan.common.geo import TangentPlane
from rayscan.upper.planning.frame import Floats, Frame
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.terrain import Ground

# Sizes are shares of the plan's altitude, so that a survey at any height sees as much, and hits nothing.
_HILL_HEIGHT, _HILL_LENGTHS = 0.03, (1.3, 2.1, 3.4)
_PLOT, _BUILT_SHARE = 0.6, 0.45
_BUILDING_HALF_WIDTHS, _BUILDING_HEIGHTS = (0.08, 0.18), (0.07, 0.2)
_MARGIN = 4.0
_MOST_NODES = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Landscape:
    """Metres east, north and up from the take-off point. Both grids start at `corner_m`, east index first."""

    plane: TangentPlane
    corner_m: tuple[float, float]
    node_m: float
    ground_m: Floats
    plot_m: float
    buildings: Floats  # for each plot: west, south, east, north and roof; all 0 when it is empty

    def ground_at(self, east_m: Floats, north_m: Floats) -> Floats:
        nodes = [(east_m - self.corner_m[0]) / self.node_m, (north_m - self.corner_m[1]) / self.node_m]
        heights_m: Floats = map_coordinates(self.ground_m, nodes, order=1, mode="nearest")
        return heights_m

    def height_at(self, east_m: Floats, north_m: Floats) -> Floats:
        """The roof where there is one, and else the ground."""
        column = np.clip((east_m - self.corner_m[0]) // self.plot_m, 0, self.buildings.shape[0] - 1)
        row = np.clip((north_m - self.corner_m[1]) // self.plot_m, 0, self.buildings.shape[1] - 1)
        plots = self.buildings[column.astype(int), row.astype(int)]
        west, south, east, north, roof = np.moveaxis(plots, -1, 0)
        under_roof = (west < east_m) & (east_m < east) & (south < north_m) & (north_m < north)
        return np.maximum(self.ground_at(east_m, north_m), np.where(under_roof, roof, -np.inf))


def landscape_under(plan: Plan) -> Landscape:
    plane = TangentPlane(plan.takeoff)
    corners_m = np.array([plane.local(corner) for shape in plan.site.area for corner in shape.outline])
    low_m = corners_m.min(axis=0) - _MARGIN * plan.altitude_m
    size_m = corners_m.max(axis=0) + _MARGIN * plan.altitude_m - low_m
    node_m = max(plan.altitude_m / 20, size_m.max() / _MOST_NODES)
    nodes_m = _grid(low_m, size_m, node_m)
    rng = np.random.default_rng(0)
    ground_m = _terrain(plan, nodes_m) + _hills(nodes_m, plan.altitude_m, rng)
    plot_m = max(_PLOT * plan.altitude_m, node_m)
    centres_m = _grid(low_m, size_m, plot_m) + plot_m / 2
    buildings = np.zeros((*centres_m.shape[:2], 5))
    landscape = Landscape(
        plane, (float(low_m[0]), float(low_m[1])), float(node_m), ground_m, plot_m, buildings
    )
    built = (rng.random(centres_m.shape[:2]) < _BUILT_SHARE) & (np.linalg.norm(centres_m, axis=-1) > plot_m)
    buildings[built] = _buildings(landscape, centres_m[built], plan.altitude_m, rng)
    return landscape


def _grid(low_m: Floats, size_m: Floats, step_m: float) -> Floats:
    axes = [low + np.arange(size // step_m + 2) * step_m for low, size in zip(low_m, size_m, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _terrain(plan: Plan, nodes_m: Floats) -> Floats:
    """Where the DEM has no data, its nearest height goes on."""
    known_m = Ground(Frame(plan.takeoff), plan.terrain).known_m(nodes_m.reshape(-1, 2))
    known_m = known_m.reshape(nodes_m.shape[:2])
    nearest = distance_transform_edt(np.isnan(known_m), return_distances=False, return_indices=True)
    heights_m: Floats = known_m[tuple(nearest)]
    return heights_m


def _hills(nodes_m: Floats, altitude_m: float, rng: np.random.Generator) -> Floats:
    """Waves that all pass through 0 at the take-off point."""
    bearings = rng.uniform(0, np.pi, len(_HILL_LENGTHS))
    waves = (
        2 * np.pi * np.array([np.sin(bearings), np.cos(bearings)]) / (np.array(_HILL_LENGTHS) * altitude_m)
    )
    heights_m: Floats = _HILL_HEIGHT * altitude_m * np.sin(nodes_m @ waves).sum(axis=-1)
    return heights_m


def _buildings(
    landscape: Landscape, centres_m: Floats, altitude_m: float, rng: np.random.Generator
) -> Floats:
    """Each stays within its own plot."""
    halves_m = rng.uniform(*_BUILDING_HALF_WIDTHS, centres_m.shape) * altitude_m
    middles_m = centres_m + rng.uniform(-0.9, 0.9, centres_m.shape) * (landscape.plot_m / 2 - halves_m)
    roofs_m = landscape.ground_at(*middles_m.T) + rng.uniform(*_BUILDING_HEIGHTS, len(centres_m)) * altitude_m
    return np.column_stack([middles_m - halves_m, middles_m + halves_m, roofs_m])
