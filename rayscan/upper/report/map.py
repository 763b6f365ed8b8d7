"""The map's layers, in metres east and north of the take-off point."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from rayscan.upper.planning.frame import Floats, Frame
from rayscan.upper.report import svg
from rayscan.upper.report.views import Views
from rayscan.upper.run import Fix, Run

_SILENCE = 8.0  # times the usual interval between fixes: a longer one is a gap in the track
_BANDS = ((0, "#d7191c"), (1, "#fdae61"), (3, "#fff3a3"), (5, "#c7e9e0"), (10, "#86c5d6"), (20, "#4f93c4"))


@dataclass(frozen=True, slots=True)
class UavLayer:
    uav: int
    colour: str
    pad: tuple[float, float]
    planned: str
    flown: str
    photos: str


@dataclass(frozen=True, slots=True)
class Map:
    bounds: tuple[float, float, float, float]  # west, south, east, north
    area: str
    no_fly: str
    boundary: str
    uavs: tuple[UavLayer, ...]
    gaps: str
    marks: list[tuple[float, float, str]]  # what to say when the pointer is near


@dataclass(frozen=True, slots=True)
class Band:
    """The ground with a range of view counts."""

    label: str
    colour: str
    share: float


def draw_map(run: Run, frame: Frame) -> Map:
    site = run.plan.site
    missing = run.missing
    vertices = [vertex for sortie in run.plan.sorties for vertex in sortie.route]
    gaps = [vertex for vertex in vertices if vertex.photo in missing]
    gap_points = frame.xy([vertex.position for vertex in gaps])
    photo_points = frame.xy([photo.pose.position for photo in run.photos])
    tracks = {flown.flight: frame.xy([fix.position for fix in flown.track]) for flown in run.flights}
    texts = [f"{p.name}: {p.pose.alt_m:.1f} m up, {p.error_m:.1f} m from its point" for p in run.photos]
    texts += [f"Photo {vertex.photo} is missing: {vertex.position}" for vertex in gaps]
    marked = np.vstack([photo_points, gap_points]).round(1)
    corners = [*(corner for shape in site.area for corner in shape.outline), *(v.position for v in vertices)]
    shown = np.vstack([frame.xy(corners), *tracks.values()])
    (west, south), (east, north) = shown.min(axis=0).tolist(), shown.max(axis=0).tolist()
    return Map(
        bounds=(west, south, east, north),
        area=svg.rings(frame.region(site.area)),
        no_fly=svg.rings(frame.region(site.no_fly)),
        boundary=svg.rings(frame.region(site.boundary)),
        uavs=tuple(_uav_layer(run, uav, frame, tracks, photo_points) for uav in run.plan.uavs),
        gaps=svg.dots(gap_points),
        marks=[(x, y, text) for (x, y), text in zip(marked.tolist(), texts, strict=True)],
    )


def silences(track: Sequence[Fix]) -> NDArray[np.intp]:
    """The indices of the fixes that come after a loss of the link."""
    intervals_s = np.diff([fix.time_s for fix in track])
    if not (intervals_s > 0).any():
        return np.empty(0, dtype=np.intp)
    usual_s = np.percentile(intervals_s[intervals_s > 0], 75, method="lower")
    return np.flatnonzero(intervals_s > _SILENCE * usual_s) + 1


def views_png(views: Views) -> str:
    """The raster as a data address, clear where no photos are needed."""
    bands = np.digitize(views.counts, [least for least, _ in _BANDS]).astype(np.uint8)
    image = Image.fromarray(bands)
    image.putpalette(bytes.fromhex("ffffff" + "".join(colour[1:] for _, colour in _BANDS)))
    png = io.BytesIO()
    image.save(png, "PNG", transparency=0)
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def views_legend(views: Views) -> list[Band]:
    legend = []
    for (least, colour), below in zip(_BANDS, [*(least for least, _ in _BANDS[1:]), math.inf], strict=True):
        label = (
            "none" if least == 0 else f"{least} or more" if below == math.inf else f"{least} to {below - 1}"
        )
        legend.append(Band(label, colour, views.share(least, below)))
    return legend


def _uav_layer(run: Run, uav: int, frame: Frame, tracks: dict[int, Floats], photo_points: Floats) -> UavLayer:
    flights = [flown for flown in run.flights if flown.sortie.uav == uav]
    sorties = [sortie for sortie in run.plan.sorties if sortie.uav == uav]
    first_planned = {sortie.photos for sortie in sorties}
    sorties += [flown.sortie for flown in flights if flown.sortie.photos not in first_planned]
    east, north = frame.xy([sorties[0].pad.position])[0].tolist()
    return UavLayer(
        uav=uav,
        colour=svg.colour_of(uav),
        pad=(east, north),
        planned=svg.lines(frame.xy([vertex.position for vertex in each.route]) for each in sorties),
        flown=svg.lines(part for f in flights for part in np.split(tracks[f.flight], silences(f.track))),
        photos=svg.dots(photo_points[np.array([photo.uav == uav for photo in run.photos], dtype=bool)]),
    )
