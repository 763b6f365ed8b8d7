"""Sharing the photos among the UAVs, and putting each share in order."""

from collections.abc import Mapping

import numpy as np

from rayscan.upper.planning.frame import Floats, Ints, axes
from rayscan.upper.planning.job import Job, Tour
from rayscan.upper.planning.pads import place_pads
from rayscan.upper.planning.photos import Photos
from rayscan.upper.planning.sectors import equal_parts, scan_angles_deg
from rayscan.upper.planning.sweeps import sweep


def fastest_tours(job: Job, photos: Photos, uavs: int, *, by_length: bool) -> tuple[list[Tour], list[Floats]]:
    sectors = equal_parts(np.argsort(scan_angles_deg(photos.xy), kind="stable"), uavs)
    pads = place_pads(job, photos.xy, [photos.xy[sector] for sector in sectors])
    return [Tour(i + 1, pads[i], _swept(job, photos, rows, pads[i])) for i, rows in enumerate(sectors)], []


def tours_from_pads(job: Job, photos: Photos, pads: Mapping[int, Floats]) -> list[Tour]:
    sectors = equal_parts(np.argsort(scan_angles_deg(photos.xy), kind="stable"), len(pads))
    return [
        Tour(uav, pad, _swept(job, photos, rows, pad))
        for (uav, pad), rows in zip(pads.items(), sectors, strict=True)
    ]


def _swept(job: Job, photos: Photos, rows: Ints, pad: Floats) -> Ints:
    orders, spacing_m = [], np.array(job.rules.spacing_m)
    passes = photos.passes[rows]
    for each in np.unique(passes):
        own = rows[passes == each]
        to_cells = axes(photos.look[own[0], 0]).T / spacing_m
        cells = photos.xy[own] @ to_cells
        orders.append(own[sweep(cells - cells[0], spacing_m, pad[:2] @ to_cells - cells[0])])
    return np.concatenate(orders)
