"""A model's files: the point cloud, its picture, and its summary."""

import io
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rayscan.common.files import write_whole
from rayscan.upper.reconstruct.model import Model

FORMAT = 1
CLOUD, PICTURE, SUMMARY = "points.ply", "model.png", "model.json"

_MOST_DRAWN = 150_000
_PLY_TYPES = {"double": "<f8", "uchar": "u1"}
_PLY_PROPERTIES = dict.fromkeys("xyz", "double") | dict.fromkeys(("red", "green", "blue"), "uchar")


def write_model(model: Model, folder: Path) -> None:
    write_whole(folder / CLOUD, _cloud(model))
    write_whole(folder / PICTURE, _picture(model))
    write_whole(folder / SUMMARY, _summary(model))


def _cloud(model: Model) -> bytes:
    """Doubles, because a float holds a northing only to the nearest half metre."""
    header = (
        "ply",
        "format binary_little_endian 1.0",
        f"comment crs EPSG:{model.frame.grid_epsg}, z in metres above sea level",
        f"element vertex {len(model.points_m)}",
        *(f"property {kind} {name}" for name, kind in _PLY_PROPERTIES.items()),
        "end_header\n",
    )
    layout = np.dtype([(name, _PLY_TYPES[kind]) for name, kind in _PLY_PROPERTIES.items()])
    vertices = np.rec.fromarrays([*model.frame.on_grid(model.points_m).T, *model.colours.T], dtype=layout)
    return "\n".join(header).encode() + vertices.tobytes()


def _picture(model: Model) -> bytes:
    """The points from above, in their own colours and then by height. Stray ones do not set the scales."""
    drawn = np.argsort(model.points_m[:, 2])[:: len(model.points_m) // _MOST_DRAWN + 1]
    east_m, north_m, up_m = model.points_m[drawn].T
    low_m, high_m = np.percentile(model.points_m, (0.2, 99.8), axis=0)
    figure = Figure(figsize=(14, 7), layout="compressed")
    natural, heights = figure.subplots(1, 2, sharex=True, sharey=True)
    size = float(np.clip(150_000 / len(drawn), 1, 16))
    natural.scatter(east_m, north_m, size, model.colours[drawn] / 255, linewidths=0)
    natural.scatter(
        *model.cameras_m[:, :2].T, 14, "white", edgecolors="black", linewidths=0.6, label="photos"
    )
    natural.legend(loc="upper right")
    datum_m = model.frame.amsl_m
    by_height = heights.scatter(east_m, north_m, size, up_m + datum_m, linewidths=0)
    by_height.set_clim(low_m[2] + datum_m, high_m[2] + datum_m)
    figure.colorbar(by_height, label="metres above sea level")
    for axes in (natural, heights):
        axes.set(xlim=(low_m[0], high_m[0]), ylim=(low_m[1], high_m[1]), aspect="equal")
        axes.set_xlabel("metres east of the take-off point")
    natural.set_ylabel("metres north")
    figure.suptitle(
        f"{len(model.points_m):,} points from {len(model.cameras_m):,} photos near {model.frame.origin}"
    )
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110, bbox_inches="tight")
    return png.getvalue()


def _summary(model: Model) -> str:
    frame = model.frame
    summary = {
        "format": FORMAT,
        "crs": f"EPSG:{frame.grid_epsg}",
        "origin": {"lat": frame.origin.lat, "lon": frame.origin.lon, "amsl_m": frame.amsl_m},
        "pieces": model.pieces,
        "registered": len(model.cameras_m),
        "unregistered": model.unregistered,
        "points": len(model.points_m),
        "reprojection_px": round(model.reprojection_px, 3),
        "position_error_m": round(model.position_error_m, 3),
    }
    return json.dumps(summary, indent=1) + "\n"
