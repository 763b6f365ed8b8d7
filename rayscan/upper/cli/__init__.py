"""The `rayscan` command. Each subcommand has a module, which imports its heavy parts only when it runs."""

import typer

from rayscan.upper.cli.dataset import dataset
from rayscan.upper.cli.export import export
from rayscan.upper.cli.fly import fly
from rayscan.upper.cli.init import init
from rayscan.upper.cli.plan import plan
from rayscan.upper.cli.reconstruct import reconstruct
from rayscan.upper.cli.report import report
from rayscan.upper.cli.running import run
from rayscan.upper.cli.station import station

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(plan)
app.command()(init)
app.command()(fly)
app.command()(station)
app.command()(export)
app.command()(report)
app.command()(dataset)
app.command()(reconstruct)


@app.callback()
def _rayscan() -> None:
    """Plan and fly multi-UAV photo surveys with ArduCopter."""


def main() -> None:
    run(app, "rayscan")
