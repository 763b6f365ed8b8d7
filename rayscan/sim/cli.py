"""The `rayscan-sim` command."""

import math
import signal
import sys
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from rayscan.common.errors import InputError
from rayscan.common.text import printable
from rayscan.sim.autopilot import AutopilotError
from rayscan.sim.faults import FAULTS
from rayscan.sim.fleet import SimOptions, SimulatedFleet
from rayscan.sim.sitl import OFFICIAL_URL, download_sitl, find_sitl, sitl_version
from rayscan.upper.cli.running import INCOMPLETE, run
from rayscan.upper.formats.plan_file import read_plan
from rayscan.upper.planning.plan import Plan

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


class Autopilot(StrEnum):
    AUTO = "auto"
    SITL = "sitl"
    BUILTIN = "builtin"


class Link(StrEnum):
    ZMQ = "zmq"
    RADIO = "radio"


class Camera(StrEnum):
    TRIGGERED = "triggered"
    RENDERED = "rendered"


@app.command()
def simulate(
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="[default: a demo site]")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="RUN", help="[default: rayscan-run]")
    ] = None,
    autopilot: Annotated[Autopilot, typer.Option(help="auto: SITL if it is found.")] = Autopilot.AUTO,
    sitl: Annotated[Path | None, typer.Option(metavar="PATH", help="The SITL binary.")] = None,
    link: Annotated[Link, typer.Option(help="radio: one shared channel.")] = Link.ZMQ,
    speedup: Annotated[float, typer.Option(min=1, max=100, metavar="N", help="Times real time.")] = 15,
    fault: Annotated[list[str] | None, typer.Option(metavar="NAME", help=f"{', '.join(FAULTS)}.")] = None,
    camera: Annotated[Camera, typer.Option(help="rendered: save images of a 3D scene.")] = Camera.TRIGGERED,
    station: Annotated[bool, typer.Option("--station", help="Fly from the web page.")] = False,
    download: Annotated[bool, typer.Option("--download-sitl", help="Get ArduCopter SITL, and exit.")] = False,
    url: Annotated[str, typer.Option("--sitl-url", metavar="URL", help="Where from.")] = OFFICIAL_URL,
) -> int:
    """Fly a plan with the real station and agents, on simulated autopilots."""
    if download:
        print(f"Saved {download_sitl(url)}")
        return 0
    if math.isnan(speedup):
        raise InputError("--speedup must be a number from 1 to 100")
    faults = list(dict.fromkeys(fault or ()))
    _check_faults(faults, station=station, camera=camera)
    given = read_plan(plan) if plan else None
    options = SimOptions(_find(autopilot, sitl), speedup, link.value, rendered=camera is Camera.RENDERED)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        if station:
            from rayscan.sim.station import serve_simulated

            return serve_simulated(options, given, output)
        from rayscan.sim.rehearsal import rehearse

        return rehearse(SimulatedFleet(given or _demo(), output or _new_folder(), options), faults)
    except AutopilotError as error:
        print(f"rayscan-sim: {printable(str(error))}", file=sys.stderr)
        return INCOMPLETE


def _check_faults(faults: list[str], *, station: bool, camera: Camera) -> None:
    for name in faults:
        if name not in FAULTS:
            raise InputError(f"no fault is called {name}: choose from {', '.join(FAULTS)}")
    if faults and station:
        raise InputError("--fault cannot be used with --station")
    if "camera-miss" in faults and camera is Camera.RENDERED:
        raise InputError("--fault camera-miss needs --camera triggered")


def _find(autopilot: Autopilot, named: Path | None) -> Path | None:
    binary = None if autopilot is Autopilot.BUILTIN else find_sitl(named)
    if binary:
        print(f"Flying ArduCopter {sitl_version(binary) or '(version unknown)'} SITL: {binary}", flush=True)
    elif autopilot is Autopilot.SITL:
        raise InputError("no SITL was found: give --sitl PATH, set RAYSCAN_SITL, or run with --download-sitl")
    else:
        hint = "" if autopilot is Autopilot.BUILTIN else " No SITL was found: --download-sitl gets it."
        print(f"Flying the built-in copter, which only imitates ArduCopter.{hint}", flush=True)
    return binary


def _demo() -> Plan:
    from rayscan.sim.demo import DEMO_SETTINGS, demo_site
    from rayscan.upper.planning.survey import plan_survey

    print("Planning the demo site for two UAVs.", flush=True)
    return plan_survey(demo_site(), DEMO_SETTINGS)


def _new_folder() -> Path:
    folders = (Path("rayscan-run" if number == 1 else f"rayscan-run-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def main() -> None:
    run(app, "rayscan-sim")
