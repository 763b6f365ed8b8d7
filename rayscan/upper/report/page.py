"""report.html: one file that works offline."""

from collections.abc import Sequence
from itertools import groupby

import jinja2

from rayscan.upper.formats.area import hectares
from rayscan.upper.planning.frame import Frame
from rayscan.upper.planning.terrain import Ground
from rayscan.upper.planning.views import Pose
from rayscan.upper.report import svg
from rayscan.upper.report.entries import entries_of
from rayscan.upper.report.map import draw_map, views_legend, views_png
from rayscan.upper.report.profile import HEIGHT, WIDTH, draw_profile
from rayscan.upper.report.records import Summary, gps_time
from rayscan.upper.report.views import views_of
from rayscan.upper.run import Run

_AUTOPILOTS = {"sitl": "Simulated on ArduCopter SITL", "builtin": "Simulated on the built-in copter"}


def report_html(run: Run, summary: Summary) -> str:
    ground = Ground(Frame(run.plan.takeoff), run.plan.terrain)
    poses = [Pose(p.pose.position, p.pose.alt_m, p.pose.yaw_deg, p.camera_pitch_deg) for p in run.photos]
    views = views_of(run.plan, poses)
    entries = entries_of(run)
    times = sorted(filter(None, map(gps_time, run.photos)))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(clock=_clock, percent=_percent, count="{:,}".format, colour=svg.colour_of)
    return templates.get_template("report.html").render(
        run=run,
        summary=summary,
        simulated=_AUTOPILOTS.get(run.autopilot),
        period=(times[0], times[-1]) if times else None,
        map=draw_map(run, entries, ground.frame),
        views=views,
        views_png=views_png(views),
        views_legend=views_legend(views),
        has_terrain=not ground.is_level,
        missing=_ranges(summary.missing),
        rows=entries,
        profiles=[draw_profile(entry, ground) for entry in entries],
        hectares=hectares(run.plan.site.area),
        missing_ids=run.missing,
        plot=(WIDTH, HEIGHT),
        began_s=min((event.time_s for event in run.events), default=0.0),
    )


def _ranges(ids: Sequence[int]) -> str:
    """Sorted ids, as in "3, 7–12"."""
    runs = ([photo for _, photo in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes}:{seconds:02d}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def _percent(share: float) -> str:
    """Rounding never turns some into none, or nearly all into all."""
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.001 else f"{min(share, 0.999):.1%}"
