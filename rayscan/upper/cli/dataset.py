"""`rayscan dataset`: the photo set."""

import re
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rayscan.common.errors import InputError
from rayscan.common.text import printable
from rayscan.upper.cli.running import INCOMPLETE

if TYPE_CHECKING:
    from rayscan.upper.dataset.build import Outcome
    from rayscan.upper.dataset.cards import Card
    from rayscan.upper.planning.plan import Plan

_MOST_NOTES = 40


def dataset(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="The run's folder, then any that flew its gaps.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The photo set's folder.")],
    fleet: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fetch images from this fleet's agents.")
    ] = None,
    card: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[UAV=]DIR",
            help="A copied card; give it for each. Name the UAV if its autopilot triggered the camera.",
        ),
    ] = None,
    no_gimbal: Annotated[
        bool,
        typer.Option(
            "--no-gimbal", help="The cameras look straight down from the airframe, and tilt with it."
        ),
    ] = False,
    plan_gaps: Annotated[
        bool, typer.Option("--plan-gaps", help="Write gaps.geojson, a plan that flies only the gaps.")
    ] = False,
) -> int:
    """Collect a run's images into a geotagged photo set, and list its gaps."""
    from rayscan.upper.cli.steps import showing_steps
    from rayscan.upper.dataset.build import build_photo_set
    from rayscan.upper.dataset.sidecars import GAP_PLAN
    from rayscan.upper.fleet import read_fleet
    from rayscan.upper.station.history import load_run

    loaded = {folder: load_run(folder) for folder in runs}
    cards, members = list(map(_card, card or [])), read_fleet(fleet) if fleet else None
    with showing_steps() as show:
        outcome = build_photo_set(
            loaded, output, cards=cards, fleet=members, gimbal=not no_gimbal, progress=show
        )
    _tell(outcome, output)
    if not outcome.gaps:
        (output / GAP_PLAN).unlink(missing_ok=True)  # it would fly photos that are no longer wanted
    elif plan_gaps:
        _plan_gaps(loaded[runs[0]].plan, outcome, output / GAP_PLAN)
    return INCOMPLETE if outcome.gaps else 0


def _card(text: str) -> "Card":
    from rayscan.upper.dataset.cards import Card

    owned = re.fullmatch(r"([0-9]{1,5})=(.*)", text, re.DOTALL)
    if not (folder := owned[2] if owned else text):
        raise InputError("--card needs a folder, as --card DIR or --card UAV=DIR")
    try:  # a shell leaves the ~ of 1=~/card as it is
        return Card(Path(folder).expanduser(), int(owned[1]) if owned else None)
    except RuntimeError:
        raise InputError(f"{folder}: starts with the ~ of an unknown user: give the whole path") from None


def _tell(outcome: "Outcome", folder: Path) -> None:
    from rayscan.upper.dataset.sidecars import GAPS

    lines = list(outcome.notes[:_MOST_NOTES])
    if len(outcome.notes) > _MOST_NOTES:
        lines.append(f"and {len(outcome.notes) - _MOST_NOTES:,} more notes")
    lines.append(f"{len(outcome.photo_set.photos):,} geotagged images in {folder}")
    if outcome.gaps:
        lack = "photo has" if len(outcome.gaps) == 1 else "photos have"
        lines.append(f"Incomplete: {len(outcome.gaps):,} planned {lack} no image. See {folder / GAPS}")
        reasons = Counter(gap.reason for gap in outcome.gaps)
        lines += [f"{count:,} of them: {reason}" for reason, count in reasons.most_common()]
    else:
        lines.append("Complete: every planned photo has an image")
    print(*map(printable, lines), sep="\n")


def _plan_gaps(plan: "Plan", outcome: "Outcome", path: Path) -> None:
    from rayscan.upper.formats.plan_file import write_plan
    from rayscan.upper.planning.replan import subplan

    write_plan(subplan(plan, frozenset(gap.photo for gap in outcome.gaps)), path)
    print(printable(f"Fly {path} into a new run folder, then give both runs to rayscan dataset"))
