"""What the autopilot's parameters must be before a flight, and the few that the agent sets. No I/O."""

from collections.abc import Iterator

from rayscan.common.geo import distance_m
from rayscan.common.messages import Order
from rayscan.common.sortie import CLIMB_MPS, DESCENT_MPS, NADIR_DEG, TOUCHDOWN_MPS
from rayscan.lower.autopilot.parameters import Parameters
from rayscan.lower.autopilot.vehicle import SYSTEM_ID

OLDEST_FIRMWARE = (4, 5)

_PLANNED_RATES = {
    "WP_SPD_UP": CLIMB_MPS,
    "WP_SPD_DN": DESCENT_MPS,
    "LAND_SPD_MS": TOUCHDOWN_MPS,
    "WP_ACC": 2.5,
}
_CORNER_RADIUS_M = 2.0
_CEILING, _CIRCLE, _POLYGONS = 1, 2, 4  # bits of FENCE_TYPE
_CONTINUE_IN_AUTO = 2  # bit of FS_OPTIONS, for the GCS failsafe
_DIJKSTRA, _FAST_WAYPOINTS = 2, 4  # a value of OA_TYPE, and a bit of OA_OPTIONS
_LEAST_RESERVE_PCT, _RESERVE_MARGIN_PCT = 10.0, 3.0


def problems(values: Parameters, *, triggers_camera: bool) -> Iterator[str]:
    """Why this aircraft may not fly any sortie, each with its remedy."""
    if not values.all_arming_checks:
        name = values.spelling("ARMING_SKIPCHK").name
        yield f"some arming checks are off: set {name} to {0 if name == 'ARMING_SKIPCHK' else 1}"
    if not values["BATT_FS_LOW_ACT"]:
        yield "a low battery triggers no failsafe: set BATT_FS_LOW_ACT to 2 (RTL)"
    if not values["BATT_LOW_VOLT"]:  # the charge is counted from 100% at each boot, whatever is plugged in
        yield "only voltage shows a battery that was not full: set BATT_LOW_VOLT"
    if not values["FS_EKF_ACTION"]:
        yield "a lost position triggers no failsafe: set FS_EKF_ACTION to 1 (land)"
    if not values["FS_GCS_ENABLE"]:
        yield "it would hover on if the Pi died during a hold: set FS_GCS_ENABLE to 1 (RTL)"
    if not int(values["FS_OPTIONS"]) & _CONTINUE_IN_AUTO:
        wanted = int(values["FS_OPTIONS"]) | _CONTINUE_IN_AUTO
        yield f"it would leave its route if the Pi died: set FS_OPTIONS to {wanted} (continue in AUTO)"
    if values["MAV_GCS_SYSID"] != SYSTEM_ID:
        name = values.spelling("MAV_GCS_SYSID").name
        yield f"its GCS failsafe does not watch the Pi: set {name} to {SYSTEM_ID}"
    if values["OA_TYPE"] == _DIJKSTRA and not int(values["OA_OPTIONS"]) & _FAST_WAYPOINTS:
        wanted = int(values["OA_OPTIONS"]) | _FAST_WAYPOINTS
        yield f"its path planner would stop it at every corner: set OA_OPTIONS to {wanted}"
    if triggers_camera and not values["CAM1_TYPE"]:
        yield "the autopilot has no camera: set CAM1_TYPE, and reboot it"
    for name, planned in _PLANNED_RATES.items():
        if values[name] < 0.95 * planned:  # raising a limit is the owner's decision
            spelling = values.spelling(name)
            yield f"it is slower than plans assume: set {spelling.name} to {planned * spelling.per_unit:g}"


def warnings(values: Parameters) -> Iterator[str]:
    if not values["FS_THR_ENABLE"]:
        yield "the RC failsafe is off (FS_THR_ENABLE), which is right only with no receiver fitted"
    if not values["BATT_ARM_VOLT"]:
        yield "a used battery reads 100% after a reboot: set BATT_ARM_VOLT just under a full one's voltage"
    if not values["BATT_FS_CRT_ACT"] or not (values["BATT_CRT_VOLT"] or values["BATT_CRT_MAH"]):
        yield "nothing lands it before its battery is flat: set BATT_CRT_VOLT, and BATT_FS_CRT_ACT to 1"
    if not values["MNT1_TYPE"]:
        yield "it has no gimbal (MNT1_TYPE): photos will tilt with the airframe"


def order_problems(values: Parameters, order: Order) -> Iterator[str]:
    """Why it may not fly this sortie."""
    sortie = order.sortie
    if not values["MNT1_TYPE"] and any(vertex.pitch_deg != NADIR_DEG for vertex in sortie.route):
        yield "oblique photos need a gimbal: set MNT1_TYPE, or plan without them"
    if (order.fences_in or order.fences_out) and not values["FENCE_ACTION"]:
        yield "a fence breach triggers no failsafe: set FENCE_ACTION to 1 (RTL or land)"
    fences = int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0
    top_m = max(sortie.return_alt_m, *(vertex.alt_m for vertex in sortie.route)) - sortie.pad.alt_m
    reach_m = max(distance_m(sortie.pad.position, vertex.position) for vertex in sortie.route)
    for bit, name, needed_m in ((_CEILING, "FENCE_ALT_MAX", top_m), (_CIRCLE, "FENCE_RADIUS", reach_m)):
        if fences & bit and values[name] < needed_m + 5:
            yield f"the sortie would breach {name} ({values[name]:g} m): it needs {needed_m + 6:.0f} m"


def order_warnings(values: Parameters, order: Order) -> Iterator[str]:
    if (order.fences_in or order.fences_out) and not values["OA_TYPE"]:
        yield "a failsafe RTL would cross no-fly zones: set OA_TYPE to 2 and OA_OPTIONS to 4, and reboot"


def settings(values: Parameters, order: Order) -> dict[str, float]:
    """What the agent sets for a sortie. None of it turns a check or a failsafe off."""
    sortie = order.sortie
    wanted = {
        **_PLANNED_RATES,  # only ever lowered: separation relies on the planned times
        "WP_RADIUS_M": min(values["WP_RADIUS_M"], _CORNER_RADIUS_M),
        "WP_SPD": round(max(vertex.speed_mps for vertex in sortie.route), 1),
        "WP_YAW_BEHAVIOR": 0,
        "MIS_RESTART": 0,
        "RTL_ALT_M": round(sortie.return_alt_m - sortie.pad.alt_m, 2),
        "RTL_CONE_SLOPE": 0,  # else RTL stays below its own level near the pads
    }
    if order.fences_in or order.fences_out:
        # Enabling fences must not wake a ceiling and a circle that the owner was not using.
        wanted["FENCE_TYPE"] = _POLYGONS | (int(values["FENCE_TYPE"]) if values["FENCE_ENABLE"] else 0)
        wanted["FENCE_ENABLE"] = 1
    return wanted


def reserve_pct(values: Parameters) -> float:
    """The charge to land with: a little above that at which the autopilot's failsafe would take over."""
    failsafe_pct = 100 * values["BATT_LOW_MAH"] / values["BATT_CAPACITY"] if values["BATT_CAPACITY"] else 0.0
    return max(failsafe_pct, _LEAST_RESERVE_PCT) + _RESERVE_MARGIN_PCT
