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
from rayscan.upper.report.entries import Entry
from rayscan.upper.report.views import Views
from rayscan.upper.run import Fix, Run, TakenPhoto

_SILENCE = 8.0  # times the usual interval between fixes: a longer one is a gap in the track
_BANDS = (
    (0, "#d7191c"),
    (1, "#fdae61"),
    (3, "#fff3a3"),
    (5, "#d5efe6"),
    (10, "#9fd3dc"),
    (20, "#6aaed0"),
    (40, "#3f7fb8"),
)


@dataclass(frozen=True, slots=True)
class Layer:
    """One sortie, as path data."""

    planned: str
    flown: str
    photos: str


@dataclass(frozen=True, slots=True)
class Map:
    bounds: tuple[float, float, float, float]  # west, south, east, north
    area: str
    no_fly: str
    boundary: str
    pads: dict[int, list[float]]
    layers: list[Layer]
    gaps: str
    marks: list[tuple[float, float, int, str]]  # where, in which layer, and what to say to the pointer


@dataclass(frozen=True, slots=True)
class Band:
    """The ground with a range of view counts."""

    label: str
    colour: str
    share: float


def draw_map(run: Run, entries: Sequence[Entry], frame: Frame) -> Map:
    site, missing = run.plan.site, run.missing
    gaps = [vertex for sortie in run.plan.sorties for vertex in sortie.route if vertex.photo in missing]
    gap_points = frame.xy([vertex.position for vertex in gaps])
    tracks = [frame.xy([fix.position for fix in each.flown.track] if each.flown else []) for each in entries]
    corners = [corner for shape in site.area for corner in shape.outline]
    corners += [vertex.position for entry in entries for vertex in entry.sortie.route]
    shown = np.vstack([frame.xy(corners), gap_points, *tracks])
    (west, south), (east, north) = shown.min(axis=0).tolist(), shown.max(axis=0).tolist()
    marks = [
        (photo.pose.position, index, _about(photo))
        for index, entry in enumerate(entries)
        for photo in entry.photos
    ]
    marks += [(gap.position, -1, f"Photo {gap.photo} is missing: {gap.position}") for gap in gaps]
    marked = frame.xy([position for position, _, _ in marks]).round(1).tolist()
    pads = {entry.sortie.uav: entry.sortie.pad.position for entry in entries}
    return Map(
        bounds=(west, south, east, north),
        area=svg.rings(frame.region(site.area)),
        no_fly=svg.rings(frame.region(site.no_fly)),
        boundary=svg.rings(frame.region(site.boundary)),
        pads=dict(zip(pads, frame.xy(list(pads.values())).round(1).tolist(), strict=True)),
        layers=[_layer(entry, frame, track) for entry, track in zip(entries, tracks, strict=True)],
        gaps=svg.dots(gap_points),
        marks=[(x, y, index, text) for (x, y), (_, index, text) in zip(marked, marks, strict=True)],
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


def _layer(entry: Entry, frame: Frame, track: Floats) -> Layer:
    breaks = silences(entry.flown.track if entry.flown else ())
    return Layer(
        planned=svg.lines([frame.xy([vertex.position for vertex in entry.sortie.route])]),
        flown=svg.lines(np.split(track, breaks)),
        photos=svg.dots(frame.xy([photo.pose.position for photo in entry.photos])),
    )


def _about(photo: TakenPhoto) -> str:
    return f"{photo.name}: {photo.pose.alt_m:.1f} m above take-off, {photo.error_m:.1f} m from its point"
