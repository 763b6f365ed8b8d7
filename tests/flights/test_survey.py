"""From an area to photos, with the planner's own plans."""

import subprocess
from dataclasses import replace
from itertools import pairwise

import pytest

from rayscan.api import plan_survey
from rayscan.sim.demo import DEMO_SETTINGS, demo_site
from tests.flights.runs import AUTOPILOTS, Flown, command, logged, simulate


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_the_demo_takes_each_photo_once_at_its_point_and_on_time(tmp_path, autopilot):
    simulation = command("rayscan.sim.cli", "--autopilot", autopilot, "--speedup", 25)
    done = subprocess.run(simulation, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    flown = Flown(tmp_path / "rayscan-run")
    summary = flown.summary

    assert ("built-in copter" in done.stdout) == (autopilot == "builtin")
    assert (summary["autopilot"], summary["complete"]) == (autopilot, True)
    exposures = sum(len(list(logged(flown.folder, uav, "CAMERA_FEEDBACK"))) for uav in (1, 2))
    assert exposures == len({row["name"] for row in flown.photos}) == summary["photos_planned"]
    assert summary["mean_error_m"] <= 1.5
    assert summary["worst_error_m"] <= 3
    assert summary["min_separation_m"] >= 5
    assert [s["flown_s"] / s["planned_s"] for s in summary["sorties"]] == pytest.approx([1, 1], abs=0.06)
    assert (flown.folder / "report.html").stat().st_size > 0


def test_each_further_sortie_follows_a_reboot_with_a_fresh_battery_and_the_operators_word(tmp_path):
    plan = plan_survey(demo_site(), replace(DEMO_SETTINGS, uavs=1, endurance_min=2.3))
    assert len(plan.sorties) > 1
    flown = simulate(tmp_path, plan, "--autopilot", "builtin")

    clocks_ms = [message.time_boot_ms for message in logged(flown.folder, 1, "SYSTEM_TIME")]
    boots = 1 + sum(later < earlier for earlier, later in pairwise(clocks_ms))
    assert flown.summary["complete"]
    assert boots == flown.launches(1) == flown.said(1).count("cleared for launch") == len(plan.sorties)
