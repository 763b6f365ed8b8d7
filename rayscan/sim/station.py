"""The station's page, on a simulated fleet."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rayscan.common.errors import InputError
from rayscan.sim.airfield import AutopilotError
from rayscan.sim.demo import DEMO_SETTINGS, demo_site
from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.upper.fleet import Fleet
from rayscan.upper.planning.plan import Plan
from rayscan.upper.web.draft import DEFAULTS, Draft
from rayscan.upper.web.server import FleetSource, WebOptions, serve


def serve_simulated(options: SimOptions, plan: Plan | None, folder: Path | None) -> int:
    """Each run gets a folder in `folder`. With no plan, the page opens on the demo site."""
    demo = Draft(demo_site()).choosing({name: getattr(DEMO_SETTINGS, name) for name in DEFAULTS})
    return serve(simulated_source(options), WebOptions(folder or Path("sim-runs"), plan or demo))


def simulated_source(options: SimOptions) -> FleetSource:
    @contextmanager
    def open_fleet(plan: Plan, folder: Path) -> Iterator[Fleet]:
        try:
            with SimulatedFleet(plan, folder, options) as simulated:
                yield simulated.fleet
                simulated.check()
        except AutopilotError as error:
            raise InputError(str(error)) from error

    autopilot = "ArduCopter SITL" if options.sitl else "built-in copter"
    return FleetSource(open_fleet, f"Simulation: {autopilot}, {options.speedup:g}× speed", rehearsal=True)
