from dataclasses import replace

import pytest

from rayscan.common.messages import Order
from rayscan.lower.autopilot import preflight
from rayscan.lower.autopilot.parameters import Parameters
from tests.sorties import box, sortie

SHARED = {
    **{"BATT_FS_LOW_ACT": 2, "BATT_LOW_MAH": 1000, "BATT_CAPACITY": 5000, "FS_EKF_ACTION": 1},
    **{"BATT_LOW_VOLT": 14},
    **{"FS_GCS_ENABLE": 1, "FS_OPTIONS": 18, "CAM1_TYPE": 1, "MNT1_TYPE": 1, "FENCE_ACTION": 1},
    **{"FENCE_TYPE": 7, "FENCE_RADIUS": 300, "FENCE_ALT_MAX": 100},
}
V46 = SHARED | {
    **{"ARMING_CHECK": 1, "SYSID_MYGCS": 255, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150},
    **{"LAND_SPEED": 50, "WPNAV_ACCEL": 250, "WPNAV_RADIUS": 200},
}
V47 = SHARED | {
    **{"ARMING_SKIPCHK": 0, "MAV_GCS_SYSID": 255, "WP_SPD_UP": 2.5, "WP_SPD_DN": 1.5},
    **{"LAND_SPD_MS": 0.5, "WP_ACC": 2.5, "WP_RADIUS_M": 2},
}
ORDER = Order(1, sortie(1, (0, 0), [(0, 400, 1)]))
FENCED = replace(ORDER, fences_out=(box(20, 20, 40, 40),))


def problems(raw):
    return list(preflight.problems(Parameters(raw), triggers_camera=True))


@pytest.mark.parametrize("raw", [V46, V47], ids=["4.6", "4.7"])
def test_a_well_set_aircraft_passes(raw):
    assert problems(raw) == []
    assert list(preflight.order_problems(Parameters(raw), FENCED)) == []


@pytest.mark.parametrize(
    ("raw", "remedy"),
    [
        (V46 | {"ARMING_CHECK": 0}, "set ARMING_CHECK to 1"),
        (V46 | {"ARMING_CHECK": 8}, "set ARMING_CHECK to 1"),
        (V47 | {"ARMING_SKIPCHK": 8}, "set ARMING_SKIPCHK to 0"),
        (V46 | {"BATT_FS_LOW_ACT": 0}, "set BATT_FS_LOW_ACT to 2"),
        (V46 | {"BATT_LOW_VOLT": 0}, "set BATT_LOW_VOLT"),
        (V46 | {"FS_EKF_ACTION": 0}, "set FS_EKF_ACTION to 1"),
        (V46 | {"FS_GCS_ENABLE": 0}, "set FS_GCS_ENABLE to 1"),
        (V46 | {"FS_OPTIONS": 16}, "set FS_OPTIONS to 18"),
        (V47 | {"MAV_GCS_SYSID": 200}, "set MAV_GCS_SYSID to 255"),
        (V46 | {"CAM1_TYPE": 0}, "set CAM1_TYPE"),
        (V46 | {"WPNAV_SPEED_UP": 100}, "set WPNAV_SPEED_UP to 250"),
        (V47 | {"WP_SPD_UP": 1}, "set WP_SPD_UP to 2.5"),
    ],
)
def test_each_fault_is_refused_with_its_remedy_in_that_firmwares_names(raw, remedy):
    (problem,) = problems(raw)
    assert remedy in problem


def test_it_warns_when_a_used_battery_could_launch_or_nothing_would_land_a_flat_one():
    guarded = V46 | {"FS_THR_ENABLE": 1, "BATT_ARM_VOLT": 16.4, "BATT_FS_CRT_ACT": 1, "BATT_CRT_VOLT": 13}
    assert list(preflight.warnings(Parameters(guarded))) == []
    for name in ("BATT_ARM_VOLT", "BATT_FS_CRT_ACT", "BATT_CRT_VOLT"):
        (warning,) = preflight.warnings(Parameters(guarded | {name: 0}))
        assert name in warning


def test_a_sortie_beyond_the_owners_own_fence_is_refused():
    (problem,) = preflight.order_problems(Parameters(V46 | {"FENCE_ENABLE": 1}), ORDER)
    assert "FENCE_RADIUS (300 m): it needs 406 m" in problem


@pytest.mark.parametrize(("enabled", "fence_type"), [(0, 4), (1, 7)])
def test_uploading_fences_neither_wakes_nor_removes_the_owners_circle_and_ceiling(enabled, fence_type):
    wanted = preflight.settings(Parameters(V46 | {"FENCE_ENABLE": enabled}), FENCED)
    assert (wanted["FENCE_ENABLE"], wanted["FENCE_TYPE"]) == (1, fence_type)


def test_the_agent_sets_its_own_return_height_and_touches_no_check_or_failsafe():
    wanted = preflight.settings(Parameters(V46), FENCED)
    assert wanted["RTL_ALT_M"] == 26
    assert not [name for name in wanted if name.startswith(("ARMING", "FS_", "BATT_"))]


def test_it_lands_with_more_charge_than_the_autopilots_own_failsafe_wants():
    assert 20 < preflight.reserve_pct(Parameters(V46)) <= 25
