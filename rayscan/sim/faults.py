"""The faults of `rayscan-sim --fault`. Each is a script that yields the conditions to wait for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from rayscan.common.sortie import Sortie
from rayscan.sim.child import Child
from rayscan.sim.fleet import SimulatedFleet

Script = Iterator[Callable[[], bool]]

_STRIKES_AT = 0.4  # of the first sortie's photos
_MISSED_SHARE = 0.05
_DRAINED_SHARE = 0.9  # of its sortie, by when the bad battery would be down to its reserve
_ABOVE_RESERVE = 0.87


@dataclass(frozen=True, slots=True)
class Stage:
    """What a fault can reach. It strikes the first sortie of one UAV."""

    fleet: SimulatedFleet
    station: Child
    uav: int

    @property
    def sortie(self) -> Sortie:
        return min((s for s in self.fleet.plan.sorties if s.uav == self.uav), key=lambda s: s.start_s)

    def armed(self) -> bool:
        return self.fleet.airfield.truth(self.uav).armed

    def after(self, seconds: float) -> Callable[[], bool]:
        until_s = self.fleet.airfield.time_s + seconds
        return lambda: self.fleet.airfield.time_s >= until_s

    def mid_sortie(self) -> Script:
        times_s = [vertex.time_s for vertex in self.sortie.route if vertex.photo is not None]
        yield self.armed
        yield self.after(times_s[int(_STRIKES_AT * len(times_s))] - self.sortie.start_s)

    def tell(self, text: str) -> None:
        print(f"Fault: {text}.", flush=True)


def _lossy_link(stage: Stage) -> Script:
    stage.tell("the link loses 30% of its packets, and corrupts or repeats others")  # see SimOptions.lossy
    yield from ()


def _blackout(stage: Stage) -> Script:
    yield from stage.mid_sortie()
    stage.tell(f"UAV {stage.uav}'s link is silent until it has landed")
    stage.fleet.lines[stage.uav].silence(True)
    yield lambda: not stage.armed()
    yield stage.after(10)
    stage.fleet.lines[stage.uav].silence(False)


def _agent_crash(stage: Stage) -> Script:
    yield from stage.mid_sortie()
    stage.tell(f"UAV {stage.uav}'s agent is killed")
    stage.fleet.agents[stage.uav].kill()
    yield stage.after(5)
    stage.fleet.agents[stage.uav].start()


def _station_crash(stage: Stage) -> Script:
    yield from stage.mid_sortie()
    stage.station.kill()
    stage.tell("the station is killed, and the same command is run again")
    yield stage.after(5)
    stage.station.start()


def _autopilot_link(stage: Stage) -> Script:
    yield from stage.mid_sortie()
    stage.tell(f"UAV {stage.uav}'s agent loses MAVLink for 40 s")
    stage.fleet.airfield.cut_link(stage.uav, 40)


def _low_battery(stage: Stage) -> Script:
    yield stage.armed
    stage.tell(f"UAV {stage.uav}'s battery will not last its sortie")
    lasts_s = _DRAINED_SHARE * stage.sortie.duration_s / _ABOVE_RESERVE
    stage.fleet.airfield.drain_battery(stage.uav, stage.fleet.battery_s / lasts_s)


def _uav_lost(stage: Stage) -> Script:
    yield from stage.mid_sortie()
    stage.tell(f"UAV {stage.uav} lands where it is, and never answers again")
    stage.fleet.agents[stage.uav].kill()
    stage.fleet.airfield.set_mode(stage.uav, "LAND")
    yield lambda: not stage.armed()
    stage.fleet.airfield.power_off(stage.uav)


def _camera_miss(stage: Stage) -> Script:
    stage.tell(f"{_MISSED_SHARE:.0%} of the triggers give no image")
    for uav in stage.fleet.plan.uavs:
        stage.fleet.airfield.drop_triggers(uav, _MISSED_SHARE, seed=uav)
    yield from ()


def _pilot_takeover(stage: Stage) -> Script:
    """The pilot tries RTL, stops the copter off its route, and then the operator hands it back."""
    yield from stage.mid_sortie()
    stage.tell(f"a pilot takes over UAV {stage.uav} for 25 s")
    stage.fleet.airfield.set_mode(stage.uav, "RTL")
    yield stage.after(8)
    stage.fleet.airfield.set_mode(stage.uav, "GUIDED")
    yield stage.after(17)
    while stage.armed() and stage.fleet.airfield.truth(stage.uav).mode == "GUIDED":
        stage.station.type(f"resume {stage.uav}")
        yield stage.after(25)


FAULTS: Mapping[str, Callable[[Stage], Script]] = {
    "lossy-link": _lossy_link,
    "blackout": _blackout,
    "agent-crash": _agent_crash,
    "station-crash": _station_crash,
    "autopilot-link": _autopilot_link,
    "low-battery": _low_battery,
    "uav-lost": _uav_lost,
    "camera-miss": _camera_miss,
    "pilot-takeover": _pilot_takeover,
}
