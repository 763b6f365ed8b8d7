"""`rayscan export`."""

from pathlib import Path
from typing import Annotated

import typer

from rayscan.common.text import printable


def export(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="From `rayscan plan`.")],
    form: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="qgc|wpl|kml|csv",
            help="For QGroundControl, Mission Planner, Google Earth, or a table of the photo points.",
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the files.")],
) -> None:
    """Write each sortie as a file for another program. The missions fly with no Pi."""
    from rayscan.upper.formats.export import export_plan, pilot_notes
    from rayscan.upper.formats.plan_file import read_plan

    planned = read_plan(plan)
    notes = pilot_notes(planned, form)
    for sortie, path in zip(planned.sorties, export_plan(planned, form, output), strict=True):
        print(printable(f"{path}: {len(sortie.photos):,} photos, {sortie.duration_s / 60:.1f} min"))
    print("", *notes, sep="\n")
