"""A sortie's photo points as CSV."""

from rayscan.common.sortie import Sortie
from rayscan.upper.formats.sheet import csv_text, text_cell
from rayscan.upper.planning.plan import Plan

_HEADER = ("photo", "uav", "sortie", "lat", "lon", "alt_m", "heading_deg", "pitch_deg", "time_s", "site")


def points_text(plan: Plan, sortie: Sortie) -> str:
    site = text_cell(plan.site.name)
    rows = (
        (
            *(vertex.photo, sortie.uav, sortie.number),
            *(f"{vertex.position.lat:.8f}", f"{vertex.position.lon:.8f}", f"{vertex.alt_m:.2f}"),
            *(f"{vertex.heading_deg % 360:.1f}", f"{vertex.pitch_deg:.1f}", f"{vertex.time_s:.1f}", site),
        )
        for vertex in sortie.route
        if vertex.photo is not None
    )
    return csv_text(_HEADER, rows)
