"""A plan's sectors, routes and convergence, drawn as in the paper's Figures 4, 9 and 10."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from rayscan.common.errors import InputError
from rayscan.common.files import write_whole
from rayscan.upper.planning.frame import Floats, Frame, axes
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.summary import inner_span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE = {"font.size": 9, "svg.hashsalt": "rayscan", "text.parse_math": False, "agg.path.chunksize": 10_000}
_MANY_PHOTOS = 3000  # beyond this, cells and photo points merge in the picture
_MANY_UAVS = 10


def draw_plan(plan: Plan, path: Path | str) -> None:
    """Write the picture as PNG, SVG or PDF, by the name's ending."""
    write_whole(Path(path), _picture(plan, figure_format(Path(path))))


def figure_format(path: Path) -> str:
    if (form := path.suffix[1:].lower()) not in _UNDATED:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    return form


def _picture(plan: Plan, form: str) -> bytes:
    import matplotlib.style
    from matplotlib.figure import Figure

    frame = Frame(plan.takeoff)
    panels = 3 if plan.convergence else 2
    # A name in a script that the font lacks draws as boxes, which needs no warning too.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(5.5 * panels, 5.8), layout="constrained")
        sectors, routes, *rest = figure.subplots(1, panels)
        for chart, title in ((sectors, "Sectors"), (routes, "Routes")):
            chart.set(title=title, xlabel="East of the take-off point (m)", ylabel="North (m)")
        for uav in plan.uavs:
            _draw_uav(sectors, routes, plan, uav, frame)
        for chart in (sectors, routes):
            _draw_site(chart, plan, frame)
        for chart in rest:
            _draw_convergence(chart, plan)
        figure.suptitle(
            f"{plan.site.name or 'Survey':.80}: {plan.photo_count:,} photos, method {plan.method:.20}"
        )
        handles, labels = routes.get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside lower center", ncols=min(len(labels), 4 * panels), frameon=False
        )
        data = io.BytesIO()
        figure.savefig(data, format=form, dpi=150, metadata=_UNDATED[form])
    return data.getvalue()


def _colour(plan: Plan, index: int) -> tuple[float, float, float, float]:
    from matplotlib import colormaps

    palette = colormaps["tab10" if len(plan.uavs) <= _MANY_UAVS else "tab20"]
    return palette(index % palette.N)


def _draw_uav(sectors: "Axes", routes: "Axes", plan: Plan, uav: int, frame: Frame) -> None:
    from matplotlib.collections import PolyCollection

    colour, few = _colour(plan, plan.uavs.index(uav)), plan.photo_count <= _MANY_PHOTOS
    width = float(np.clip(25 / np.sqrt(plan.photo_count + 1), 0.25, 1.5))
    corners = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) * plan.spacing_m / 2 @ axes(plan.grid_deg)
    own = [sortie for sortie in plan.sorties if sortie.uav == uav]
    for sortie in own:
        xy = frame.xy([vertex.position for vertex in sortie.route])
        shots = [index for index, vertex in enumerate(sortie.route) if vertex.photo is not None]
        first, last = inner_span(plan, sortie, xy)
        cells = PolyCollection(
            list(xy[shots, None] + corners), facecolors=colour, linewidths=width / 3, rasterized=not few
        )
        cells.set_edgecolor("white" if few else colour)
        sectors.add_collection(cells)
        routes.plot(*xy[first : last + 1].T, color=colour, linewidth=width)
        if few:
            routes.plot(*xy[shots].T, "o", color=colour, markersize=3 * width, markeredgewidth=0)
        for transit in (xy[: first + 1], xy[last:]):
            routes.plot(*transit.T, color=colour, linewidth=width * 0.7, linestyle="--")
    routes.plot([], [], color=colour, linewidth=3, label=f"UAV {uav}")
    for chart in (sectors, routes):
        chart.plot(*frame.xy([own[0].pad.position]).T, "^", color=colour, markeredgecolor="black", zorder=4)


def _draw_site(chart: "Axes", plan: Plan, frame: Frame) -> None:
    """The view holds the area and the routes. A zone or a boundary may run out of it."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    site = plan.site
    for shapes, label, style in (
        (site.area, "Area", {"fill": False, "edgecolor": "black"}),
        (site.no_fly, "No-fly zone", {"facecolor": "#fbe3e3", "edgecolor": "#b00020", "hatch": "///"}),
        (site.boundary, "Flight boundary", {"fill": False, "edgecolor": "#555555", "linestyle": "-."}),
    ):
        if rings := _rings(frame.region(shapes)):
            outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
            patch = PathPatch(outline, label=label, linewidth=0.9, zorder=1.5)
            patch.update(style)
            chart.add_artist(patch)
    everything = [vertex.position for sortie in plan.sorties for vertex in sortie.route]
    chart.update_datalim(np.vstack([frame.xy(everything), *_rings(frame.region(site.area))]))
    chart.plot([], [], "^", color="white", markeredgecolor="black", label="Pad")
    chart.plot([], [], "--", color="black", linewidth=0.8, label="To and from the pad")
    chart.set_aspect("equal", adjustable="datalim")
    chart.autoscale_view()


def _rings(region: shapely.Geometry) -> list[Floats]:
    parts = shapely.get_parts(shapely.orient_polygons(region))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]


def _draw_convergence(chart: "Axes", plan: Plan) -> None:
    """The paper anneals each UAV's loop by itself, in metres. Other runs are shown against their own end."""
    is_paper = plan.method == "paper"
    for index, costs in enumerate(filter(None, plan.convergence)):
        curve = np.array(costs) if is_paper else 100 * np.array(costs) / (costs[-1] or 1)
        chart.plot(curve, color=_colour(plan, index) if is_paper else "#404040", linewidth=1)
    ylabel = "Length of the loop (m)" if is_paper else "Cost (% of the final cost)"
    chart.set(title="Convergence", xlabel="Cooling step", ylabel=ylabel)
    chart.grid(alpha=0.3)
