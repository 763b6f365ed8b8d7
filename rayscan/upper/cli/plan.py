"""`rayscan plan`."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.common.text import printable
from rayscan.upper.cli.plan_outputs import check_outputs
from rayscan.upper.planning.camera import CAMERAS, DEFAULT_CAMERA
from rayscan.upper.planning.settings import DEFAULT_ALTITUDE_M, METHODS, OBJECTIVES, Settings

_USUAL = Settings()


def _option(metavar: str, text: str, default: object = None) -> Any:
    """`default` words what happens when an option that is None is left out."""
    return typer.Option(metavar=metavar, help=text if default is None else f"{text}  [default: {default}]")


def plan(
    area: Annotated[
        Path,
        typer.Argument(
            metavar="AREA",
            help="GeoJSON, KML, KMZ, Shapefile, GeoPackage, CSV, .poly or QGroundControl .plan.",
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="PLAN", help="The plan file to write.")],
    takeoff: Annotated[str | None, _option("LAT,LON", "In degrees.", "the file's, or a proposal")] = None,
    uavs: Annotated[int, _option("N", "How many UAVs.")] = _USUAL.uavs,
    altitude: Annotated[float | None, _option("M", "Above the ground.", f"{DEFAULT_ALTITUDE_M:g}")] = None,
    gsd: Annotated[float | None, _option("CM", "Ground in one pixel; sets the altitude.")] = None,
    camera: Annotated[
        str | None,
        _option(
            "NAME",
            f"{', '.join(CAMERAS)}; or sensor mm, focal mm and pixels, as in 13.2x8.8,8.8,5472x3648.",
            DEFAULT_CAMERA,
        ),
    ] = None,
    fov: Annotated[
        float | None, _option("DEG", "The angle across the image's short side; the footprint is then square.")
    ] = None,
    interval: Annotated[float | None, _option("S", "The least time between photos.", "the camera's")] = None,
    exposure: Annotated[
        float, _option("S", "Limits the speed to a pixel of blur; 0 does not.")
    ] = _USUAL.exposure_s,
    overlap: Annotated[float | None, _option("PCT", "Along the lines.", f"{_USUAL.overlap_pct:g}")] = None,
    side_overlap: Annotated[float | None, _option("PCT", "Across the lines.", "--overlap")] = None,
    spacing: Annotated[
        str | None, _option("M[,M]", "Along, then across the lines; replaces the overlaps.")
    ] = None,
    min_views: Annotated[
        int | None,
        _option("N", "Photos that must see each point of the area.", "5, or what the overlap gives if less"),
    ] = None,
    grid: Annotated[float | None, _option("DEG", "The bearing of the grid.", "the fastest")] = None,
    oblique: Annotated[
        float | None, _option("DEG", "Add a crossed pass, tilted so far from straight down.")
    ] = None,
    speed: Annotated[float, _option("MPS", "Over the ground.")] = _USUAL.speed_mps,
    method: Annotated[str, _option("|".join(METHODS), "How to divide and route.")] = _USUAL.method,
    objective: Annotated[
        str, _option("|".join(OBJECTIVES), "What --method auto minimises.")
    ] = _USUAL.objective,
    endurance: Annotated[
        float, _option("MIN", "Usable minutes of one battery, take-off to landing; 0 is unlimited.")
    ] = _USUAL.endurance_min,
    swap: Annotated[float, _option("MIN", "On the pad between two sorties.")] = _USUAL.swap_min,
    max_items: Annotated[
        int, _option("N", "The autopilot's mission capacity; 0 is unlimited.")
    ] = _USUAL.max_items,
    no_fly: Annotated[list[Path] | None, _option("FILE", "Zones to fly around; may be repeated.")] = None,
    boundary: Annotated[Path | None, _option("FILE", "Keep every leg inside this outline.")] = None,
    clearance: Annotated[float, _option("M", "From no-fly zones and the boundary.")] = _USUAL.clearance_m,
    separation: Annotated[
        float, _option("M", "Between UAVs, and between their pads; 0 is for benchmarks.")
    ] = _USUAL.separation_m,
    dem: Annotated[Path | None, _option("FILE", "Follow the terrain of this GeoTIFF or SRTM .hgt.")] = None,
    dem_unit: Annotated[
        Literal["m", "ft"] | None, _option("m|ft", "Of the DEM's heights, where it does not say.")
    ] = None,
    height_tolerance: Annotated[
        float, _option("PCT", "How far a photo may be off the altitude, over terrain.")
    ] = _USUAL.height_tolerance_pct,
    min_height: Annotated[
        float | None, _option("M", "Of every leg, above the ground.", "30, or less for a low survey")
    ] = None,
    ceiling: Annotated[float | None, _option("M", "The most that a leg may be above the ground.")] = None,
    wind: Annotated[str | None, _option("MPS@FROM_DEG", "As in 6@270, for 6 m/s from the west.")] = None,
    airspeed: Annotated[float, _option("MPS", "The most that a UAV can hold in wind.")] = _USUAL.airspeed_mps,
    seed: Annotated[int, _option("N", "The same input and seed give the same plan.")] = _USUAL.seed,
    crs: Annotated[str | None, _option("EPSG:N", "Of coordinates that come with none.")] = None,
    order: Annotated[
        Literal["latlon", "lonlat"] | None, _option("latlon|lonlat", "Of coordinates that do not show it.")
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Take all the ground inside an outline that crosses itself.")
    ] = False,
    figure: Annotated[
        Path | None, _option("FILE", "Draw the sectors, routes and convergence: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Plan a survey of an area."""
    wind_mps, wind_from_deg = _pair("--wind", wind, "@", "m/s@degrees, as in 6@270") or (0.0, 0.0)
    place = _pair("--takeoff", takeoff, ",", "latitude,longitude in degrees, as in -33.857,151.215")
    settings = Settings(
        takeoff=LatLon(*place) if place else None,
        uavs=uavs,
        altitude_m=altitude,
        gsd_cm=gsd,
        camera=camera,
        fov_deg=fov,
        interval_s=interval,
        exposure_s=exposure,
        overlap_pct=_USUAL.overlap_pct if overlap is None else overlap,
        side_overlap_pct=side_overlap,
        spacing_m=_pair("--spacing", spacing, ",", "metres, as in 14 or 10,40", or_one=True),
        min_views=min_views,
        grid_deg=grid,
        oblique_deg=oblique,
        speed_mps=speed,
        method=method,
        objective=objective,
        endurance_min=endurance,
        swap_min=swap,
        max_items=max_items,
        clearance_m=clearance,
        separation_m=separation,
        height_tolerance_pct=height_tolerance,
        min_height_m=min_height,
        ceiling_m=ceiling,
        wind_mps=wind_mps,
        wind_from_deg=wind_from_deg,
        airspeed_mps=airspeed,
        seed=seed,
    )
    if dem_unit and not dem:
        raise InputError("--dem-unit needs --dem")
    inputs = [path for path in (area, *(no_fly or ()), boundary, dem) if path]
    outputs = [output, figure] if figure else [output]
    check_outputs(outputs, inputs)

    with _uncollected():
        from rayscan import api
        from rayscan.upper.cli.plan_text import plan_lines, showing_long_runs, terrain_lines
        from rayscan.upper.formats.figures import figure_format

    if figure:
        figure_format(figure)
    options = api.ReadOptions(crs=crs, order=order, repair=repair)
    reading = api.read_site(area, no_fly=no_fly or (), boundary=boundary, options=options)
    print(*reading.notes, sep="\n", flush=True)
    terrain = api.read_terrain(dem, reading.site, settings, unit=dem_unit) if dem else None
    with showing_long_runs() as progress:
        planned = api.plan_survey(reading.site, settings, terrain=terrain, progress=progress)
        lines = [*(terrain_lines(dem, planned) if dem else ()), "", *plan_lines(planned, settings)]
        if figure:
            progress("figure", 0.0)
            api.draw_plan(planned, figure)
        api.write_plan(planned, output)
    if spacing and (overlap, side_overlap) != (None, None):
        lines.append("Note: --spacing has replaced the overlap that was asked for")
    print(*lines, printable(f"Wrote {' and '.join(map(str, outputs))}"), sep="\n")


@contextmanager
def _uncollected() -> Iterator[None]:
    """Imports leave no garbage. Searching them for it, now and at exit, takes a tenth of a short run."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _pair(
    flag: str, text: str | None, between: str, form: str, or_one: bool = False
) -> tuple[float, float] | None:
    """Two numbers, as typed or as pasted from a map."""
    if text is None:
        return None
    parts = re.sub(r"[°()]", "", text.replace("−", "-")).split(between)
    try:
        first, second = map(float, parts * 2 if or_one and len(parts) == 1 else parts)
    except ValueError:
        raise InputError(f"{flag} takes {form}, not {text!r:.60}") from None
    return first, second
