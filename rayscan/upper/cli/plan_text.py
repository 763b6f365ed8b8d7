"""What `rayscan plan` shows: its progress, and the plan in a table."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from rayscan.common.text import printable
from rayscan.upper.planning.job import Progress
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.summary import UavSummary, summarise, zigzag_saving

LONG_RUN_S = 3.0

_HEADINGS = (
    "UAV",
    "Sorties",
    "Photos",
    "Forward m",
    "Inner m",
    "Backward m",
    "Length m",
    "Flying",
    "Lands at",
)
_CLIFF_M = 30.0


@contextmanager
def showing_long_runs() -> Iterator[Progress]:
    """Nothing is shown until the run has proved long. A timer decides, as a stage may be silent for long."""
    lock, shown = threading.Lock(), ExitStack()
    latest = ("grid", 0.0)
    displays: list[Progress] = []

    def report(stage: str, share: float) -> None:
        nonlocal latest
        with lock:
            latest = stage, share
            for display in displays:
                display(f"Planning: {stage}", share)

    def begin() -> None:
        from rayscan.upper.cli.steps import showing_steps

        with lock:
            displays.append(shown.enter_context(showing_steps()))
            displays[0](f"Planning: {latest[0]}", latest[1])

    timer = threading.Timer(LONG_RUN_S, begin)
    with shown:
        timer.start()
        try:
            yield report
        finally:
            timer.cancel()
            timer.join()


def terrain_lines(path: Path, plan: Plan) -> list[str]:
    assert plan.terrain is not None
    name, grid_m = printable(path.name), plan.terrain.grid_m
    lines = [
        f"{name}: ground from {np.nanmin(grid_m):,.0f} to {np.nanmax(grid_m):,.0f} m on and around the site, "
        f"and {plan.terrain.height_m(plan.takeoff):,.0f} m at the take-off point"
    ]
    if (grid_m == 0).any() and not ((grid_m != 0) & (abs(grid_m) < _CLIFF_M)).any():
        lines.append(
            f"{name}: {(grid_m == 0).mean():.0%} of that is at exactly 0 m; unless that is the sea, "
            "declare 0 as the file's no-data value and plan again"
        )
    return lines


def plan_lines(plan: Plan, settings: Settings) -> list[str]:
    rows = summarise(plan)
    table = [_HEADINGS, *(_cells(str(row.uav), [row]) for row in rows)]
    if len(rows) > 1:
        table.append(_cells("All", rows))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [*_survey(plan, settings), "", *("  ".join(map(str.rjust, row, widths)) for row in table), ""]
    if plan.separation_m:
        pads = {sortie.uav: sortie.pad.position for sortie in plan.sorties}
        lines += [f"Pad {uav}: {pads[uav]}" for uav in plan.uavs]
    if percent := round(100 * (zigzag_saving(plan) or 0)):
        change = f"{abs(percent)}% {'less' if percent > 0 else 'more'}"
        lines.append(f"Level flight takes {change} time than the best plain zigzag over the same photos.")
    lines += [f"Note: {note}" for note in plan.notes]
    if len(rows) > 1 and not plan.separation_m:
        lines.append("Note: nothing keeps these UAVs apart, so `rayscan fly` will refuse this plan")
    return lines


def _survey(plan: Plan, settings: Settings) -> list[str]:
    optics = settings.optics
    detail = f", {100 * optics.gsd_m(plan.altitude_m):.2f} cm a pixel" if optics else ""
    along, across = (
        max(1 - step / side, 0) for step, side in zip(plan.spacing_m, plan.footprint_m, strict=True)
    )
    return [
        f"{plan.photo_count:,} photo{'s' * (plan.photo_count != 1)} from {plan.altitude_m:g} m{detail}, "
        f"at {plan.speed_mps:g} m/s, heading {plan.grid_deg:.0f}°",
        f"Spacing {plan.spacing_m[0]:.1f} m along and {plan.spacing_m[1]:.1f} m across; "
        f"overlap {along:.0%} and {across:.0%}",
    ]


def _cells(name: str, rows: Sequence[UavSummary]) -> tuple[str, ...]:
    sums = ("sorties", "photos", "forward_m", "inner_m", "backward_m", "length_m")
    return (
        name,
        *(f"{sum(getattr(row, figure) for row in rows):,.0f}" for figure in sums),
        _clock(sum(row.flight_s for row in rows)),
        _clock(max(row.finish_s for row in rows)),
    )


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
