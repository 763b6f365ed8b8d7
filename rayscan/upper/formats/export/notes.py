"""What the agent and the station would have seen to, which now falls to the pilot."""

from itertools import groupby

from rayscan.common.sortie import Sortie
from rayscan.upper.formats.export.fences import fences_for
from rayscan.upper.formats.export.mission import photo_mission
from rayscan.upper.planning.plan import Plan

_SMALLEST_BOARD_ITEMS = 303


def for_qgc(plan: Plan) -> list[str]:
    notes = _for_missions(plan)
    if plan.site.no_fly or plan.site.boundary:
        notes.append(
            "The fences act only with FENCE_TYPE=4 and FENCE_ENABLE=1. "
            "Other FENCE_TYPE bits add a circle and a ceiling, which may cut the route."
        )
    if not all(fences_for(plan, sortie).as_drawn for sortie in plan.sorties):
        notes.append(
            "The no-fly zones do not fit the autopilot as drawn, so each sortie has coarser fences, "
            "and only for the zones among its legs. The routes keep clear of all of them."
        )
    return notes


def for_wpl(plan: Plan) -> list[str]:
    fenced = plan.site.no_fly or plan.site.boundary
    unfenced = "This format holds no fences. The routes keep to them; --format qgc includes them."
    return _for_missions(plan) + ([unfenced] if fenced else [])


def for_kml(plan: Plan) -> list[str]:
    if plan.terrain:
        return ["Heights are in the DEM's datum, which Google Earth takes as sea level."]
    return [
        "The plan has no DEM, so heights are drawn above Google Earth's ground. "
        "The UAVs fly level from their pads, and do not follow it."
    ]


def for_csv(plan: Plan) -> list[str]:
    return [f"alt_m is above the take-off point at {plan.takeoff}, and time_s counts from the first launch."]


def _for_missions(plan: Plan) -> list[str]:
    notes = [
        "Set WP_YAW_BEHAVIOR=0 to hold the heading, CAM1_TYPE for your camera, and CAM_AUTO_ONLY=1. "
        "Keep the waypoint radius at 2 m or less, or photos near corners are lost.",
        "Arm each UAV on its own pad: the mission's heights are above it, and it lands there.",
    ]
    ordered = sorted(plan.sorties, key=lambda sortie: (sortie.uav, sortie.number))
    notes += [_timetable(list(own)) for _, own in groupby(ordered, lambda sortie: sortie.uav)]
    if len(plan.uavs) > 1:
        notes.append(
            "The UAVs keep apart only if each launches within 10 s of its time. Otherwise fly one at a time."
            if plan.separation_m
            else "This plan has no separation between its UAVs: fly one at a time."
        )
    notes.append(
        "RTL flies straight home, whatever is in the way: set its height to the UAV's return level "
        "(RTL_ALT, in cm; from ArduCopter 4.7, RTL_ALT_M)."
    )
    most = max(len(photo_mission(plan, sortie)) for sortie in plan.sorties)
    if most > min(plan.max_items or most, _SMALLEST_BOARD_ITEMS):
        notes.append(
            f"With its camera triggers, the longest mission has {most:,} items. F405 boards hold 303, "
            "Pixhawk 1 and Cube Black 650. If the upload is refused, plan again with a shorter --endurance."
        )
    return notes


def _timetable(sorties: list[Sortie]) -> str:
    pad = sorties[0].pad
    level_m = max(sortie.return_alt_m for sortie in sorties) - pad.alt_m
    times = ", ".join("{}:{:02d}".format(*divmod(round(sortie.start_s), 60)) for sortie in sorties)
    where = f"pad at {pad.position}; return level {level_m:.0f} m"
    return f"UAV {sorties[0].uav}: {where}; launch at {times} (min:s)."
