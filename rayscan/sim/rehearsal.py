"""One simulated survey: `rayscan fly` on a simulated fleet, with the simulation as its operator."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from rayscan.sim.child import Child
from rayscan.sim.faults import FAULTS, Script, Stage
from rayscan.sim.fleet import SimulatedFleet
from rayscan.upper.report import write_report
from rayscan.upper.station.history import load_run
from rayscan.upper.station.journal import PLAN_FILE

_POLL_S = 0.01
_WORD_S = 0.5  # between two looks at who is waiting for the word, so that the status file has caught up
_AGENTS_START_S = 120


def rehearse(fleet: SimulatedFleet, faults: Sequence[str] = ()) -> int:
    """Start the fleet, fly its plan into its run folder, and return the station's exit status."""
    plan, folder = fleet.plan, fleet.folder
    fleet.options = replace(fleet.options, lossy="lossy-link" in faults)
    with ExitStack() as stack:
        stack.callback(_report, folder)
        stack.enter_context(fleet)
        fly = ["fly", folder / PLAN_FILE, "--fleet", fleet.fleet_file, "-o", folder]
        station = Child("rayscan.upper.cli", [*fly, "--yes", "--timeout", _AGENTS_START_S])
        stack.callback(station.stop)
        station.start()
        scripts = [FAULTS[name](Stage(fleet, station, uav)) for name, uav in zip(faults, cycle(plan.uavs))]
        _run(fleet, station, [*scripts, _operator(fleet, station)])
        return station.status or 0


def _run(fleet: SimulatedFleet, station: Child, scripts: Sequence[Script]) -> None:
    waiting: dict[Script, Callable[[], bool] | None] = dict.fromkeys(scripts, lambda: True)
    while station.status is None:
        fleet.check()
        for script, condition in waiting.items():
            if condition and condition():
                waiting[script] = next(script, None)
        time.sleep(_POLL_S)


def _operator(fleet: SimulatedFleet, station: Child) -> Script:
    """Gives the word for each later launch, once the crew has swapped that UAV's battery."""
    while True:
        swapped = {uav for uav in fleet.plan.uavs if fleet.swapped(uav)}
        yield _after(_WORD_S)
        status = fleet.status() or {"uavs": ()}
        for view in status["uavs"]:
            uav = view["uav"]
            if (
                uav in status["awaiting_launch"]
                and (uav in swapped or not view["has_flown"])
                and status["begun"]
            ):
                station.type(f"launch {uav}")


def _after(wall_s: float) -> Callable[[], bool]:
    until_s = time.monotonic() + wall_s
    return lambda: time.monotonic() > until_s


def _report(folder: Path) -> None:
    """Again, now that the journal has the true separation."""
    if (folder / PLAN_FILE).exists():
        write_report(load_run(folder), folder)
