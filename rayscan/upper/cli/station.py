"""`rayscan station`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer


def station(
    start: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="An area file or a plan to begin with.")
    ] = None,
    fleet: Annotated[
        Path | None, typer.Option(metavar="FLEET.toml", help="Without it, the page only plans and reviews.")
    ] = None,
    runs: Annotated[
        Path, typer.Option("--runs", metavar="DIR", help="Each run gets a folder in this one.")
    ] = Path("runs"),
    tiles: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|URL", help="The base map: an MBTiles file, or an address with {z}/{x}/{y}."
        ),
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="By default 8750, or any free port.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page, as well as printing its address.")] = True,
) -> int:
    """Plan, fly and review on a map in the browser."""
    from rayscan.upper.fleet import read_fleet
    from rayscan.upper.web.server import FleetSource, WebOptions, serve

    source = None
    if fleet:
        uavs = read_fleet(fleet)
        source = FleetSource(lambda *_: nullcontext(uavs), fleet.name, size=len(uavs.members))
    return serve(source, WebOptions(runs, start, tiles, host, port, browser))
