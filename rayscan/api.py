"""Planning from Python. These names are rayscan's public interface, and docs/api.md describes them."""

from rayscan.common.errors import InputError
from rayscan.common.geo import LatLon
from rayscan.upper.formats.area import ReadOptions, read_site
from rayscan.upper.formats.dem import read_terrain
from rayscan.upper.formats.figures import draw_plan
from rayscan.upper.formats.plan_file import read_plan, write_plan
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.replan import subplan
from rayscan.upper.planning.settings import Settings
from rayscan.upper.planning.site import Shape, Site
from rayscan.upper.planning.summary import summarise, zigzag_saving
from rayscan.upper.planning.survey import plan_survey

__all__ = [
    "InputError",
    "LatLon",
    "Plan",
    "ReadOptions",
    "Settings",
    "Shape",
    "Site",
    "draw_plan",
    "plan_survey",
    "read_plan",
    "read_site",
    "read_terrain",
    "subplan",
    "summarise",
    "write_plan",
    "zigzag_saving",
]
