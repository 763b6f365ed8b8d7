"""`rayscan fly`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from rayscan.common.text import printable
from rayscan.upper.cli.report import report
from rayscan.upper.cli.running import INCOMPLETE


def fly(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="From `rayscan plan`.")],
    fleet: Annotated[Path, typer.Option(metavar="FLEET.toml", help="From `rayscan init`.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="RUN", help="The run's folder.")],
    yes: Annotated[
        bool, typer.Option("--yes", help="Launch each UAV's first sortie without asking.")
    ] = False,
    timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for the agents' first answer.")
    ] = 30,
) -> int:
    """Dispatch a plan and supervise the fleet. The same command resumes a run."""
    from rayscan.upper.fleet import read_fleet
    from rayscan.upper.formats.plan_file import read_plan
    from rayscan.upper.station.station import Station
    from rayscan.upper.terminal.operator import Operator

    with closing(Station(read_plan(plan), read_fleet(fleet), output)) as station:
        unfinished = Operator(station, yes=yes, timeout_s=timeout).run()
        last = station.snapshot()
    if unfinished:
        flying = any(view.airborne for view in last.uavs)
        alone = "; the UAVs in the air fly on, and the same command resumes the run" if flying else ""
        print(f"rayscan: {printable(unfinished)}{alone}", file=sys.stderr)
    return report(output) if last.begun else INCOMPLETE
