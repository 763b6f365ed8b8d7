"""The compiled ray caster. It releases the GIL, so the simulation runs on while it works."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rayscan.upper.planning.compiled import kernel, part

NOISE_SIZE = 256

_MOST_STEPS = 200
_TOUCH = 1e-4  # the gap at which a ray has met the ground, as a share of its length
_OCTAVES = 6
_SKY = (190.0, 210.0, 235.0)
_GRASS, _SOIL, _WALL = (88.0, 128.0, 66.0), (172.0, 144.0, 104.0), (196.0, 190.0, 178.0)
_ROOFS = ((176.0, 92.0, 72.0), (120.0, 126.0, 140.0), (190.0, 170.0, 130.0))

_Triple = tuple[float, float, float]


class World(NamedTuple):
    """A landscape as the compiled code takes it. Positions count from the corner of its grids."""

    ground_m: NDArray[np.float64]
    node_m: float
    steepest: float
    buildings: NDArray[np.float64]
    plot_m: float
    tallest_m: float  # no roof is higher than this above the ground under it
    noise: NDArray[np.float64]
    grain_m: float  # the finest detail of the textures
    far_m: float


@kernel
def cast_rays(
    world: World, eye: _Triple, axes: NDArray[np.float64], focal_px: float, image: NDArray[np.uint8]
) -> None:
    """Fill `image` with the view of a pinhole camera. `axes` are its right, down and forward."""
    height, width, _ = image.shape
    for row in range(height):
        down = (row + 0.5 - height / 2) / focal_px
        for column in range(width):
            right = (column + 0.5 - width / 2) / focal_px
            ray = (
                right * axes[0, 0] + down * axes[1, 0] + axes[2, 0],
                right * axes[0, 1] + down * axes[1, 1] + axes[2, 1],
                right * axes[0, 2] + down * axes[1, 2] + axes[2, 2],
            )
            colour = _seen(world, eye, ray, focal_px)
            for channel in range(3):
                image[row, column, channel] = min(max(colour[channel], 0.0), 255.0)


@part
def _seen(world: World, eye: _Triple, ray: _Triple, focal_px: float) -> _Triple:
    low_m = _descend(world, eye, ray, 0.0, world.tallest_m, 2)
    ground_m = _descend(world, eye, ray, low_m, 0.0, _MOST_STEPS)
    depth_m, face, plot = _to_building(world.buildings, world.plot_m, eye, ray, low_m, ground_m)
    if depth_m >= world.far_m:
        return _SKY
    x, y, z = eye[0] + depth_m * ray[0], eye[1] + depth_m * ray[1], eye[2] + depth_m * ray[2]
    if face == 0:
        base, light, u, v = _WALL, 0.85, y, z + x
    elif face == 1:
        base, light, u, v = _WALL, 0.65, x, z + y
    elif face == 2:
        base, light, u, v = _ROOFS[plot % len(_ROOFS)], 1.0, y + z, x
    else:
        bare = _noise(world.noise, x / world.plot_m, y / world.plot_m)
        base, light, u, v = _blend(_GRASS, _SOIL, min(max(0.4 + 1.5 * bare, 0.0), 1.0)), 1.0, x, y
    light *= 1.0 + _mottle(
        world.noise, u / world.grain_m, v / world.grain_m, depth_m / focal_px / world.grain_m
    )
    return _blend((base[0] * light, base[1] * light, base[2] * light), _SKY, (depth_m / world.far_m) ** 4)


@part
def _descend(world: World, eye: _Triple, ray: _Triple, depth_m: float, above_m: float, steps: int) -> float:
    """Follow a ray on from a depth, towards where it first comes within `above_m` of the ground."""
    closing = world.steepest * math.sqrt(ray[0] ** 2 + ray[1] ** 2) - ray[2]
    if closing <= 0.0:
        return depth_m if above_m else world.far_m
    for _ in range(steps):
        x, y = (eye[0] + depth_m * ray[0]) / world.node_m, (eye[1] + depth_m * ray[1]) / world.node_m
        gap_m = max(eye[2] + depth_m * ray[2] - _ground(world.ground_m, x, y) - above_m, 0.0)
        depth_m += gap_m / closing  # no slope could have met it any sooner
        if gap_m <= _TOUCH * depth_m or depth_m > world.far_m:
            break
    return min(depth_m, world.far_m)


@part
def _to_building(
    buildings: NDArray[np.float64], plot_m: float, eye: _Triple, ray: _Triple, from_m: float, to_m: float
) -> tuple[float, int, int]:
    """The depth of the first building between two depths, the axis of its face, and its plot; or face -1."""
    first_column, last_column = _plots(eye[0], ray[0], from_m, to_m, plot_m, buildings.shape[0])
    first_row, last_row = _plots(eye[1], ray[1], from_m, to_m, plot_m, buildings.shape[1])
    depth_m, face, plot = to_m, -1, 0
    for i in range(first_column, last_column + 1):
        for j in range(first_row, last_row + 1):
            if buildings[i, j, 0] == buildings[i, j, 2]:
                continue
            x_in, x_out = _slab(eye[0], ray[0], buildings[i, j, 0], buildings[i, j, 2])
            y_in, y_out = _slab(eye[1], ray[1], buildings[i, j, 1], buildings[i, j, 3])
            z_in, z_out = _slab(eye[2], ray[2], -1e6, buildings[i, j, 4])
            entry_m = max(x_in, y_in, z_in)
            if 0.0 < entry_m < min(x_out, y_out, z_out, depth_m):
                depth_m, face, plot = (
                    entry_m,
                    0 if entry_m == x_in else 1 if entry_m == y_in else 2,
                    i + 2 * j,
                )
    return depth_m, face, plot


@part
def _plots(
    start_m: float, step: float, from_m: float, to_m: float, plot_m: float, count: int
) -> tuple[int, int]:
    one, other = (start_m + from_m * step) / plot_m, (start_m + to_m * step) / plot_m
    return max(int(min(one, other)), 0), min(int(max(one, other)), count - 1)


@part
def _slab(start_m: float, step: float, low_m: float, high_m: float) -> tuple[float, float]:
    per_m = 1.0 / (step if abs(step) > 1e-12 else 1e-12)
    one, other = (low_m - start_m) * per_m, (high_m - start_m) * per_m
    return min(one, other), max(one, other)


@part
def _mottle(noise: NDArray[np.float64], u: float, v: float, pixel: float) -> float:
    """Noise of several sizes, each turned against the last so that the sum never repeats.

    Detail that is smaller than a `pixel` fades out, as it would alias.
    """
    total, size = 0.0, 1.0
    for _ in range(_OCTAVES):
        total += _noise(noise, u, v) * min(max(size / pixel - 1.0, 0.0), 1.0)
        u, v, size = 0.42 * u + 0.31 * v + 17.0, 0.42 * v - 0.31 * u + 5.0, size * 1.92
    return 0.5 * total


@part
def _noise(noise: NDArray[np.float64], u: float, v: float) -> float:
    """The table's last row and column repeat its first, so that it tiles."""
    i, j = math.floor(u), math.floor(v)
    return _bilinear(noise, i & (NOISE_SIZE - 1), j & (NOISE_SIZE - 1), u - i, v - j)


@part
def _ground(ground_m: NDArray[np.float64], x: float, y: float) -> float:
    x, y = min(max(x, 0.0), ground_m.shape[0] - 1.001), min(max(y, 0.0), ground_m.shape[1] - 1.001)
    return _bilinear(ground_m, int(x), int(y), x - int(x), y - int(y))


@part
def _bilinear(table: NDArray[np.float64], i: int, j: int, u: float, v: float) -> float:
    near: float = table[i, j] + (table[i, j + 1] - table[i, j]) * v
    far: float = table[i + 1, j] + (table[i + 1, j + 1] - table[i + 1, j]) * v
    return near + (far - near) * u


@part
def _blend(a: _Triple, b: _Triple, share: float) -> _Triple:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share
