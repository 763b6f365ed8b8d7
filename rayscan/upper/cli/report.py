"""`rayscan report`."""

from pathlib import Path
from typing import Annotated

import typer

from rayscan.upper.cli.running import INCOMPLETE


def report(folder: Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]) -> int:
    """Write a run's report.html, photos.csv and summary.json again, from its journal."""
    from rayscan.upper.report import write_report
    from rayscan.upper.station.history import load_run

    run = load_run(folder)
    write_report(run, folder)
    planned = sum(len(sortie.photos) for sortie in run.plan.sorties)
    if missing := len(run.missing):
        print(f"Incomplete: {missing:,} of {planned:,} photos missing. See {folder / 'report.html'}")
        return INCOMPLETE
    print(f"Complete: all {planned:,} photos taken. See {folder / 'report.html'}")
    return 0
