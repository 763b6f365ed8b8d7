"""A simulated fleet: an autopilot and a real agent on each of a plan's pads, and a crew to swap batteries."""

import json
import tempfile
import threading
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.sim.airfield import Airfield, AutopilotError, Pad, World
from rayscan.sim.child import Child
from rayscan.sim.links import open_lines
from rayscan.upper.fleet import UavSetup, read_fleet, write_fleet
from rayscan.upper.planning.plan import Plan
from rayscan.upper.station.folder import open_run
from rayscan.upper.station.journal import JOURNAL_FILE, Rehearsed, open_journal
from rayscan.upper.station.station import check_flyable
from rayscan.upper.station.status import STATUS_FILE

_FLAT_AMSL_M = 100.0
_USABLE_SHARE = 0.7  # of a battery, which a plan's endurance stands for
_AMPLE = 4  # a plan with no endurance gets batteries for this many times its longest sortie
_CREW_POLL_S = 0.1


@dataclass(frozen=True, slots=True)
class SimOptions:
    sitl: Path | None = None  # None flies the built-in copter
    speedup: float = 10.0
    link: str = "zmq"
    lossy: bool = False
    rendered: bool = False  # the agents' cameras render a scene, in place of the autopilots' triggers
    firmware: str = "4.6"
    parameters: Mapping[str, float] = field(default_factory=dict)


class SimulatedFleet:
    """A context manager. All that it starts ends with it, and the run's journal names the simulator."""

    def __init__(self, plan: Plan, folder: Path, options: SimOptions) -> None:
        check_flyable(plan)
        if (folder / JOURNAL_FILE).exists():
            raise InputError(f"{folder}: holds a run already: choose another folder")
        if options.rendered:
            from rayscan.sim.scene.studio import fastest_speedup

            options = replace(options, speedup=min(options.speedup, fastest_speedup(plan)))
        self.plan, self.folder, self.options = plan, folder, options
        self.autopilot = "sitl" if options.sitl else "builtin"
        longest_s = max(sortie.duration_s for sortie in plan.sorties)
        self.battery_s = (plan.endurance_s or _AMPLE * longest_s) / _USABLE_SHARE
        self.swaps = dict.fromkeys(plan.uavs, 0)  # the launch after which each battery was last swapped
        self._closing = threading.Event()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        plan, options = self.plan, self.options
        with ExitStack() as stack:
            with ExitStack() as opening:
                open_run(self.folder, plan, opening).append([Rehearsed(self.autopilot, None)])
            self.airfield = stack.enter_context(self._airfield())
            stack.callback(self._record_separation)
            self.lines = open_lines(
                options.link, plan.uavs, stack, speedup=options.speedup, lossy=options.lossy
            )
            cameras: Mapping[int, Mapping[str, Any]] = {}
            if options.rendered:
                from rayscan.sim.scene.studio import rendered_cameras

                cameras = stack.enter_context(rendered_cameras(plan, self.airfield))
            self._start_agents(stack, cameras)
            crew = threading.Thread(target=self._tend, name="crew", daemon=True)
            crew.start()
            stack.callback(crew.join)
            stack.callback(self._closing.set)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def status(self) -> dict[str, Any] | None:
        """The station's status file, which is all that the crew sees of it."""
        try:
            status: dict[str, Any] = json.loads((self.folder / STATUS_FILE).read_bytes())
        except (OSError, ValueError):
            return None
        return status

    def swapped(self, uav: int) -> bool:
        return self.swaps[uav] == self.airfield.launches(uav)

    def check(self) -> None:
        """Raise if an autopilot or an agent has ended by itself."""
        self.airfield.check()
        for uav, agent in self.agents.items():
            if agent.status is not None:
                raise AutopilotError(f"the agent of UAV {uav} stopped: see {self._store(uav) / 'agent.log'}")

    def _airfield(self) -> Airfield:
        plan, options, terrain = self.plan, self.options, self.plan.terrain
        base_m = terrain.height_m(plan.takeoff) if terrain else _FLAT_AMSL_M
        pads = {
            sortie.uav: Pad(sortie.uav, sortie.pad.position, base_m + sortie.pad.alt_m)
            for sortie in plan.sorties
        }

        def ground(position: LatLon) -> float:
            with suppress(InputError):
                return terrain.height_m(position) if terrain else base_m
            return float("nan")

        return Airfield(
            list(pads.values()),
            sitl=options.sitl,
            speedup=options.speedup,
            folder=self.folder,
            world=World(plan.wind_mps, plan.wind_from_deg, ground if terrain else None, self.battery_s),
            parameters=options.parameters,
            firmware=options.firmware,
        )

    def _start_agents(self, stack: ExitStack, cameras: Mapping[int, Mapping[str, Any]]) -> None:
        setups = [
            UavSetup(
                uav,
                line.station,
                line.agent,
                self.airfield.endpoint(uav),
                self._store(uav),
                cameras.get(uav, {}),
            )
            for uav, line in self.lines.items()
        ]
        files = write_fleet(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rayscan-"))), setups)
        self.fleet_file, self.fleet = files.fleet, read_fleet(files.fleet)
        self.agents: dict[int, Child] = {}
        for uav, config in files.agents.items():
            self._store(uav).mkdir(parents=True, exist_ok=True)
            agent = self.agents[uav] = Child(
                "rayscan.lower.cli", ["--config", config], self._store(uav) / "agent.log"
            )
            stack.callback(agent.kill)
            agent.start()

    def _store(self, uav: int) -> Path:
        return self.folder.absolute() / "agents" / f"uav-{uav}"

    def _tend(self) -> None:
        """Swap the battery of each UAV that has landed and has more to fly. That cuts the Pi's power too."""
        with suppress(AutopilotError):  # `check` reports it
            while not self._closing.wait(_CREW_POLL_S):
                for view in (self.status() or {}).get("uavs", ()):
                    uav = view["uav"]
                    due = view["sorties_waiting"] and view["state"] in ("checking", "not ready", "ready")
                    if (
                        due
                        and view["has_flown"]
                        and not self.swapped(uav)
                        and not self.airfield.truth(uav).armed
                    ):
                        self.agents[uav].kill()
                        self.airfield.swap_battery(uav)
                        self.agents[uav].start()
                        self.swaps[uav] = self.airfield.launches(uav)

    def _record_separation(self) -> None:
        with closing(open_journal(self.folder, write=True)) as journal:
            journal.append([Rehearsed(self.autopilot, self.airfield.min_separation_m)])
