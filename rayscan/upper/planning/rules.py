"""From what the user asked for to the rules that the plan must obey."""

import math
from dataclasses import replace

import shapely

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.planning.cover import sure_footprint_m, views_inside
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.pads import propose_takeoff
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import MIN_SPEED_MPS, Settings
from rayscan.upper.planning.site import Site
from rayscan.upper.planning.terrain import Terrain

MAX_TAKEOFF_M = 20_000.0
"""From the area. Farther than any multicopter would be sent."""

USUAL_VIEWS = 5
USUAL_MIN_HEIGHT_M = 30.0


def rules_for(site: Site, settings: Settings, terrain: Terrain | None) -> Plan:
    """A plan with no sorties yet."""
    takeoff = takeoff_for(site, settings)
    tolerance = settings.height_tolerance_pct / 100
    lowest_m = settings.height_m * (1 - tolerance if terrain else 1)
    speed_mps, notes = _speed_mps(settings)
    if settings.wind_mps and (upwind_mps := settings.airspeed_mps - settings.wind_mps) < speed_mps:
        notes.append(
            f"straight into the wind the speed drops to {upwind_mps:g} m/s, "
            f"to keep within an airspeed of {settings.airspeed_mps:g} m/s"
        )
    if not (settings.takeoff or site.takeoff):
        notes.insert(
            0, f"no take-off point was given, so {takeoff} is proposed; check it on site before flying"
        )
    return Plan(
        site=replace(site, takeoff=takeoff),
        sorties=(),
        speed_mps=speed_mps,
        spacing_m=settings.cell_m,
        footprint_m=settings.footprint_m,
        grid_deg=0.0,
        separation_m=float(settings.separation_m),
        altitude_m=settings.height_m,
        clearance_m=float(settings.clearance_m),
        endurance_s=settings.endurance_min * 60.0,
        wind_mps=float(settings.wind_mps),
        wind_from_deg=float(settings.wind_from_deg),
        notes=tuple(notes),
        airspeed_mps=float(
            settings.airspeed_mps if settings.wind_mps else max(settings.airspeed_mps, speed_mps)
        ),
        swap_s=settings.swap_min * 60.0,
        max_items=settings.max_items,
        min_views=_min_views(settings, tolerance if terrain else 0.0),
        min_height_m=float(settings.min_height_m or min(USUAL_MIN_HEIGHT_M, round(lowest_m * 0.8, 1))),
        ceiling_m=float(settings.ceiling_m or 0),
        height_tolerance=tolerance,
        method=settings.method,
        seed=settings.seed,
        terrain=terrain,
    )


def takeoff_for(site: Site, settings: Settings) -> LatLon:
    """The user's, or else the site's, or else a proposal."""
    if not site.area:
        raise InputError("the site has no area")
    takeoff = settings.takeoff or site.takeoff
    if takeoff is None:
        return propose_takeoff(site, settings.clearance_m)
    frame = Frame(site.area[0].outline[0])
    area = frame.region(site.area)

    def away_m(point: LatLon) -> float:
        return float(area.distance(shapely.Point(frame.xy([point])[0])))

    if away_m(takeoff) > MAX_TAKEOFF_M:
        swapped = LatLon(takeoff.lon, takeoff.lat)
        helps = abs(swapped.lat) <= 90 and away_m(swapped) <= MAX_TAKEOFF_M
        advice = f"; try --takeoff {swapped.lat},{swapped.lon}" if helps else ", or a sign is missing"
        raise InputError(
            f"the take-off point {takeoff} is {away_m(takeoff) / 1000:,.0f} km from the area; "
            f"perhaps latitude and longitude are swapped{advice}"
        )
    return takeoff


def _speed_mps(settings: Settings) -> tuple[float, list[str]]:
    """The asked speed, or less if the camera cannot keep up or would blur by more than a pixel."""
    optics = settings.optics
    interval_s = settings.least_interval_s
    limits = []
    if interval_s:
        limits.append(
            (min(settings.cell_m) / interval_s, f"the camera needs {interval_s:g} s between photos")
        )
    if optics and settings.exposure_s:
        blur = f"an exposure of 1/{1 / settings.exposure_s:.0f} s would blur by more than a pixel"
        limits.append((optics.gsd_m(settings.height_m) / settings.exposure_s, blur))
    most_mps, reason = min(limits, default=(math.inf, ""))
    if settings.speed_mps <= most_mps:
        return float(settings.speed_mps), []
    if most_mps < MIN_SPEED_MPS:
        raise InputError(
            f"{reason}, even at {MIN_SPEED_MPS:g} m/s; fly higher, or change --interval or --exposure"
        )
    speed_mps = math.floor(most_mps * 10 + 1e-9) / 10
    return speed_mps, [f"the speed is lowered from {settings.speed_mps:g} to {speed_mps:g} m/s: {reason}"]


def _min_views(settings: Settings, tolerance: float) -> int:
    given = views_inside(sure_footprint_m(settings.footprint_m, tolerance), settings.cell_m)
    if settings.min_views is None:
        return min(USUAL_VIEWS, given)
    if settings.min_views > given:
        raise InputError(
            f"--min-views {settings.min_views} is more than the {given} that this overlap gives; "
            f"raise the overlap, lower --spacing, or give --min-views {given}"
        )
    return settings.min_views
