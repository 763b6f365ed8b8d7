"""The live table."""

from rich.table import Table
from rich.text import Text

from rayscan.common.text import printable
from rayscan.upper.run import Event
from rayscan.upper.station.snapshot import Snapshot, UavView

_TROUBLE = ("no link", "no autopilot", "not ready", "pilot", "silent", "down")


def fleet_table(snapshot: Snapshot) -> Table:
    title = f"{_minutes(snapshot.time_s)}  {snapshot.photos_taken:,} of {snapshot.photos_planned:,} photos"
    table = Table(title=title, title_justify="left", box=None, pad_edge=False)
    for heading in ("UAV", "State", "Mode", "Height", "Battery", "Photos", "Heard"):
        table.add_column(heading, no_wrap=True, justify="left" if heading in ("State", "Mode") else "right")
    table.add_column("")
    for view in snapshot.uavs:
        style = "bold red" if view.state in _TROUBLE else "dim" if view.stale else ""
        table.add_row(*(Text(printable(cell)) for cell in _cells(view)), style=style)
    return table


def event_line(event: Event) -> Text:
    who = f"UAV {event.uav}: " if event.uav else ""
    return Text(
        f"{_minutes(event.time_s)}  {who}{printable(event.text)}", "bold yellow" if event.alert else ""
    )


def _cells(view: UavView) -> list[str]:
    command = view.command
    recent = f"{command.verb} {command.state}" if command and command.age_s < 15 else ""
    return [
        str(view.uav),
        view.state,
        view.mode,
        "" if view.alt_m is None else f"{round(view.alt_m):d} m",
        "" if view.battery_pct is None else f"{view.battery_pct}%",
        f"{view.photos_taken}/{view.photos_planned}" if view.photos_planned else "",
        "never" if view.link_age_s is None else f"{view.link_age_s:.0f} s",
        view.detail or recent,
    ]


def _minutes(time_s: float) -> str:
    return f"{int(time_s // 60)}:{int(time_s % 60):02d}"
